"""Relaxed lasso paths for every training split at once, on one shared matrix of terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.special import expit, logit

from superlearn._types import Array
from superlearn.learners._base import Problem
from superlearn.learners._lasso.elastic_net import quiet_solver, solve_gram
from superlearn.learners._linear import logistic_loss
from superlearn.learners._scaling import outcome_standardisation

# Shares of the shrinkage to undo. They lie on both sides of 1, or their average would stay shrunk.
_RELAXATIONS = np.array([0.25, 0.6, 1.0, 1.25])[:, None, None]
_PATIENCE = 4
_AMPLE_EVENTS = 150  # with fewer, slopes predict better if some shrinkage stays

# From the loss's slope downhill to a move of the coefficients.
_Newton = Callable[[Array], Array]
# Per penalty, each split's coefficients and the move that would undo their shrinkage.
_Path = Iterator[tuple[Array, Array]]


@dataclass(frozen=True)
class Splits:
    """The training splits and then all rows, each a column of row weights that sum to one."""

    fold: Array
    share: Array

    @classmethod
    def of(cls, problem: Problem) -> "Splits":
        fold = np.unique(problem.folds, return_inverse=True)[1]
        share = (fold[:, None] != np.arange(fold.max() + 2)) * problem.weight[:, None]
        share /= share.sum(axis=0)
        return cls(fold, share)

    @property
    def count(self) -> int:
        return self.share.shape[1]

    def take(self, rows: Array) -> "Splits":
        share = self.share[rows]
        return Splits(self.fold[rows], share / share.sum(axis=0))

    def leave_out(self, by_fold: Array) -> Array:
        """Every split's mean, from each fold's part of the mean over all rows."""
        held_out = np.bincount(self.fold, self.share[:, -1], self.count)
        sums = np.empty((self.count, *by_fold.shape[1:]))
        np.subtract(by_fold.sum(axis=0, out=sums[-1]), by_fold, out=sums[:-1])
        sums /= np.maximum(1 - held_out, 1e-12).reshape(-1, *[1] * (sums.ndim - 1))
        return sums

    def grams(self, terms: Array, curvature: Array | float = 1.0) -> Array:
        """Every split's weighted Gram matrix, from one pass over the rows."""
        root = np.sqrt(self.share[:, -1] * curvature)
        by_fold = np.empty((self.count - 1, terms.shape[1], terms.shape[1]))
        for fold, gram in enumerate(by_fold):
            rows = self.fold == fold
            block = terms[rows]
            block *= root[rows, None]
            np.matmul(block.T, block, out=gram)
        return self.leave_out(by_fold)


@dataclass(frozen=True)
class LassoOutcome:
    """A binary outcome, or a standardised one."""

    y: Array
    binary: bool
    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> "LassoOutcome":
        centre, scale = outcome_standardisation(problem)
        return cls((problem.y - centre) / scale, problem.binary, centre, scale)

    def ridge(self, penalty: float) -> float:
        """A weak prior against log odds that run away where the classes nearly separate.

        It is worth a few rows at most, and fades with the penalty, for data that need such slopes.
        """
        return min(0.5 / len(self.y), 0.4 * penalty) if self.binary else 0.0

    def null_coef(self, splits: Splits, n_terms: int) -> Array:
        coef, mean = np.zeros((n_terms, splits.count)), self.y @ splits.share
        coef[0] = logit(np.clip(mean, 1e-6, 1 - 1e-6)) if self.binary else mean
        return coef

    def log_likelihood(self, mean_loss: Array) -> Array:
        per_row = mean_loss if self.binary else np.log(np.maximum(mean_loss, 1e-12)) / 2
        return -len(self.y) * per_row

    def restore(self, coef: Array, linear: Array) -> tuple[Array, Array]:
        """Coefficients and predictions in the outcome's own units."""
        coef = self.scale * coef
        coef[0] += self.centre
        return coef, expit(linear) if self.binary else self.centre + self.scale * linear


