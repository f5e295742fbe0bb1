"""Gradient boosting with the settings of R's `SL.xgboost`."""

from dataclasses import dataclass

import xgboost

from superlearn._types import Array
from superlearn.learners._base import Classifier, Learner, Problem, Regressor
from superlearn.learners._trees.scaling import TreeScaling


@dataclass(frozen=True)
class _Boosted:
    booster: xgboost.Booster
    scaling: TreeScaling | None = None  # models stored by 0.1.0 have none

    def predict(self, X: Array) -> Array:
        if self.scaling is None:
            return self._predict_scaled(X)
        return self.scaling.unscale_y(self._predict_scaled(self.scaling.scale_x(X)))

    def _predict_scaled(self, X: Array) -> Array:
        return self.booster.predict(xgboost.DMatrix(X, nthread=1)).astype(float)


@dataclass(repr=False, eq=False, kw_only=True)
class _XGBoost(Learner):
    n_estimators: int = 1000
    max_depth: int = 4
    learning_rate: float = 0.1
    min_child_weight: float = 10

    _cost = 5e-5

    def _solve(self, problem: Problem) -> _Boosted:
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
            for iteration in range(self.n_estimators):  # xgboost.train's callbacks add a tenth
                booster.update(data, iteration)
        return _Boosted(booster, scaling)


class XGBoostRegressor(_XGBoost, Regressor):
    """Boosted trees on squared error, without early stopping: R's `SL.xgboost`.

    `n_estimators` is R's `ntrees`, `learning_rate` its `shrinkage` and `min_child_weight` its
    `minobspernode`. That last one is a sum of weights, so the weights' scale matters.
    """


class XGBoostClassifier(_XGBoost, Classifier):
    """Boosted trees on logistic loss: R's `SL.xgboost`. The arguments are `XGBoostRegressor`'s."""
