"""Extremely randomised trees, shrunk towards their roots and scored out of bag."""

from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.tree import ExtraTreeRegressor

from superlearn._types import Array
from superlearn.learners._base import Classifier, Predictor, Problem, Regressor, SelfValidating
from superlearn.learners._forest import Forest
from superlearn.learners._held_out import HeldOut
from superlearn.learners._scaling import Scaling

_SUBSAMPLE = 0.63
_MOST_ROWS = 10_000
_SHRINKAGES = np.array([0.3, 2.0, 8.0, 32.0, 128.0, 1024.0])
_BATCH_CELLS = 500_000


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


@dataclass(repr=False, eq=False, kw_only=True)
class _ExtraTrees(SelfValidating):
    n_estimators: int = 60
    max_features: float = 0.5
    random_state: Any = None

    _cost = 4e-6

    def _solve_and_validate(self, problem: Problem) -> tuple[Predictor, HeldOut]:
        forest = Forest(Scaling.of(problem), [])
        X, y = forest.scaling.scale_x(problem.X), forest.scaling.scale_y(problem.y)
        weight = problem.weight / problem.weight.mean()
        unequal = np.ptp(weight) > 0  # scikit-learn checks weights slowly
        n_rows, rng = len(y), np.random.default_rng(problem.seed)
        unit = np.arange(n_rows)
        if problem.groups is not None and np.ptp(problem.groups):
            unit = np.unique(problem.groups, return_inverse=True)[1]
        n_units, share = unit.max() + 1, min(_SUBSAMPLE, _MOST_ROWS / n_rows)
        grower = ExtraTreeRegressor(
            max_features=ceil(self.max_features * X.shape[1]),
            min_samples_split=max(10, int(share * n_rows / 1000)),
            random_state=np.random.RandomState(problem.seed),
        )
        totals, counts = np.zeros((n_rows, len(_SHRINKAGES))), np.zeros(n_rows)
        bags: list[Array] = []
        batch = max(_BATCH_CELLS // n_rows, 1)
        for done in range(0, self.n_estimators, batch):
            left_out = []
            for _ in range(min(batch, self.n_estimators - done)):
                drawn = np.zeros(n_units, dtype=bool)
                bags.append(rng.choice(n_units, max(int(share * n_units), 1), replace=False))
                drawn[bags[-1]] = True
                inside = drawn[unit]
                part = X[inside], y[inside], weight[inside] if unequal else None
                with config_context(skip_parameter_validation=True):
                    forest.trees.append(grower.fit(*part, check_input=False).tree_)
                left_out.append(~inside)
            trees = forest.trees[done:]
            for tree, values, out in zip(
                trees, _shrunk_values(trees, _SHRINKAGES), left_out, strict=True
            ):
                totals += values.take(tree.apply(X), axis=0) * out[:, None]
                counts += out
        totals[counts == 0] = mean = np.average(y, weights=weight)
        held_out = totals / np.maximum(counts, 1)[:, None]
        best = (weight @ (held_out - y[:, None]) ** 2).argmin()
        for tree, values in zip(
            forest.trees, _shrunk_values(forest.trees, _SHRINKAGES[[best]]), strict=True
        ):
            tree.value[:, 0] = values
        predictions = forest.scaling.unscale_y(held_out[:, best])
        return forest, HeldOut(predictions, partial(_out_of_bag, forest, bags, mean))


class ExtraTreesRegressor(_ExtraTrees, Regressor):
    """Extremely randomised trees on 63% subsamples (of whole groups; about 10,000 rows at most).

    Each node is shrunk towards its parent, by an amount chosen out of bag. Out-of-bag predictions
    also stand in for out-of-fold ones in an ensemble. `max_features` is a share of the columns.
    """


class ExtraTreesClassifier(_ExtraTrees, Classifier):
    """`ExtraTreesRegressor` on the class indicator."""