class _Quadratic:
    """One split's Gram matrix on its own terms, with the intercept taken out."""

    def __init__(self, gram: Array, allowed: Array) -> None:
        self.used = np.flatnonzero(allowed)[1:]
        self.mass, self.means = gram[0, 0], gram[0, self.used] / gram[0, 0]
        self.centred = gram.take(self.used, axis=0).take(self.used, axis=1)
        self.centred -= np.outer(self.means, gram[0, self.used])

    def minimise(self, moment: Array, penalty: float, ridge: float, coef: Array) -> _Newton:
        """Move `coef` to the minimum. Returns Newton's step among the terms that are left."""
        start, centred_moment = coef[self.used], moment[self.used] - self.means * moment[0]
        total = 1 + abs(start @ centred_moment)  # only sets the scale of the tolerance
        both = np.array([penalty + ridge])
        problem = self.centred, centred_moment, total, both, start
        slopes = solve_gram(*problem, l1_ratio=penalty / both[0], tol=1e-4, max_iter=50)[:, 0]
        coef[0], coef[self.used] = moment[0] / self.mass - self.means @ slopes, slopes
        (active,) = slopes.nonzero()
        block = self.centred.take(active, axis=0).take(active, axis=1)
        # The extra hundredth is for near-collinear terms.
        block.flat[:: len(active) + 1] = 1.01 * block.diagonal() + ridge
        factor, failed = linalg.lapack.dpotrf(block) if len(active) else (None, True)
        terms, means = self.used[active], self.means[active]

        def newton(descent: Array) -> Array:
            move = np.zeros(len(descent))
            if not failed:
                move[terms] = linalg.lapack.dpotrs(factor, descent[terms] - means * descent[0])[0]
                move[0] = descent[0] / self.mass - means @ move[terms]
            return move

        return newton


def _quadratics(grams: Array, allowed: Array) -> list[_Quadratic]:
    return [_Quadratic(gram, mask) for gram, mask in zip(grams, allowed, strict=True)]


def _minimise(
    quadratics: list[_Quadratic], moments: Array, penalty: float, ridge: float, start: Array
) -> tuple[Array, _Newton]:
    """`_Quadratic.minimise` for a column per split."""
    coef = start.copy()
    steps = [
        q.minimise(moments[:, k], penalty, ridge, coef[:, k]) for k, q in enumerate(quadratics)
    ]
    return coef, lambda descent: np.array([step(descent[:, k]) for k, step in enumerate(steps)]).T


def _slopes(coef: Array) -> Array:
    return np.vstack([np.zeros(coef.shape[1]), coef[1:]])


def quadratic_path(
    grams: Array, moments: Array, allowed: Array, penalties: Array, outcome: LassoOutcome
) -> _Path:
    quadratics, coef = _quadratics(grams, allowed), np.zeros(moments.shape)
    for penalty in penalties:
        coef, newton = _minimise(quadratics, moments, penalty, outcome.ridge(penalty), coef)
        yield coef, newton(penalty * np.sign(_slopes(coef)))


