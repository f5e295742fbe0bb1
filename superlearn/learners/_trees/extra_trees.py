"""Extremely randomised trees (Geurts et al., 2006), with hierarchical shrinkage (Agarwal et al.,
2022) chosen out of bag. The regressor and the classifier share these parameters:

n_estimators : int
    The number of trees.
max_features : float
    The share of the columns that each split chooses from, rounded up to whole columns.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

import numpy as np
from sklearn import config_context
from sklearn.tree import ExtraTreeRegressor

from superlearn._docstrings import share_parameters
from superlearn._types import Array, Seed
from superlearn.learners._base import Classifier, Problem, Regressor, SelfValidating, SolvedModel
from superlearn.learners._held_out import HeldOut
from superlearn.learners._trees.forest import Forest, Tree
from superlearn.learners._trees.scaling import TreeScaling

_BAG_SHARE = 0.63  # as many distinct rows as a bootstrap sample holds
_MOST_ROWS_IN_BAG = 10_000
_LEAST_ROWS_TO_SPLIT = 10
_SHRINKAGES = np.array([0.3, 2.0, 8.0, 32.0, 128.0, 1024.0])
_MOST_ROWS_SCORED = 30_000  # enough to choose among so few shrinkages
_ROWS_PER_CHUNK = 50_000


def _shrunk_values(trees: list[Tree], shrinkages: Array) -> list[Array]:
    """Give each tree's shrunk node values, with a row per node and a column per shrinkage.

    The step from a parent's mean to its child's is multiplied by w / (w + shrinkage), where w is
    the child's weight. The trees' nodes are numbered in one sequence, so that each pass of the loop
    goes down one level of all the trees.
    """
    sizes = [tree.node_count for tree in trees]
    roots = np.cumsum(sizes) - sizes
    value = np.concatenate([tree.value[:, 0, 0] for tree in trees])
    weight = np.concatenate([tree.weighted_n_node_samples for tree in trees])[:, None]
    children = np.hstack([(tree.children_left, tree.children_right) for tree in trees])
    is_split = children[0] >= 0
    children = children + np.repeat(roots, sizes)
    shrunk = np.empty((len(value), len(shrinkages)))
    shrunk[roots] = value[roots, None]
    nodes = roots
    while is_split[nodes].any():
        split_nodes = nodes[is_split[nodes]]
        parents = np.tile(split_nodes, 2)
        nodes = children[:, split_nodes].ravel()
        step = (value[nodes] - value[parents])[:, None]
        shrunk[nodes] = shrunk[parents] + step * weight[nodes] / (weight[nodes] + shrinkages)
    return np.split(shrunk, roots[1:])


def _out_of_bag(
    trees: list[Tree], values: list[Array], bags: list[Array], X: Array, unit: Array, mean: float
) -> Array:
    """Average each row's leaf values over the trees whose bag lacks its unit; `mean` if none does.

    `values` holds an array for each tree, with a row per node. The result has the same columns.
    """
    total = np.zeros((len(X), values[0].shape[1]))
    count = np.zeros((len(X), 1))
    for tree, by_node, bag in zip(trees, values, bags, strict=True):
        rows = np.flatnonzero(~np.isin(unit, bag, kind="table"))
        total[rows] += by_node.take(tree.apply(X.take(rows, axis=0)), axis=0)
        count[rows] += 1
    return np.where(count > 0, total / np.maximum(count, 1), mean)


@dataclass(repr=False, eq=False, kw_only=True)
class _ExtraTrees(SelfValidating):
    n_estimators: int = 40
    max_features: float = 0.5
    random_state: Seed = None

    _cost = 4e-6
    _most_rows_per_tree = _MOST_ROWS_IN_BAG

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        if self.n_estimators < 1 or self.max_features <= 0:
            raise ValueError("n_estimators must be at least 1, and max_features above 0.")
        scaling = TreeScaling.without_long_tails(problem)
        X, y = scaling.scale_x(problem.X), scaling.scale_y(problem.y)
        weight = problem.weight / problem.weight.mean()
        n_rows, n_columns = X.shape
        unit = np.arange(n_rows)  # what a bag draws: rows, or whole groups
        if problem.groups is not None and np.ptp(problem.groups):
            unit = np.unique(problem.groups, return_inverse=True)[1]
        rng = np.random.default_rng(problem.seed)
        scored: Array | slice = slice(None)
        if n_rows > _MOST_ROWS_SCORED:
            scored = rng.choice(n_rows, _MOST_ROWS_SCORED, replace=False)

        n_units = unit.max() + 1
        bag_size = max(int(min(_BAG_SHARE, _MOST_ROWS_IN_BAG / n_rows) * n_units), 1)
        bags = [rng.choice(n_units, bag_size, replace=False) for _ in range(self.n_estimators)]
        model = ExtraTreeRegressor(
            max_features=min(ceil(self.max_features * n_columns), n_columns),
            min_samples_split=_LEAST_ROWS_TO_SPLIT,
            random_state=np.random.RandomState(problem.seed),
        )
        trees, weighted = [], (weight != 1).any()
        with config_context(skip_parameter_validation=True):
            for bag in bags:
                rows = np.flatnonzero(np.isin(unit, bag, kind="table"))
                own = weight[rows] if weighted else None  # checking them costs as much as a tree
                trees.append(model.fit(X[rows], y[rows], own, check_input=False).tree_)

        mean = np.average(y, weights=weight)
        candidates = _shrunk_values(trees, _SHRINKAGES)
        out_of_bag = _out_of_bag(trees, candidates, bags, X[scored], unit[scored], mean)
        best = (weight[scored] @ (out_of_bag - y[scored, None]) ** 2).argmin()
        for tree, values in zip(trees, candidates, strict=True):
            tree.value[:, 0, 0] = values[:, best]
        chosen = [tree.value[:, 0] for tree in trees]

        def predict(X: Array, fold: Array, unit: Array) -> Array:
            scaled = _out_of_bag(trees, chosen, bags, scaling.scale_x(X), unit, mean)
            return scaling.unscale_y(scaled[:, 0])

        held_out = scaling.unscale_y(out_of_bag[:, best])
        if n_rows > _MOST_ROWS_SCORED:
            count = 1 + n_rows // _ROWS_PER_CHUNK
            chunks = (np.array_split(part, count) for part in (problem.X, problem.folds, unit))
            held_out = np.concatenate(list(map(predict, *chunks)))
        return Forest(scaling, trees), HeldOut(held_out, predict)


@share_parameters(__doc__)
class ExtraTreesRegressor(_ExtraTrees, Regressor):
    """Extremely randomised trees, each grown on a subsample.

    A tree draws 63% of the rows, or of the groups, but about 10,000 rows at most. A node of fewer
    than ten rows is not split. Each node's mean is shrunk towards its parent's, by an amount chosen
    out of bag. In an ensemble, the out-of-bag predictions stand in for out-of-fold ones.

    Parameters
    ----------
    {n_estimators, max_features, random_state}

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    """


@share_parameters(__doc__)
class ExtraTreesClassifier(_ExtraTrees, Classifier):
    """Extremely randomised trees for probabilities: `ExtraTreesRegressor` on the class indicator.

    Parameters
    ----------
    {n_estimators, max_features, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
