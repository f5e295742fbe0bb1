"""The terms of the hinge lasso, and how each training split chooses its own."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import expit

from superlearn._types import Array
from superlearn.learners._lasso.relaxed import Splits

_CHUNK = 10_000
_EXTRA_PAIRS = 4

# Pairs of columns to multiply. A column that is paired with itself gets hinges too.
_Pairs = set[tuple[int, int]]


def linear_terms(X: Array, mean: Array, scale: Array, n_extra: int = 0) -> Array:
    """Give a column of ones, the standardised columns, and room for `n_extra` more terms."""
    terms = np.empty((len(X), 1 + X.shape[1] + n_extra), order="F")
    terms[:, 0] = 1
    columns = np.subtract(X, mean, out=terms[:, 1 : 1 + X.shape[1]])
    columns /= scale
    return terms


@dataclass(frozen=True)
class Expansion:
    """Extra terms of standardised columns, which are first clipped to their `limits`.

    A hinge is (column, knot, direction) and a product is (column, column).
    """

    limits: dict[int, tuple[float, float]]
    hinges: list[tuple[int, float, int]]
    products: list[tuple[int, int]]

    def terms(self, X: Array, mean: Array, scale: Array) -> Array:
        """Give the linear terms, then the hinges, then the products."""
        terms = linear_terms(X, mean, scale, n_extra=len(self.hinges) + len(self.products))
        clipped = {j: np.clip(terms[:, 1 + j], *limit) for j, limit in self.limits.items()}
        extra = terms[:, 1 + X.shape[1] :]
        for position, (j, knot, direction) in enumerate(self.hinges):
            extra[:, position] = np.maximum(direction * (clipped[j] - knot), 0)
        for position, (j, k) in enumerate(self.products, len(self.hinges)):
            extra[:, position] = clipped[j] * clipped[k]
        return terms


@dataclass(frozen=True)
class HingeModel:
    """A linear model of an expansion's terms. The columns are first clipped to their `fences`."""

    mean: Array
    scale: Array
    expansion: Expansion
    coef: Array
    binary: bool
    fences: tuple[Array | float, Array | float] = (-np.inf, np.inf)

    def terms(self, X: Array) -> Array:
        return self.expansion.terms(X.clip(*self.fences), self.mean, self.scale)

    def predict(self, X: Array) -> Array:
        chunks = np.array_split(X, 1 + len(X) // _CHUNK)
        linear = np.concatenate([self.terms(chunk) @ self.coef for chunk in chunks])
        return expit(linear) if self.binary else linear


def choose_pairs(
    linear: Array, y: Array, splits: Splits, allowed: Array, n_strongest: int
) -> list[_Pairs]:
    """Give each split's pairs: those of its strongest columns, and a few more that interact.

    A column's strength is the variance of its part in a ridge regression on the columns and their
    absolute values. `linear` holds the linear terms, and `allowed` marks those of each split.
    """
    used = np.flatnonzero(allowed[:, 1:].any(axis=0))
    columns = linear[:, 1 + used]
    two_valued = ((columns == columns.min(axis=0)) | (columns == columns.max(axis=0))).all(axis=0)
    # The absolute value of a two-valued column would be that column again.
    terms = np.hstack([linear[:, :1], columns, np.where(two_valued, 0, np.abs(columns))])
    np.clip(columns, -3, 3, out=columns)
    chosen = []
    for gram, share, mask in zip(splits.grams(terms), splits.share.T, allowed, strict=True):
        own = np.flatnonzero(mask[1 + used])
        both = 1 + np.concatenate([own, own + len(used)])
        covariance = gram[np.ix_(both, both)] - np.outer(gram[0, both], gram[0, both])
        variance = np.maximum(np.diag(covariance), 1e-6)
        moment = (share * (y - share @ y)) @ terms
        ridge = np.diag(variance * (0.1 + len(both) / len(y)))
        coef = np.zeros(len(gram))
        coef[both] = np.linalg.solve(covariance + ridge, moment[both])
        strength = (coef[both] ** 2 * variance).reshape(2, -1).sum(axis=0)
        strongest = sorted(used[own[np.argsort(-strength)[:n_strongest]]].tolist())
        residual = y - share @ y - terms @ coef + gram[0] @ coef
        pairs = used[own[_interacting_pairs(columns[:, own], share * residual)]]
        chosen.append({*combinations_with_replacement(strongest, 2), *map(tuple, pairs.tolist())})
    return chosen


def _interacting_pairs(columns: Array, weighted_residual: Array) -> Array:
    """Give the pairs whose product has the largest score statistic, though neither may matter."""
    scaled = columns * weighted_residual[:, None]
    score = (scaled.T @ columns) ** 2
    score /= np.maximum(np.square(scaled, out=scaled).T @ columns**2, 1e-300)
    first, second = np.triu_indices(len(score), 1)
    best = np.argsort(-score[first, second])[:_EXTRA_PAIRS]
    return np.column_stack([first[best], second[best]])


def expand(linear: Array, chosen: list[_Pairs]) -> tuple[Expansion, Array]:
    """Give the terms that any split has chosen, and a row per split that marks its own."""
    pairs = sorted(set().union(*chosen))
    involved = sorted({j for pair in pairs for j in pair})
    levels = [0, 0.002, 0.25, 0.5, 0.75, 0.998, 1]
    quantiles = np.quantile(linear[:, 1:][:, involved], levels, axis=0, method="nearest")
    limits, hinges = {}, []
    for j, (least, low, *knots, high, most) in zip(involved, quantiles.T.tolist(), strict=True):
        # Products of outliers would swamp everything; a rare 0/1 column has none.
        limits[j] = (low, high) if low < high else (least, most)
        if (j, j) in pairs:
            inner_knots = [knot for knot in sorted(set(knots)) if low < knot < high]
            hinges += [(j, knot, direction) for knot in inner_knots for direction in (1, -1)]
    hinged = [(j, j) for j, _, _ in hinges]
    products = [(j, k) for j, k in pairs if j != k or (j, j) in hinged]
    allowed = [[pair in own for pair in hinged + products] for own in chosen]
    return Expansion(limits, hinges, products), np.array(allowed, dtype=bool)
