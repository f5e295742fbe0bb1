"""A random forest that samples and stops as R's ranger does.

The regressor and the classifier share these parameters:

n_estimators : int
    The number of trees. R's `num.trees`.
max_features : int
    The number of columns that each split chooses from; by default ⌊√p⌋ of the p. R's `mtry`.
min_node_size : int
    A node of this many draws or fewer is not split; leaves may be smaller. By default 5 in the
    regressor and 1 in the classifier. R's `min.node.size`.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from math import isqrt

import numpy as np
from sklearn.base import clone

from superlearn._docstrings import share_parameters
from superlearn._inputs.design import count_columns
from superlearn._inputs.memory import BYTES_PER_NUMBER, as_count
from superlearn._inputs.sample import Sample
from superlearn._inputs.size import count_targets
from superlearn._inputs.table import Schema
from superlearn._types import Array, Seed
from superlearn.learners._base import Classifier, Learner, Problem, Regressor
from superlearn.learners._trees.bootstrap_trees import bootstrap_grower
from superlearn.learners._trees.forest import BYTES_PER_NODE, Forest, Tree
from superlearn.learners._trees.scaling import TreeScaling
from superlearn.learners._trees.size import tree_design_bytes

# A forest that may take more bytes than this is judged by growing one of its trees.
_WORTH_A_TRIAL = 5e8
# Each class adds a tree to that trial.
_MOST_TRIAL_TREES = 50


@dataclass(repr=False, eq=False, kw_only=True)
class _Ranger(Learner):
    n_estimators: int = 500
    max_features: int | None = None
    min_node_size: int | None = None
    random_state: Seed = None

    _coding = "codes"
    _cost = 3e-5

    @property
    def feature_importances_(self) -> Array:
        """Each encoded column's share of the decrease in impurity."""
        total = np.zeros(len(self._design.names))
        for tree in self._trees():
            total += tree.compute_feature_importances(normalize=False)
        return total / (total.sum() or 1)

    def _bytes_needed(self, schema: Schema, n_rows: int) -> float:
        design = tree_design_bytes(n_rows, count_columns(schema, self._coding), copies=1)
        # The builder's arrays of rows, and of nodes, which grow by doubling.
        return design + 20 * BYTES_PER_NUMBER * n_rows

    def _bytes_of_models(self, sample: Sample, rows: Array) -> float:
        """A forest is the largest of all models, but far smaller on a rare or a clear outcome."""
        n_targets, per_node = count_targets(sample), as_count(self.n_estimators) * BYTES_PER_NODE
        # The nodes of a tree on noise, as measured: for a number, and over all of the classes.
        node_size = as_count(self.min_node_size) or (5 if sample.classes is None else 1)
        per_row = 6.6 / (4.2 + node_size)
        if sample.classes is not None:
            per_row = min(per_row * n_targets, 0.7 if n_targets == 1 else 2.8)
        n_nodes = per_row * len(rows) + 3 * n_targets
        if per_node * n_nodes > _WORTH_A_TRIAL and n_targets <= _MOST_TRIAL_TREES:
            with suppress(TypeError, ValueError):  # the fit itself says what is wrong
                trial = clone(self).set_params(n_estimators=1, random_state=0)
                trial._fit_sample(sample.encoded_only().take(rows))
                n_nodes = sum(tree.node_count for tree in trial._trees())
        return per_node * n_nodes

    def _trees(self) -> list[Tree]:
        # The model of a constant outcome has none.
        return [tree for model in self._models for tree in getattr(model, "trees", [])]

    def _solve(self, problem: Problem) -> Forest:
        n_rows, n_columns = problem.X.shape
        min_node_size = self.min_node_size
        if min_node_size is None:
            min_node_size = 1 if problem.binary else 5
        max_features = isqrt(n_columns) if self.max_features is None else self.max_features
        if min(self.n_estimators, min_node_size, max_features) < 1:
            raise ValueError("n_estimators, max_features and min_node_size must be at least 1.")
        rng = np.random.RandomState(problem.seed)
        scaling = TreeScaling.of(problem).around_bulk(problem.y)
        X, y = scaling.scale_x(problem.X), scaling.scale_y(problem.y)
        # On a 0/1 outcome, squared error ranks splits as the Gini index does.
        mtry = min(max_features, n_columns)
        grow = bootstrap_grower(X, y, mtry=mtry, node_size=min_node_size, rng=rng)
        share = problem.weight / problem.weight.sum()
        trees = [grow(rng.multinomial(n_rows, share)) for _ in range(self.n_estimators)]
        return Forest(scaling, trees)


@share_parameters(__doc__)
class RangerRegressor(_Ranger, Regressor):
    """A random forest: R's `SL.ranger`.

    Each tree draws n rows with replacement, with probability proportional to the weights. A text
    column is one column of integer codes.

    Parameters
    ----------
    {n_estimators, max_features, min_node_size, random_state}

    Attributes
    ----------
    feature_importances_ : ndarray
        Each encoded column's share of the decrease in impurity.
    """


@share_parameters(__doc__)
class RangerClassifier(_Ranger, Classifier):
    """A probability forest: R's `SL.ranger`.

    It is grown as `RangerRegressor` is, and averages the classes' proportions in the leaves.

    Parameters
    ----------
    {n_estimators, max_features, min_node_size, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    feature_importances_ : ndarray
        Each encoded column's share of the decrease in impurity.
    """