def _logistic_path(
    terms: Array, outcome: LassoOutcome, splits: Splits, allowed: Array, penalties: Array
) -> _Path:
    """One Newton step per penalty is close enough, because each starts from the last solution.

    The splits share their rows' curvature.
    """
    share, y = splits.share, outcome.y[:, None]

    def loss_at(coef: Array) -> tuple[Array, Array]:
        linear = terms @ coef
        return linear, np.einsum("ik,ik->k", share, logistic_loss(y, linear))

    def size(coef: Array, penalty: float) -> Array:
        return (penalty * np.abs(coef[1:]) + outcome.ridge(penalty) / 2 * coef[1:] ** 2).sum(axis=0)

    coef, curvature = outcome.null_coef(splits, terms.shape[1]), np.zeros(len(y))
    linear, loss = loss_at(coef)
    boldness = min(len(y) * y.var() / _AMPLE_EVENTS, 1)
    for penalty in penalties:
        fitted = expit(linear)
        current = np.maximum(fitted[:, -1] * (1 - fitted[:, -1]), 1e-4)
        if np.abs(current - curvature).sum() > 0.1 * current.sum():
            curvature, quadratics = current, _quadratics(splits.grams(terms, current), allowed)
        moments = terms.T @ (share * (y - fitted + curvature[:, None] * linear))
        before, objective = coef, loss + size(coef, penalty)
        coef, newton = _minimise(quadratics, moments, penalty, outcome.ridge(penalty), coef)
        for _ in range(8):  # with rare events a full step can overshoot
            linear, loss = loss_at(coef)
            worse = loss + size(coef, penalty) > objective * (1 + 1e-5)
            if not worse.any():
                break
            coef[:, worse] = (coef + before)[:, worse] / 2
        undo = newton(penalty * np.sign(_slopes(coef)))
        # The loss flattens as the slopes grow, so that one step leaves them shrunk.
        descent = terms.T @ (share * (y - expit(terms @ (coef + undo))))
        undo += boldness * newton(descent - outcome.ridge(penalty) * _slopes(coef + undo))
        yield coef, undo


def penalty_grid(slopes_at_null: Array, count: int) -> Array:
    return max(np.abs(slopes_at_null).max(), 1e-12) * np.geomspace(1, 1e-3, count)


def average_path(
    path: _Path, held_out_loss: Callable[[Array], Array], outcome: LassoOutcome, patience: float
) -> Array:
    """The mean over penalties and relaxations by held-out likelihood: steadier than the best."""
    candidates, fits = [], []
    best, since_best = -np.inf, 0
    with quiet_solver():
        for coef, undo in path:
            candidates.append(coef + _RELAXATIONS * undo)
            fits.append(outcome.log_likelihood(held_out_loss(candidates[-1])))
            fit = fits[-1].max()
            best, since_best = (fit, 0) if fit > best else (best, since_best + 1)
            if since_best >= patience and fit < best - 2:
                break
    likelihood = np.exp(np.concatenate(fits) - best)
    return np.tensordot(likelihood / likelihood.sum(), np.concatenate(candidates), 1)


def fit_lasso(
    terms: Array, problem: Problem, splits: Splits, allowed: Array, n_penalties: int
) -> tuple[Array, Array]:
    """The coefficients, in a column per split with all rows last, and the held-out predictions.

    `terms` starts with ones; `allowed` marks those that each split may use.
    """
    order = np.argsort(splits.fold, kind="stable")  # each fold becomes one block of rows
    terms, splits, outcome = (
        np.ascontiguousarray(terms[order]),
        splits.take(order),
        LassoOutcome.of(problem),
    )
    outcome = replace(outcome, y=outcome.y[order])
    y, share = outcome.y[:, None], splits.share
    penalties = penalty_grid(terms.T @ (share * (y - y.T @ share)) * allowed.T, n_penalties)
    if problem.binary:
        path = _logistic_path(terms, outcome, splits, allowed, penalties)
    else:
        moments = terms.T @ (share * y)
        path = quadratic_path(splits.grams(terms), moments, allowed, penalties, outcome)
    blocks = np.split(terms, np.cumsum(np.bincount(splits.fold))[:-1])

    def held_out(coef: Array) -> Array:
        return np.hstack([coef[..., fold] @ block.T for fold, block in enumerate(blocks)])

    def held_out_loss(candidates: Array) -> Array:
        linear = held_out(candidates)
        if problem.binary:
            return logistic_loss(outcome.y, linear) @ share[:, -1]
        return (outcome.y - linear) ** 2 @ share[:, -1] / 2

    coef = average_path(path, held_out_loss, outcome, _PATIENCE)
    return outcome.restore(coef, held_out(coef)[np.argsort(order)])
