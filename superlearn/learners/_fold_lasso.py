"""Relaxed lasso paths for every training split at once, on one shared matrix of terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from scipy.special import expit, logit

from superlearn._types import Array
from superlearn.learners._base import Problem
from superlearn.learners._linear import logistic_loss
from superlearn.learners._penalised import quiet_solver, solve_gram

_RELAXATIONS = np.array([0.25, 0.6, 1.0])[:, None]
_PATIENCE = 4
_CHUNK = 20_000


@dataclass(frozen=True)
class Splits:
    """The training splits and then all rows, each a column of row weights that sum to one."""

    fold: Array
    share: Array

    @classmethod
    def of(cls, problem: Problem) -> "Splits":
        fold = np.unique(problem.folds, return_inverse=True)[1]
        share = (fold[:, None] != np.arange(fold.max() + 2)) * problem.weight[:, None]
        return cls(fold, share / share.sum(axis=0))

    def grams(self, terms: Array, curvature: Any = 1.0) -> Array:
        """Every split's weighted Gram matrix, from one pass over the rows."""
        root = np.sqrt(self.share[:, -1] * curvature)
        by_fold = np.zeros((self.share.shape[1], terms.shape[1], terms.shape[1]))
        for start in range(0, len(root), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            weighted = np.multiply(terms[chunk], root[chunk, None], order="C")
            for fold in range(len(by_fold) - 1):
                block = weighted[self.fold[chunk] == fold]
                by_fold[fold] += block.T @ block
        held_out = np.bincount(self.fold, self.share[:, -1], len(by_fold))
        remaining = np.maximum(1 - held_out, 1e-12)
        return (by_fold.sum(axis=0) - by_fold) / remaining[:, None, None]


def _times(terms: Array, other: Array) -> Array:
    return terms @ other.astype(terms.dtype, copy=False)  # or NumPy would convert all the terms


def _path(
    terms: Array, y: Array, splits: Splits, allowed: Array, penalties: Array, binary: bool
) -> Iterator[tuple[Array, Array]]:
    """Per penalty, each split's coefficients and the move that would undo their shrinkage.

    One Newton step per penalty is exact for squared error, and close for the logistic loss,
    because each starts from the last solution. The splits share their rows' curvature.
    """
    share, outcome = splits.share, y[:, None]
    coef = np.zeros((terms.shape[1], share.shape[1]))
    coef[0] = logit(np.clip(y @ share, 1e-6, 1 - 1e-6)) if binary else y @ share
    columns = [np.flatnonzero(mask) for mask in allowed]

    def hessians_at(curvature: Any) -> list[Array]:
        grams = splits.grams(terms, curvature)
        return [gram[used][:, used] for gram, used in zip(grams, columns, strict=True)]

    if binary:
        linear, curvature = _times(terms, coef), np.zeros(len(y))
        loss = np.einsum("ik,ik->k", share, logistic_loss(outcome, linear))
    else:
        hessians, moments = hessians_at(1.0), _times(terms.T, share * outcome)
    for penalty in penalties:
        if binary:
            fitted = expit(linear)
            current = np.maximum(fitted[:, -1] * (1 - fitted[:, -1]), 1e-4)
            if np.abs(current - curvature).sum() > 0.1 * current.sum():
                curvature, hessians = current, hessians_at(current)
            moments = _times(terms.T, share * (outcome - fitted))
        before, coef, undo = coef, coef.copy(), np.zeros_like(coef)
        for split, (used, hessian) in enumerate(zip(columns, hessians, strict=True)):
            start = coef[used, split]
            moment = moments[used, split] + (hessian @ start if binary else 0)
            coef[used, split], undo[used, split] = _step(hessian, moment, penalty, start)
        if binary:
            objective = loss + penalty * np.abs(before[1:]).sum(axis=0)
            for _ in range(8):  # with rare events a full step can overshoot
                linear = _times(terms, coef)
                loss = np.einsum("ik,ik->k", share, logistic_loss(outcome, linear))
                worse = loss + penalty * np.abs(coef[1:]).sum(axis=0) > objective * (1 + 1e-5)
                if not worse.any():
                    break
                coef[:, worse] = (coef + before)[:, worse] / 2
        yield coef, undo


def _step(hessian: Array, moment: Array, penalty: float, start: Array) -> tuple[Array, Array]:
    means = hessian[0, 1:] / hessian[0, 0]
    centred = hessian[1:, 1:] - np.outer(means, hessian[0, 1:])
    centred_moment = moment[1:] - means * moment[0]
    total = 1 + abs(start[1:] @ centred_moment)  # only sets the scale of the tolerance
    slopes = solve_gram(
        centred, centred_moment, total, np.array([penalty]), start[1:], tol=1e-4, max_iter=50
    )[:, 0]
    undo = np.zeros_like(slopes)
    active = np.flatnonzero(slopes)
    if len(active):
        block = centred[active][:, active]
        block.flat[:: len(active) + 1] *= 1.01  # a little ridge, for near-collinear terms
        _, move, failed = linalg.lapack.dposv(block, penalty * np.sign(slopes[active]))
        undo[active] = 0 if failed else move
    intercept = moment[0] / hessian[0, 0] - means @ slopes
    return np.concatenate([[intercept], slopes]), np.concatenate([[-means @ undo], undo])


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
        self.coef = old * self.coef + np.tensordot(new, coef, 1)
        self.held_out = old * self.held_out + new @ held_out


def fit_lasso(
    terms: Array, problem: Problem, splits: Splits, allowed: Array, n_penalties: int
) -> tuple[Array, Array]:
    """The coefficients, in a column per split with all rows last, and the held-out predictions.

    Both are averaged over penalties and relaxations by held-out likelihood, which is steadier
    than taking the best. `terms` starts with ones; `allowed` marks those that each split may use.
    """
    weight, y, binary = splits.share[:, -1], problem.y, problem.binary
    centre, scale = 0.0, 1.0
    if not binary:
        centre = float(weight @ y)
        scale = float(weight @ (y - centre) ** 2) ** 0.5 or 1.0
        y = (y - centre) / scale
    slopes = _times(terms.T, splits.share * (y[:, None] - y @ splits.share)) * allowed.T
    penalties = max(np.abs(slopes).max(), 1e-12) * np.geomspace(1, 1e-3, n_penalties)
    own = np.arange(len(y)) * 2 * len(allowed) + splits.fold
    average, since_best = _LikelihoodAverage(), 0
    with quiet_solver():
        for coef, undo in _path(terms, y, splits, allowed, penalties, binary):
            both = _times(terms, np.hstack([coef, undo]))
            linear = both.take(own) + _RELAXATIONS * both.take(own + len(allowed))
            if binary:
                fit = -len(y) * logistic_loss(y, linear) @ weight
            else:
                fit = -len(y) * np.log(np.maximum((y - linear) ** 2 @ weight, 1e-12)) / 2
            since_best = 0 if fit.max() > average.best else since_best + 1
            average.add(fit, coef + _RELAXATIONS[..., None] * undo, linear)
            if since_best >= _PATIENCE and fit.max() < average.best - 2:
                break
    coef, held_out = scale * average.coef / average.total, average.held_out / average.total
    coef[0] += centre
    return coef, expit(held_out) if binary else centre + scale * held_out
