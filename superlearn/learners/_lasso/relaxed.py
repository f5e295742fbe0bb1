"""The relaxed lasso on every training split at once: the problem, and what its solvers share.

Coefficients have a row per term, the intercept first, and a column per split, all rows last.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import logit

from superlearn._types import Array
from superlearn.learners._base import Problem
from superlearn.learners._lasso.elastic_net import quiet_solver, solve_gram

# Shares of the shrinkage to undo. They lie on both sides of 1, or their average would stay shrunk.
_RELAXATIONS = np.array([0.25, 0.6, 1.0, 1.25])[:, None, None]
_CHUNK = 8_000


@dataclass(frozen=True)
class Splits:
    """The training splits and then all rows. `share` has a column of row weights for each.

    Every column sums to one. Split k gives no weight to the rows whose `fold` is k.
    """

    fold: Array
    share: Array

    @classmethod
    def of(cls, problem: Problem) -> "Splits":
        fold = np.unique(problem.folds, return_inverse=True)[1]
        share = (fold[:, None] != np.arange(fold.max() + 2)) * problem.weight[:, None]
        share /= share.sum(axis=0)
        return cls(fold, share)

    @property
    def n_folds(self) -> int:
        return self.share.shape[1] - 1

    def leave_out(self, by_fold: Array) -> Array:
        """Give every split's mean, from each fold's part of the mean over all rows."""
        held_out = np.bincount(self.fold, self.share[:, -1], self.n_folds + 1)
        sums = np.empty((self.n_folds + 1, *by_fold.shape[1:]))
        sums[-1] = by_fold.sum(axis=0)
        np.subtract(sums[-1], by_fold, out=sums[:-1])
        sums /= np.maximum(1 - held_out, 1e-12).reshape(-1, *[1] * (sums.ndim - 1))
        return sums

    def grams(self, terms: Array, curvature: Array | float = 1.0) -> Array:
        """Give every split's weighted Gram matrix, from one pass over the rows."""
        root = np.sqrt(self.share[:, -1] * curvature)
        by_fold = np.empty((self.n_folds, terms.shape[1], terms.shape[1]))
        for fold in range(self.n_folds):
            block = terms[self.fold == fold]
            block *= root[self.fold == fold, None]
            by_fold[fold] = block.T @ block
        return self.leave_out(by_fold)


