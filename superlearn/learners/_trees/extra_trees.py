"""Extremely randomised trees, shrunk towards their roots and scored out of bag."""

from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from superlearn._types import Array
from superlearn.learners._base import Classifier, Problem, Regressor, SelfValidating, SolvedModel
from superlearn.learners._held_out import HeldOut
from superlearn.learners._trees.forest import Forest
from superlearn.learners._trees.random_trees import random_grower
from superlearn.learners._trees.scaling import TreeScaling

_SUBSAMPLE = 0.63
_MOST_ROWS = 10_000
_SHRINKAGES = np.array([0.3, 2.0, 8.0, 32.0, 128.0, 1024.0])
_MOST_ROWS_SCORED = 30_000
_BATCH_TREES = 40
_CHUNK = 50_000


def _shrunk_values(trees: list[Any], shrinkages: Array) -> list[Array]:
    """Per tree, node values with each step down scaled by weight / (weight + shrinkage)."""
    starts = np.cumsum([0] + [tree.node_count for tree in trees])
    value = np.concatenate([tree.value[:, 0, 0] for tree in trees])
    weight = np.concatenate([tree.weighted_n_node_samples for tree in trees])[:, None]
    children = np.hstack([(tree.children_left, tree.children_right) for tree in trees])
    splits = children[0] >= 0
    children = children + np.repeat(starts[:-1], np.diff(starts))
    shrunk = np.empty((len(value), len(shrinkages)))
    nodes = starts[:-1]
    shrunk[nodes] = value[nodes, None]
    while len(nodes := nodes[splits[nodes]]):
        parents, nodes = np.tile(nodes, 2), children[:, nodes].ravel()
        step = (value[nodes] - value[parents])[:, None]
        shrunk[nodes] = shrunk[parents] + step * weight[nodes] / (weight[nodes] + shrinkages)
    return np.split(shrunk, starts[1:-1])


def _out_of_bag(
    forest: Forest, bags: list[Array], mean: float, X: Array, fold: Array, unit: Array
) -> Array:
    """Each row by the trees whose bag lacks its unit; by the `mean` if there are none."""
    scaled, (total, count) = forest.scaling.scale_x(X), np.zeros((2, len(X)))
    for tree, bag in zip(forest.trees, bags, strict=True):
        out = ~np.isin(unit, bag, kind="table")
        total += tree.value[:, 0, 0][tree.apply(scaled)] * out
        count += out
    return forest.scaling.unscale_y(np.where(count > 0, total / np.maximum(count, 1), mean))


def _out_of_bag_by_shrinkage(
    trees: list[Any], outside: list[Array], X: Array, mean: float
) -> Array:
    """A column of predictions per shrinkage. `outside` marks the rows that each tree left out."""
    totals, counts = np.zeros((len(X), len(_SHRINKAGES))), np.sum(outside, axis=0)
    for done in range(0, len(trees), _BATCH_TREES):
        batch = slice(done, done + _BATCH_TREES)
        shrunk = _shrunk_values(trees[batch], _SHRINKAGES)
        for tree, values, out in zip(trees[batch], shrunk, outside[batch], strict=True):
            (rows,) = out.nonzero()
            totals[rows] += values.take(tree.apply(X.take(rows, axis=0)), axis=0)
    totals[counts == 0] = mean
    return totals / np.maximum(counts, 1)[:, None]


@dataclass(repr=False, eq=False, kw_only=True)
class _ExtraTrees(SelfValidating):
    n_estimators: int = 40
    max_features: float = 0.5
    random_state: Any = None

    _cost = 4e-6

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        if self.n_estimators < 1 or self.max_features <= 0:
            raise ValueError("n_estimators must be at least 1, and max_features above 0.")
        forest = Forest(TreeScaling.without_long_tails(problem), [])
        X, y = forest.scaling.scale_x(problem.X), forest.scaling.scale_y(problem.y)
        weight = problem.weight / problem.weight.mean()
        n_rows, rng = len(y), np.random.default_rng(problem.seed)
        unit = np.arange(n_rows)
        if problem.groups is not None and np.ptp(problem.groups):
            unit = np.unique(problem.groups, return_inverse=True)[1]
        n_units, share = unit.max() + 1, min(_SUBSAMPLE, _MOST_ROWS / n_rows)
        grow = random_grower(
            n_columns=X.shape[1],
            max_features=min(ceil(self.max_features * X.shape[1]), X.shape[1]),
            least_split=max(10, int(share * n_rows / 1000)),
            rng=np.random.RandomState(problem.seed),
        )
        scored: Array | slice = slice(None)  # a sample is enough to choose among so few shrinkages
        if n_rows > _MOST_ROWS_SCORED:
            scored = rng.choice(n_rows, _MOST_ROWS_SCORED, replace=False)
        bags, outside = [], []
        for _ in range(self.n_estimators):
            drawn = np.zeros(n_units, dtype=bool)
            bags.append(rng.choice(n_units, max(int(share * n_units), 1), replace=False))
            drawn[bags[-1]] = True
            (rows,) = drawn[unit].nonzero()
            forest.trees.append(grow(X.take(rows, axis=0), y[rows], weight[rows]))
            outside.append(~drawn[unit[scored]])
        mean = np.average(y, weights=weight)
        held_out = _out_of_bag_by_shrinkage(forest.trees, outside, X[scored], mean)
        del X
        best = (weight[scored] @ (held_out - y[scored, None]) ** 2).argmin()
        for tree, values in zip(
            forest.trees, _shrunk_values(forest.trees, _SHRINKAGES[[best]]), strict=True
        ):
            tree.value[:, 0] = values
        predict = partial(_out_of_bag, forest, bags, mean)
        if n_rows > _MOST_ROWS_SCORED:
            parts = (
                np.array_split(a, 1 + n_rows // _CHUNK) for a in (problem.X, problem.folds, unit)
            )
            return forest, HeldOut(np.concatenate(list(map(predict, *parts))), predict)
        return forest, HeldOut(forest.scaling.unscale_y(held_out[:, best]), predict)


class ExtraTreesRegressor(_ExtraTrees, Regressor):
    """Extremely randomised trees on 63% subsamples (of whole groups; about 10,000 rows at most).

    Each node is shrunk towards its parent, by an amount chosen out of bag. Out-of-bag predictions
    also stand in for out-of-fold ones in an ensemble. `max_features` is a share of the columns.
    """


class ExtraTreesClassifier(_ExtraTrees, Classifier):
    """`ExtraTreesRegressor` on the class indicator."""
