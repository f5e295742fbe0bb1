"""Relaxed lasso paths for every training split at once, on one shared matrix of terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from scipy.special import expit, logit

from superlearn._types import Array
from superlearn.learners._base import Problem
from superlearn.learners._penalised import quiet_solver, solve_gram

_RELAXATIONS = np.array([0.25, 0.6, 1.0])
_PATIENCE = 4
_CHUNK = 20_000


@dataclass(frozen=True)
class Splits:
    """`share` has a column of row weights, summing to 1, per training split and then for all rows."""

    fold: Array
    share: Array

    @classmethod
    def of(cls, problem: Problem) -> "Splits":
        fold = np.unique(problem.folds, return_inverse=True)[1]
        training = fold[:, None] != np.arange(fold.max() + 2)
        share = training * problem.weight[:, None]
        return cls(fold, share / share.sum(axis=0))

    def grams(self, terms: Array) -> Array:
        """Each column of `share`'s weighted Gram matrix, from one pass over the rows."""
        weight = self.share[:, -1]
        by_fold = np.array(
            [
                gram(terms, weight, np.flatnonzero(self.fold == k))
                for k in range(self.fold.max() + 1)
            ]
        )
        total = by_fold.sum(axis=0)
        remaining = 1 - np.bincount(self.fold, weight)
        return np.concatenate([(total - by_fold) / remaining[:, None, None], total[None]])


def gram(terms: Array, weight: Array, rows: Array) -> Array:
    total = np.zeros((terms.shape[1],) * 2)
    for start in range(0, len(rows), _CHUNK):
        chunk = rows[start : start + _CHUNK]
        block = terms[chunk] * np.sqrt(weight[chunk])[:, None]
        total += block.T @ block
    return total


def _steps(
    terms: Array, y: Array, splits: Splits, allowed: Array, penalties: Array, binary: bool
) -> Iterator[tuple[Array, Array]]:
    """Per penalty, each split's coefficients and the move that would undo their shrinkage.

    One Newton step per penalty is exact for squared error, and close for the logistic loss,
    because each starts from the last solution. The first term is the intercept.
    """
    share = splits.share
    coef = np.zeros((terms.shape[1], share.shape[1]))
    coef[0] = logit(np.clip(y @ share, 1e-6, 1 - 1e-6)) if binary else y @ share
    columns = [np.flatnonzero(mask) for mask in allowed]
    # The logistic curvature needs only a sample of rows; the gradient uses them all.
    sampled = np.arange(0, len(y), max(len(y) // _CHUNK, 1))
    if not binary:
        grams = splits.grams(terms)
        hessians = [g[np.ix_(c, c)] for g, c in zip(grams, columns, strict=True)]
        moments = terms.T @ (share * y[:, None]).astype(terms.dtype)
    for penalty in penalties:
        if binary:
            fitted = expit(terms @ coef.astype(terms.dtype))
            gradient = terms.T @ (share * (y[:, None] - fitted)).astype(terms.dtype)
            curvature = (share * np.maximum(fitted * (1 - fitted), 1e-3))[sampled]
            curvature *= len(y) / len(sampled)
        undo = np.zeros_like(coef)
        for split, used in enumerate(columns):
            if binary:
                block = terms[np.ix_(sampled, used)] * np.sqrt(curvature[:, split, None])
                hessian = block.T @ block
                moment = gradient[used, split] + hessian @ coef[used, split]
            else:
                hessian, moment = hessians[split], moments[used, split]
            coef[used, split], undo[used, split] = _step(
                hessian, moment, penalty, coef[used, split], binary
            )
        yield coef.copy(), undo


def _step(
    hessian: Array, moment: Array, penalty: float, start: Array, binary: bool
) -> tuple[Array, Array]:
    means = hessian[0, 1:] / hessian[0, 0]
    centred = hessian[1:, 1:] - np.outer(means, hessian[0, 1:])
    centred_moment = moment[1:] - means * moment[0]
    total = 1 + start[1:] @ centred @ start[1:] if binary else 1.0
    slopes = solve_gram(
        centred, centred_moment, total, np.array([penalty]), start[1:], tol=1e-4, max_iter=50
    )[:, 0]
    undo = np.zeros_like(slopes)
    active = np.flatnonzero(slopes)
    if len(active):
        block = centred[np.ix_(active, active)]
        block.flat[:: len(active) + 1] *= 1.01  # a little ridge, for near-collinear terms
        solution = linalg.lapack.dposv(block, penalty * np.sign(slopes[active]))
        undo[active] = solution[1] if solution[2] == 0 else 0
    intercept = moment[0] / hessian[0, 0] - means @ slopes
    return np.concatenate([[intercept], slopes]), np.concatenate([[-means @ undo], undo])


def fit_lasso(
    terms: Array, problem: Problem, splits: Splits, allowed: Array, n_penalties: int
) -> tuple[Array, Array]:
    """The coefficients on all rows, and the held-out predictions.

    Both are averaged over penalties and relaxations by held-out likelihood, which is steadier
    than taking the best. `terms` starts with a column of ones. `allowed` marks the terms that each split may use.
    """
    weight, y, binary = splits.share[:, -1], problem.y, problem.binary
    centre, scale = 0.0, 1.0
    if not binary:
        centre = weight @ y
        scale = np.sqrt(weight @ (y - centre) ** 2) or 1.0
        y = (y - centre) / scale
    residuals = splits.share * (y[:, None] - y @ splits.share)
    largest = np.abs((terms.T @ residuals.astype(terms.dtype)) * allowed.T)[1:].max()
    penalties = max(largest, 1e-12) * np.geomspace(1, 1e-3, n_penalties)
    rows = np.arange(len(y))
    average = _LikelihoodAverage()
    since_best = 0
    with quiet_solver():
        for coef, undo in _steps(terms, y, splits, allowed, penalties, binary):
            both = terms @ np.hstack([coef, undo]).astype(terms.dtype)
            shrunk, move = both[rows, splits.fold], both[rows, splits.fold + coef.shape[1]]
            linear = shrunk + _RELAXATIONS[:, None] * move
            if binary:
                fit = -(np.logaddexp(0, linear) - y * linear) @ weight
            else:
                fit = -np.log(np.maximum((y - linear) ** 2 @ weight, 1e-12)) / 2
            fit *= len(y)
            since_best = 0 if fit.max() > average.best else since_best + 1
            average.add(fit, coef[:, -1] + _RELAXATIONS[:, None] * undo[:, -1], linear)
            if since_best >= _PATIENCE and fit.max() < average.best - 2:
                break
    best, held_out = scale * average.coef / average.total, average.held_out / average.total
    best[0] += centre
    return best, expit(held_out) if binary else centre + scale * held_out


class _LikelihoodAverage:
    """Running sums of candidates, each weighted by its held-out likelihood."""

    def __init__(self) -> None:
        self.best, self.total = -np.inf, 0.0
        self.coef: Any = 0.0
        self.held_out: Any = 0.0

    def add(self, log_likelihood: Array, coef: Array, held_out: Array) -> None:
        best = max(self.best, log_likelihood.max())
        old, new = np.exp(self.best - best), np.exp(log_likelihood - best)
        self.best, self.total = best, old * self.total + new.sum()
        self.coef = old * self.coef + new @ coef
        self.held_out = old * self.held_out + new @ held_out
