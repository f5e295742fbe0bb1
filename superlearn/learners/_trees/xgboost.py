"""Gradient boosting with the settings of R's `SL.xgboost`.

The regressor and the classifier share these parameters:

n_estimators : int
    The number of boosting rounds. R's `ntrees`.
max_depth : int
    The greatest depth of a tree.
learning_rate : float
    The factor by which each tree is shrunk. R's `shrinkage`.
min_child_weight : float
    The least sum of weights in a leaf, so the weights' scale matters. In the classifier each weight
    is first multiplied by p(1 − p). R's `minobspernode`.
"""

from __future__ import annotations

from dataclasses import dataclass

import xgboost

from superlearn._docstrings import share_parameters
from superlearn._types import Array
from superlearn.learners._base import Classifier, Learner, Problem, Regressor
from superlearn.learners._trees.scaling import TreeScaling


@dataclass(frozen=True)
class Boosted:
    """A fitted booster, and the scaling of the rows that it saw."""

    booster: xgboost.Booster
    scaling: TreeScaling

    def predict(self, X: Array) -> Array:
        matrix = xgboost.DMatrix(self.scaling.scale_x(X), nthread=1)
        return self.scaling.unscale_y(self.booster.predict(matrix).astype(float))


@dataclass(repr=False, eq=False, kw_only=True)
class _XGBoost(Learner):
    n_estimators: int = 1000
    max_depth: int = 4
    learning_rate: float = 0.1
    min_child_weight: float = 10

    _cost = 5e-5
    _most_rows_per_tree = float("inf")

    def _solve(self, problem: Problem) -> Boosted:
        settings = {
            "objective": "binary:logistic" if problem.binary else "reg:squarederror",
            "max_depth": self.max_depth,
            "eta": self.learning_rate,
            "min_child_weight": self.min_child_weight,
            # The defaults of xgboost 1.7, which the paper used.
            "tree_method": "exact",
            "base_score": 0.5,
            # The exact method without its pruning pass, which has nothing to prune at gamma 0.
            "updater": "grow_colmaker",
            "nthread": 1,
        }
        scaling = TreeScaling.only_where_needed(problem)
        X, y = scaling.scale_x(problem.X), scaling.scale_y(problem.y)
        data = xgboost.DMatrix(X, y, weight=problem.weight, nthread=1)
        with xgboost.config_context(verbosity=0):  # or it warns that an updater is named
            booster = xgboost.Booster(settings, [data])
            # This loop and the updater above save about a fifth of a whole fit of the "paper"
            # library on a few hundred rows, against xgboost.train, which gives the same trees.
            for iteration in range(self.n_estimators):
                booster.update(data, iteration)
        return Boosted(booster, scaling)


@share_parameters(__doc__)
class XGBoostRegressor(_XGBoost, Regressor):
    """Boosted trees on squared error, without early stopping: R's `SL.xgboost`.

    Parameters
    ----------
    {n_estimators, max_depth, learning_rate, min_child_weight}

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    """


@share_parameters(__doc__)
class XGBoostClassifier(_XGBoost, Classifier):
    """Boosted trees on logistic loss, without early stopping: R's `SL.xgboost`.

    Parameters
    ----------
    {n_estimators, max_depth, learning_rate, min_child_weight}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
