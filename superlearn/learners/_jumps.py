"""Sharp jumps of a continuous outcome along a column, which bins and hinges would blur."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np

from superlearn._types import Array
from superlearn.learners._base import Problem, SolvedModel
from superlearn.learners._held_out import HeldOut

_ROWS = range(200, 50_001)
_MOST_COLUMNS = 200
_WINDOW = 0.05
_BEYOND_CHANCE = 5
_FEW_VALUES = 32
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
    return np.column_stack([X, *(X[:, column] > threshold for column, threshold in jumps)])


def marks_jumps(solve: _Solver) -> _Solver:
    """Gives a self-validating learner an indicator for each clear jump."""

    @wraps(solve)
    def solve_marked(learner: Any, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        if not (jumps := find_jumps(problem)):
            return solve(learner, problem)
        model, held_out = solve(learner, replace(problem, X=_mark(problem.X, jumps)))

        def predict(X: Array, fold: Array, unit: Array) -> Array:
            return held_out.predict(_mark(X, jumps), fold, unit)

        return _Marked(jumps, model), HeldOut(held_out.predictions, predict)

    return solve_marked


def find_jumps(problem: Problem) -> list[tuple[int, float]]:
    """Each column's best split, if the rows beside it differ by far more than their trend."""
    # The edge between two clusters looks like a jump, and so does a steep rise in a probability.
    if problem.groups is not None or problem.binary:
        return []
    if len(problem.y) not in _ROWS or problem.X.shape[1] > _MOST_COLUMNS:
        return []
    share = problem.weight / problem.weight.sum()
    y, width, found = problem.y - share @ problem.y, max(int(_WINDOW * len(share)), 20), []
    for column, values in enumerate(problem.X.T):
        order = np.argsort(values)
        x = values[order]
        cuts = 1 + np.flatnonzero(np.diff(x))
        cuts = cuts[(cuts >= 2 * width) & (cuts <= len(x) - 2 * width)]
        if len(cuts) < _FEW_VALUES:
            continue
        mass, total = (np.cumsum(part[order])[cuts - 1] for part in (share, share * y))
        cut = cuts[np.argmax(total**2 / np.maximum(mass * (1 - mass), 1e-12))]
        windows = order[cut - 2 * width : cut + 2 * width].reshape(4, width)
        inside = share[windows] / share[windows].sum(axis=1, keepdims=True)
        means = (inside * y[windows]).sum(axis=1)
        variances = ((inside * (y[windows] - means[:, None])) ** 2).sum(axis=1)
        step, error = means[2] - means[1], np.sqrt(variances[1] + variances[2])
        trend = (means[1] - means[0] + means[3] - means[2]) / 2
        if abs(step) > _BEYOND_CHANCE * error and abs(trend) < abs(step) / 3:
            found.append((abs(step), column, float(x[cut - 1] + x[cut]) / 2))
    return [jump[1:] for jump in sorted(found, reverse=True)[:_MOST_JUMPS]]
