"""The relaxed lasso on many rows, whose terms are made a chunk at a time and never kept.

One pass sums each fold's loss up as a quadratic in the coefficients. Every split's whole path, and
its held-out loss, then follow from those sums alone. That is exact for squared error; for the
logistic loss the passes are Newton steps.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from superlearn._types import Array
from superlearn.learners._base import Problem
from superlearn.learners._lasso.fold_paths import (
    LassoOutcome,
    Splits,
    average_path,
    penalty_grid,
    quadratic_path,
)
from superlearn.learners._linear import logistic_loss

_CHUNK = 8_000
_MOST_PASSES = 30
# Newton's method squares the error, so this mean square step in the log odds leaves next to none.
_SMALL_STEP = 1e-3


@dataclass(frozen=True)
class _Tangents:
    """Each fold's loss and slope at the column of `coef` that left it out. Folds are axis 0."""

    coef: Array
    loss: float
    descent: Array

    def moves(self, candidates: Array) -> Array:
        return (candidates - self.coef)[..., :-1].transpose(2, 0, 1)

    def least_loss(self, candidates: Array) -> Array:
        """The loss is convex, so it lies above every tangent."""
        return self.loss - (self.moves(candidates) * self.descent[:, None]).sum(axis=(0, 2))


@dataclass(frozen=True)
class _Quadratics(_Tangents):
    hessian: Array
    held_out: Array

    def held_out_loss(self, earlier: list[_Tangents], candidates: Array) -> Array:
        """Where the classes separate, a quadratic is far too flat to judge distant candidates."""
        moves = self.moves(candidates)
        loss = self.least_loss(candidates) + (moves @ self.hessian * moves).sum(axis=(0, 2)) / 2
        return np.max([loss, *(tangents.least_loss(candidates) for tangents in earlier)], axis=0)

    def by_split(self, splits: Splits) -> tuple[Array, Array]:
        """Each training split's Gram matrix, and a column each of its moments."""
        moments = self.descent + np.einsum("kij,jk->ki", self.hessian, self.coef[:, :-1])
        return splits.leave_out(self.hessian), splits.leave_out(moments).T


@dataclass(frozen=True)
class _ChunkedRows:
    make_terms: Callable[[Array], Array]
    X: Array
    outcome: LassoOutcome
    splits: Splits

    def chunks(self) -> Iterator[tuple[int, Array, Array]]:
        for fold in range(self.splits.count - 1):
            rows = np.flatnonzero(self.splits.fold == fold)
            for chunk in np.array_split(rows, 1 + len(rows) // _CHUNK):
                yield fold, chunk, self.make_terms(self.X[chunk])

    def held_out(self, coef: Array) -> Array:
        linear = np.empty(len(self.X))
        for fold, chunk, terms in self.chunks():
            linear[chunk] = terms @ coef[:, fold]
        return linear

    def quadratics(self, coef: Array) -> _Quadratics:
        descent = np.zeros((self.splits.count - 1, len(coef)))
        hessian = np.zeros((*descent.shape, len(coef)))
        held_out, loss = np.empty(len(self.X)), 0.0
        for fold, chunk, terms in self.chunks():
            y, weight = self.outcome.y[chunk], self.splits.share[chunk, -1]
            held_out[chunk] = fitted = terms @ coef[:, fold]
            if self.outcome.binary:
                loss += weight @ logistic_loss(y, fitted)
                fitted = expit(fitted)
                curvature = weight * np.maximum(fitted * (1 - fitted), 1e-6)
            else:
                loss, curvature = loss + weight @ (y - fitted) ** 2 / 2, weight
            descent[fold] += (weight * (y - fitted)) @ terms
            terms *= np.sqrt(curvature)[:, None]
            hessian[fold] += terms.T @ terms
        return _Quadratics(coef, loss, descent, hessian, held_out)


def fit_streamed_lasso(
    make_terms: Callable[[Array], Array],
    problem: Problem,
    splits: Splits,
    allowed: Array,
    n_penalties: int,
) -> tuple[Array, Array]:
    """As `fit_lasso`, given a function from rows of the problem to their terms."""
    outcome = LassoOutcome.of(problem)
    rows = _ChunkedRows(make_terms, problem.X, outcome, splits)
    near = rows.quadratics(outcome.null_coef(splits, allowed.shape[1]))
    grams, moments = near.by_split(splits)
    slopes = moments - grams[:, 0].T * moments[0] / grams[:, 0, 0]
    penalties = penalty_grid(slopes * allowed.T, n_penalties)

    earlier: list[_Tangents] = []

    def solve(near: _Quadratics) -> Array:
        path = quadratic_path(*near.by_split(splits), allowed, penalties, outcome)
        # Beside a pass over the rows, the whole path costs next to nothing.
        return average_path(path, partial(near.held_out_loss, earlier), outcome, patience=np.inf)

    coef = solve(near)
    if not problem.binary:
        return outcome.restore(coef, rows.held_out(coef))
    for _ in range(_MOST_PASSES):
        move, hessian = (coef - near.coef)[:, -1], near.hessian.sum(axis=0)
        last = move @ hessian @ move < _SMALL_STEP * hessian[0, 0]
        following = rows.quadratics(coef)
        earlier += [_Tangents(at.coef, at.loss, at.descent) for at in (near, following)]
        least = min(tangents.loss for tangents in earlier)
        if following.loss > least + 2 / len(problem.y):  # with rare events it can overshoot
            coef = (coef + near.coef) / 2
            continue
        near = following
        if last:
            break
        coef = solve(near)
    return outcome.restore(near.coef, near.held_out)
