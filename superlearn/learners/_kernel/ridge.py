"""Weighted kernel ridge regression by Nyström's method, with the ridge chosen on held-out rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, eigh, lapack

from superlearn._types import Array

# In units of rows: the kernel is 1 at distance zero, and the weights have mean 1.
RIDGES = np.geomspace(1e-5, 1e3, 20)
ROWS_PER_CHUNK = 8_000
BLOCKS_OF_GROUPS = 4
# A centre is dropped if the others explain all but this share of its kernel, as they do a copy's.
_LEAST_PIVOT = 1e-7


def distances(points: Array, centres: Array) -> Array:
    squares = points @ (-2 * centres.T)
    squares += np.einsum("ij,ij->i", points, points)[:, None]
    squares += np.einsum("ij,ij->i", centres, centres)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def matern(points: Array, centres: Array) -> Array:
    """Give (1 + D) exp(−D) of each distance D: Matérn's kernel of smoothness 3/2."""
    kernel = distances(points, centres)
    decay = np.negative(kernel)
    kernel += 1
    kernel *= np.exp(decay, out=decay)
    return kernel


@dataclass(frozen=True)
class KernelSum:
    """A mean, plus a kernel around each centre times its coefficient. The centres are rows."""

    centres: Array
    coef: Array
    mean: float

    def predict(self, points: Array) -> Array:
        chunks = np.array_split(points, 1 + len(points) // ROWS_PER_CHUNK)
        return self.mean + np.concatenate([matern(p, self.centres) @ self.coef for p in chunks])

    def gradients(self, points: Array) -> Array:
        """Give the prediction's gradient at each point."""
        pull = np.exp(-distances(points, self.centres)) * self.coef
        return pull @ self.centres - pull.sum(axis=1)[:, None] * points


@dataclass(frozen=True)
class RidgeFit:
    """A model, its held-out predictions for the first chunk of rows, and their risk."""

    model: KernelSum
    held_out: Array
    risk: float


def fit_ridge(points: Array, y: Array, weight: Array, block: Array | None, most: int) -> RidgeFit:
    """Minimise Σ w (y − ȳ − f(x))² + λ‖f‖² over sums of kernels around the first `most` points.

    The rows must be in random order. λ is chosen on the first chunk of them, by leaving out each
    row in turn; or, if rows come in groups, each `block` of whole groups.
    """
    centres, whitening = _basis(points[:most])
    weight = weight / weight.mean()
    mean, root = float(weight @ y / len(y)), np.sqrt(weight)
    target = root * (y - mean)
    n_blocks = 1 if block is None else BLOCKS_OF_GROUPS
    grams = np.zeros((n_blocks, len(centres), len(centres)))
    moments = np.zeros((n_blocks, len(centres)))
    for start in reversed(range(0, len(y), ROWS_PER_CHUNK)):  # so the first chunk's features stay
        rows = slice(start, start + ROWS_PER_CHUNK)
        kernel = matern(points[rows], centres)
        features = blas.dtrmm(1.0, whitening, kernel.T, lower=True, overwrite_b=True).T
        for number in range(n_blocks):
            own = slice(None) if block is None else block[rows] == number
            weighted = features[own] * root[rows][own, None]
            grams[number] += weighted.T @ weighted
            moments[number] += target[rows][own] @ weighted
    path = _RidgePath.of(grams.sum(axis=0), moments.sum(axis=0))
    if block is None:
        held_out = path.leave_one_out(features, y[rows] - mean, weight[rows])
    else:
        held_out = _leave_blocks_out(features, block[rows], grams, moments)
    risks = weight[rows] @ (y[rows, None] - mean - held_out) ** 2
    best = len(RIDGES) - 1 - risks[::-1].argmin()  # of equal risks, the largest ridge
    model = KernelSum(centres, whitening.T @ path.coef[:, best], mean)
    return RidgeFit(model, mean + held_out[:, best], float(risks[best]))


def _basis(candidates: Array) -> tuple[Array, Array]:
    """Give distinct centres, and the inverse of their kernel matrix's Cholesky factor.

    That turns the kernels around the centres into features on which ‖f‖ is the usual norm.
    """
    factor, order, rank, _ = lapack.dpstrf(matern(candidates, candidates), _LEAST_PIVOT, lower=True)
    inverse, _ = lapack.dtrtri(np.tril(factor[:rank, :rank]), lower=True)
    return candidates[order[:rank] - 1], inverse


@dataclass(frozen=True)
class _RidgePath:
    """Ridge regressions from one eigendecomposition. `coef` and `inverse` have a column per λ."""

    vectors: Array
    inverse: Array
    coef: Array

    @classmethod
    def of(cls, gram: Array, moment: Array) -> _RidgePath:
        values, vectors = eigh(gram, driver="evd")
        inverse = 1 / (np.maximum(values, 0)[:, None] + RIDGES)
        return cls(vectors, inverse, vectors @ ((moment @ vectors)[:, None] * inverse))

    def leave_one_out(self, features: Array, y: Array, weight: Array) -> Array:
        """Predict each of these training rows without it, from its residual and its leverage."""
        rotated = features @ self.vectors
        leverage = weight[:, None] * (np.square(rotated, out=rotated) @ self.inverse)
        residual = y[:, None] - features @ self.coef
        return y[:, None] - residual / np.maximum(1 - leverage, 1e-9)


def _leave_blocks_out(features: Array, block: Array, grams: Array, moments: Array) -> Array:
    """Predict each row from the other blocks, since the rest of its group would give it away."""
    held_out = np.empty((len(features), len(RIDGES)))
    for number in np.unique(block):
        others = np.arange(len(grams)) != number
        path = _RidgePath.of(grams[others].sum(axis=0), moments[others].sum(axis=0))
        held_out[block == number] = features[block == number] @ path.coef
    return held_out
