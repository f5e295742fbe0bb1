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

from dataclasses import dataclass
from math import isqrt

import numpy as np

from superlearn._docstrings import share_parameters
from superlearn._types import Array, Seed
from superlearn.learners._base import Classifier, Learner, Problem, Regressor
from superlearn.learners._trees.bootstrap_trees import bootstrap_grower
from superlearn.learners._trees.forest import Forest, Tree
from superlearn.learners._trees.scaling import TreeScaling


@dataclass(repr=False, eq=False, kw_only=True)
class _Ranger(Learner):
    n_estimators: int = 500
    max_features: int | None = None
    min_node_size: int | None = None
    random_state: Seed = None

    _coding = "codes"
    _cost = 3e-5
    _most_rows_per_tree = np.inf

    @property
    def feature_importances_(self) -> Array:
        """Each encoded column's share of the decrease in impurity."""
        total = np.zeros(len(self._design.names))
        for tree in self._trees():
            total += tree.compute_feature_importances(normalize=False)
        return total / (total.sum() or 1)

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