@dataclass(frozen=True)
class RelaxedLasso:
    """The lasso of a binary or standardised `y` on the terms `make_terms(X)`.

    The first term is a column of ones. `allowed` has a row per split, marking the terms it may use.
    """

    X: Array
    make_terms: Callable[[Array], Array]
    y: Array
    binary: bool
    splits: Splits
    allowed: Array
    n_penalties: int

    def chunks(self) -> Iterator[tuple[int, Array, Array]]:
        """Give a fold, some of its rows and their terms, so that all terms need never be kept."""
        for fold in range(self.splits.n_folds):
            in_fold = np.flatnonzero(self.splits.fold == fold)
            for rows in np.array_split(in_fold, 1 + len(in_fold) // _CHUNK):
                yield fold, rows, self.make_terms(self.X[rows])

    def null_coef(self) -> Array:
        """Fit the intercepts alone."""
        coef, mean = np.zeros(self.allowed.T.shape), self.y @ self.splits.share
        coef[0] = logit(np.clip(mean, 1e-6, 1 - 1e-6)) if self.binary else mean
        return coef

    def penalties(self, null_gradient: Array) -> Array:
        """Give the penalties to try, from the smallest that makes every split's slopes zero."""
        largest = np.abs(null_gradient * self.allowed.T).max()
        return max(largest, 1e-12) * np.geomspace(1, 1e-3, self.n_penalties)

    def ridge(self, penalty: float) -> float:
        """Give a weak ridge penalty, against log odds that run away where the classes separate.

        It is worth a few rows at most, and fades with the penalty, for data that need such slopes.
        """
        return min(0.5 / len(self.y), 0.4 * penalty) if self.binary else 0.0

    def average(
        self,
        path: Iterator[tuple[Array, Array]],
        held_out_loss: Callable[[Array], Array],
        patience: float,
    ) -> Array:
        """Average over penalties and relaxations by held-out likelihood: steadier than the best.

        `path` gives, for each penalty, the coefficients and the move that would undo their
        shrinkage. It is cut short once `patience` penalties have passed since a clearly better one.
        """
        candidates, log_likelihoods = [], []
        best, since_best = -np.inf, 0
        with quiet_solver():
            for coef, undo in path:
                candidates.append(coef + _RELAXATIONS * undo)
                loss = held_out_loss(candidates[-1])
                if not self.binary:  # a normal likelihood, at its best variance
                    loss = np.log(np.maximum(loss, 1e-12)) / 2
                log_likelihoods.append(-len(self.y) * loss)
                latest = log_likelihoods[-1].max()
                best, since_best = (latest, 0) if latest > best else (best, since_best + 1)
                if since_best >= patience and latest < best - 2:
                    break
        likelihood = np.exp(np.concatenate(log_likelihoods) - best)
        return np.tensordot(likelihood / likelihood.sum(), np.concatenate(candidates), 1)


class _Quadratic:
    """One split's loss ½ βᵀ gram β − momentᵀβ on its own terms, with the intercept profiled out."""

    def __init__(self, gram: Array, allowed: Array) -> None:
        self.used = np.flatnonzero(allowed)[1:]
        self.mass, self.means = gram[0, 0], gram[0, self.used] / gram[0, 0]
        self.centred = gram.take(self.used, axis=0).take(self.used, axis=1)
        self.centred -= np.outer(self.means, gram[0, self.used])

    def minimise(self, moment: Array, penalty: float, ridge: float, coef: Array) -> None:
        """Move `coef` to the minimum, and factorise the Hessian of the terms that stay active."""
        start, centred_moment = coef[self.used], moment[self.used] - self.means * moment[0]
        slopes = solve_gram(
            self.centred,
            centred_moment,
            np.array([penalty + ridge]),
            start=start,
            l1_ratio=penalty / (penalty + ridge),
            y_squares=1 + abs(start @ centred_moment),  # it only scales the tolerance
            tol=1e-4,
            max_iter=50,
        )[:, 0]
        coef[0], coef[self.used] = moment[0] / self.mass - self.means @ slopes, slopes
        self.active = np.flatnonzero(slopes)
        hessian = self.centred.take(self.active, axis=0).take(self.active, axis=1)
        # The extra hundredth is for nearly collinear terms.
        np.fill_diagonal(hessian, 1.01 * hessian.diagonal() + ridge)
        self.cholesky, self.failed = lapack.dpotrf(hessian)

    def newton_step(self, descent: Array) -> Array:
        """Give Newton's step in the active terms. `descent` is minus the loss's gradient."""
        step = np.zeros(len(descent))
        if len(self.active) and not self.failed:
            terms, means = self.used[self.active], self.means[self.active]
            step[terms] = lapack.dpotrs(self.cholesky, descent[terms] - means * descent[0])[0]
            step[0] = descent[0] / self.mass - means @ step[terms]
        return step


class Quadratics:
    """A `_Quadratic` for each split. Its methods take and give a column per split."""

    def __init__(self, grams: Array, allowed: Array) -> None:
        self.splits = [_Quadratic(gram, mask) for gram, mask in zip(grams, allowed, strict=True)]

    def minimise(self, moments: Array, penalty: float, ridge: float, start: Array) -> Array:
        coef = start.copy()
        for k, quadratic in enumerate(self.splits):
            quadratic.minimise(moments[:, k], penalty, ridge, coef[:, k])
        return coef

    def newton_step(self, descent: Array) -> Array:
        return np.array([split.newton_step(descent[:, k]) for k, split in enumerate(self.splits)]).T


def without_intercept(coef: Array) -> Array:
    """Give the coefficients with zeros in place of the intercepts, which are not penalised."""
    return np.vstack([np.zeros(coef.shape[1]), coef[1:]])
