"""Sharp jumps of a continuous outcome along a column, which bins and hinges would blur."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np

from superlearn._types import Array
from superlearn.learners._base import Problem, SolvedModel
from superlearn.learners._held_out import HeldOut

_FEWEST_ROWS = 200
_MOST_ROWS = 50_000
_MOST_COLUMNS = 200
_WINDOW_SHARE = 0.05  # of the rows, in each of the two windows on either side of a cut
_FEWEST_WINDOW_ROWS = 20
_FEWEST_CUTS = 32  # along a column of few values, every step would look like a jump
_LEAST_Z = 5  # a jump's size in standard errors
_LEAST_JUMP_OVER_TREND = 3
_MOST_JUMPS = 4

_Solver = Callable[[Any, Problem], tuple[SolvedModel, HeldOut]]


@dataclass(frozen=True)
class _Marked:
    """A model of the columns, and of an indicator for each (column, threshold)."""

    jumps: list[tuple[int, float]]
    model: SolvedModel

    def predict(self, X: Array) -> Array:
        return self.model.predict(_mark(X, self.jumps))


def _mark(X: Array, jumps: list[tuple[int, float]]) -> Array:
    """Append a column for each jump, which is 1 in the rows above its threshold."""
    return np.column_stack([X, *(X[:, column] > threshold for column, threshold in jumps)])


def marks_jumps(solve: _Solver) -> _Solver:
    """Decorate `_solve_and_validate`, so that it sees an indicator for each clear jump."""

    @wraps(solve)
    def solve_marked(learner: Any, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        jumps = find_jumps(problem)
        if not jumps:
            return solve(learner, problem)
        model, held_out = solve(learner, replace(problem, X=_mark(problem.X, jumps)))

        def predict(X: Array, fold: Array, unit: Array) -> Array:
            return held_out.predict(_mark(X, jumps), fold, unit)

        return _Marked(jumps, model), HeldOut(held_out.predictions, predict)

    return solve_marked


def find_jumps(problem: Problem) -> list[tuple[int, float]]:
    """Give the column and threshold of each clear jump, largest first; at most one a column."""
    # The edge between two clusters looks like a jump, and so does a steep rise in a probability.
    if problem.groups is not None or problem.binary:
        return []
    n_rows, n_columns = problem.X.shape
    if not _FEWEST_ROWS <= n_rows <= _MOST_ROWS or n_columns > _MOST_COLUMNS:
        return []
    share = problem.weight / problem.weight.sum()
    centred = problem.y - share @ problem.y
    found = []
    for column, x in enumerate(problem.X.T):
        if column in problem.categorical:
            continue
        order = np.argsort(x)
        if jump := _jump_at_best_cut(x[order], centred[order], share[order]):
            size, threshold = jump
            found.append((size, column, threshold))
    largest = sorted(found, reverse=True)[:_MOST_JUMPS]
    return [(column, threshold) for _, column, threshold in largest]


def _jump_at_best_cut(x: Array, y: Array, share: Array) -> tuple[float, float] | None:
    """Give the size and threshold of the jump at a stump's cut, or None if there is no clear one.

    `x` is sorted, `y` is centred, and the weights in `share` sum to one. Of four windows of rows
    around the cut, the inner two measure the jump, and the steps to the outer two the trend.
    """
    width = max(int(_WINDOW_SHARE * len(x)), _FEWEST_WINDOW_ROWS)
    cuts = 1 + np.flatnonzero(np.diff(x))  # each is a number of rows to the left
    cuts = cuts[(cuts >= 2 * width) & (cuts <= len(x) - 2 * width)]
    if len(cuts) < _FEWEST_CUTS:
        return None
    left_share = np.cumsum(share)[cuts - 1]
    left_total = np.cumsum(share * y)[cuts - 1]
    explained = left_total**2 / np.maximum(left_share * (1 - left_share), 1e-12)
    cut = cuts[explained.argmax()]
    windows = np.arange(cut - 2 * width, cut + 2 * width).reshape(4, width)
    weight = share[windows] / share[windows].sum(axis=1, keepdims=True)
    means = (weight * y[windows]).sum(axis=1)
    variances = ((weight * (y[windows] - means[:, None])) ** 2).sum(axis=1)
    size = abs(means[2] - means[1])
    std_error = np.sqrt(variances[1] + variances[2])
    trend = abs(means[1] - means[0] + means[3] - means[2]) / 2
    if size > _LEAST_Z * std_error and trend < size / _LEAST_JUMP_OVER_TREND:
        return size, float(x[cut - 1] + x[cut]) / 2
    return None
