"""Screeners: put one before a learner in a `Pipeline`, and it is fitted inside each fold.

They differ from scikit-learn's selectors in taking sample weights and groups, and in keeping a
least number of columns, as R's do. Any scikit-learn selector works in their place.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from superlearn._inputs.design import standardisation
from superlearn._inputs.vectors import read_weights
from superlearn._types import Array
from superlearn.learners import GlmnetClassifier, GlmnetRegressor, RangerRegressor

__all__ = ["CorrelationScreener", "ForestScreener", "LassoScreener", "TTestScreener"]


class _Screener(SelectorMixin, BaseEstimator):
    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Score the columns (`scores_`, larger is better) and choose those to keep."""
        X, y = validate_data(self, X, y, dtype=float, ensure_min_samples=2)
        weight = read_weights(sample_weight, len(y))
        self.scores_, count = self._score(X, _as_columns(y), weight, groups)
        self._kept = np.argsort(-self.scores_, kind="stable")[:count]
        return self

    def _score(self, X: Array, Y: Array, weight: Array, groups: Any) -> tuple[Array, int]:
        """Each column's score, and how many columns to keep."""
        raise NotImplementedError

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self._kept)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _as_columns(y: Array) -> Array:
    """Floats with over two values are one column; classes are indicators, one if there are two.

    As in scikit-learn, integers count as classes, but only up to ten of them.
    """
    labels, codes = np.unique(y, return_inverse=True)
    if len(labels) <= 2:
        return codes[:, None].astype(float)
    if y.dtype.kind == "f" or (y.dtype.kind in "iu" and len(labels) > 10):
        return y[:, None].astype(float)
    return np.eye(len(labels))[codes]


def _correlations(X: Array, Y: Array, weight: Array) -> Array:
    """Each column's largest absolute weighted correlation with a column of Y."""
    (x_mean, x_scale), (y_mean, y_scale) = standardisation(X, weight), standardisation(Y, weight)
    weighted = (Y - y_mean) / y_scale * (weight / weight.sum())[:, None]
    return np.abs(weighted.T @ ((X - x_mean) / x_scale)).max(axis=0)


@dataclass(repr=False, eq=False)
class CorrelationScreener(_Screener):
    """Keeps the columns whose correlation with y has a p-value of `max_p` or less: `screen.corP`.

    At least `min_features` are kept. With `k`, the k most correlated are kept: `screen.corRank`.
    Under weights, the test uses their effective sample size.
    """

    k: int | None = None
    _: KW_ONLY
    max_p: float = 0.1
    min_features: int = 2

    def _score(self, X: Array, Y: Array, weight: Array, groups: Any) -> tuple[Array, int]:
        correlation = _correlations(X, Y, weight)
        if self.k is not None:
            return correlation, self.k
        freedom = max(weight.sum() ** 2 / (weight @ weight) - 2, 1)
        statistic = correlation * np.sqrt(freedom / np.maximum(1 - correlation**2, 1e-15))
        passed = 2 * stats.t.sf(statistic, freedom) <= self.max_p
        return correlation, max(int(passed.sum()), self.min_features)


@dataclass(repr=False, eq=False)
class TTestScreener(_Screener):
    """Keeps the `k` columns that differ most between classes, by pooled t-test: `screen.ttest`."""

    k: int = 2

    def _score(self, X: Array, Y: Array, weight: Array, groups: Any) -> tuple[Array, int]:
        if not np.isin(Y, (0, 1)).all():
            raise ValueError("TTestScreener needs classes. Use CorrelationScreener for numbers.")
        # The t statistic grows with the correlation with the class, so they rank alike.
        return _correlations(X, Y, weight), self.k


@dataclass(repr=False, eq=False, kw_only=True)
class LassoScreener(_Screener):
    """Keeps the cross-validated lasso's non-zero columns: `screen.glmnet`.

    If there are fewer than `min_features`, the most correlated of the rest are added.
    """

    min_features: int = 2
    cv: Any = 10
    random_state: Any = None

    def _score(self, X: Array, Y: Array, weight: Array, groups: Any) -> tuple[Array, int]:
        chosen = np.zeros(X.shape[1], dtype=bool)
        for y in Y.T:
            if np.ptp(y[weight > 0]):
                kind = GlmnetClassifier if np.isin(y, (0, 1)).all() else GlmnetRegressor
                lasso = kind(cv=self.cv, random_state=self.random_state).fit(X, y, weight, groups)
                chosen |= lasso.coef_.to_numpy() != 0
        return chosen + _correlations(X, Y, weight), max(int(chosen.sum()), self.min_features)


@dataclass(repr=False, eq=False)
class ForestScreener(_Screener):
    """Keeps the `k` columns with most impurity importance in a forest: `screen.randomForest`."""

    k: int = 10
    _: KW_ONLY
    n_estimators: int = 200
    random_state: Any = None

    def _score(self, X: Array, Y: Array, weight: Array, groups: Any) -> tuple[Array, int]:
        forest = RangerRegressor(n_estimators=self.n_estimators, random_state=self.random_state)
        importances = [forest.fit(X, y, weight).feature_importances_ for y in Y.T]
        return np.mean(importances, axis=0), self.k
