"""Rows that tell their own number, and parts for nested estimators."""

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV

from superlearn import SuperLearnerRegressor

ROWS = np.arange(60)
GROUPS, WEIGHT = ROWS // 4, 1 + ROWS / 60
X = np.column_stack([ROWS, np.random.default_rng(0).normal(size=60)])
y = 100.0 + ROWS  # so that every fit can tell which rows it has
calls = []


class Witness(Ridge):
    """Records the rows and weights of each call."""

    def fit(self, X, y, sample_weight=None):
        calls.append(("fit", np.round(y - 100).astype(int), sample_weight))
        return super().fit(X, y, sample_weight)

    def score(self, X, y, sample_weight=None):
        calls.append(("score", np.round(y - 100).astype(int), sample_weight))
        return super().score(X, y, sample_weight)


class Wrapper(RegressorMixin, BaseEstimator):
    """Another package's meta-estimator, which knows nothing of routing."""

    def __init__(self, estimator):
        self.estimator = estimator

    def fit(self, X, y, **keywords):
        self.estimator_ = clone(self.estimator).fit(X, y, **keywords)
        return self

    def predict(self, X):
        return self.estimator_.predict(X)


def search(estimator, grid=None, **settings):
    return GridSearchCV(estimator, grid or {}, cv=2, error_score="raise", **settings)


def fit(learner, X=X, y=y, **rows):
    model = SuperLearnerRegressor([("mine", learner)], cv=2, random_state=0)
    return model.fit(X, y, **rows)
