"""Screeners: put one before a learner in a `Pipeline`, and it is fitted inside each fold.

They differ from scikit-learn's selectors in taking sample weights and groups, and in keeping a
least number of columns, as R's do. Any scikit-learn selector works in their place.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from superlearn._docstrings import shared_parameters
from superlearn._findings import warned
from superlearn._inputs.design import standardisation
from superlearn._inputs.memory import BYTES_PER_NUMBER, require
from superlearn._inputs.vectors import read_weights
from superlearn._types import Array, Folds, Seed
from superlearn.learners import GlmnetClassifier, GlmnetRegressor, RangerRegressor

__all__ = ["CorrelationScreener", "ForestScreener", "LassoScreener", "TTestScreener"]

_Groups: TypeAlias = ArrayLike | None


class _Screener(SelectorMixin, BaseEstimator):
    """Keeps the columns with the highest scores. A subclass supplies `_score`."""

    @shared_parameters
    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Score the columns, and choose those to keep.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_columns)
            Numbers without missing values. An ensemble imputes and encodes its covariates first.
        y : array-like of shape (n_rows,)
            The outcome. Text, any two values, and up to ten different integers count as classes.
        {sample_weight, groups}

        Returns
        -------
        self
            The fitted screener.
        """
        matrix, outcome = validate_data(self, X, y, dtype=float, ensure_min_samples=2)
        weight = warned(read_weights(sample_weight, len(outcome)))
        self.scores_, count = self._score(matrix, _as_columns(outcome), weight, groups)
        self._kept = np.argsort(-self.scores_, kind="stable")[:count]
        return self

    def _score(self, X: Array, Y: Array, weight: Array, groups: _Groups) -> tuple[Array, int]:
        """Each column's score, and how many columns to keep."""
        raise NotImplementedError

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self._kept)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _as_columns(y: Array) -> Array:
    """The outcome as a matrix: itself if continuous, or an indicator per class (one for two).

    As in scikit-learn, integers count as classes, but here only up to ten different ones.
    """
    labels, codes = np.unique(y, return_inverse=True)
    if len(labels) <= 2:
        return codes[:, None].astype(float)
    if y.dtype.kind == "f" or (y.dtype.kind in "iu" and len(labels) > 10):
        return y[:, None].astype(float)
    require(
        3 * BYTES_PER_NUMBER * len(y) * len(labels),  # they are standardised and weighted too
        f"y has {len(labels):,} classes. Their indicators",
        "Check that y is the right column, and not an identifier, or merge its rare classes.",
    )
    return (codes[:, None] == np.arange(len(labels))).astype(float)


def _correlations(X: Array, Y: Array, weight: Array) -> Array:
    """Each column's largest absolute weighted correlation with a column of Y."""
    x_mean, x_scale = standardisation(X, weight)
    y_mean, y_scale = standardisation(Y, weight)
    weighted = (Y - y_mean) / y_scale * (weight / weight.sum())[:, None]
    return np.abs(weighted.T @ ((X - x_mean) / x_scale)).max(axis=0)


@dataclass(repr=False, eq=False)
class CorrelationScreener(_Screener):
    """Keeps the columns that are correlated with y: R's `screen.corP` and `screen.corRank`.

    The test is Pearson's. Under weights it uses Kish's effective sample size.

    Parameters
    ----------
    k : int, optional
        Keep the `k` most correlated columns, and ignore the other settings.
    max_p : float, default=0.1
        Keep the columns with a two-sided p-value of this or less.
    min_features : int, default=2
        Keep at least this many.

    Attributes
    ----------
    scores_ : ndarray of shape (n_columns,)
        The absolute correlation with y or, beyond two classes, the largest with any class.
    """

    k: int | None = None
    _: KW_ONLY
    max_p: float = 0.1
    min_features: int = 2

    def _score(self, X: Array, Y: Array, weight: Array, groups: _Groups) -> tuple[Array, int]:
        correlation = _correlations(X, Y, weight)
        if self.k is not None:
            return correlation, self.k
        effective_size = weight.sum() ** 2 / (weight @ weight)
        df = max(effective_size - 2, 1)
        t = correlation * np.sqrt(df / np.maximum(1 - correlation**2, 1e-15))
        passed = 2 * stats.t.sf(t, df) <= self.max_p
        return correlation, max(int(passed.sum()), self.min_features)


@dataclass(repr=False, eq=False)
class TTestScreener(_Screener):
    """Keeps the columns that differ most between classes, by pooled t-test: R's `screen.ttest`.

    Parameters
    ----------
    k : int, default=2
        How many columns to keep.

    Attributes
    ----------
    scores_ : ndarray of shape (n_columns,)
        The absolute correlation with the class, which ranks the columns as the t statistic does.
    """

    k: int = 2

    def _score(self, X: Array, Y: Array, weight: Array, groups: _Groups) -> tuple[Array, int]:
        if not np.isin(Y, (0, 1)).all():
            raise ValueError("TTestScreener needs classes. Use CorrelationScreener for numbers.")
        # The t statistic grows with the correlation with the class, so they rank alike.
        return _correlations(X, Y, weight), self.k


@shared_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class LassoScreener(_Screener):
    """Keeps the columns with a non-zero coefficient in the lasso: R's `screen.glmnet`.

    Parameters
    ----------
    min_features : int, default=2
        If the lasso keeps fewer, the most correlated of the other columns are added.
    cv : int, splitter, or one fold label per row, default=10
        The folds that choose the lasso's penalty.
    {random_state}

    Attributes
    ----------
    scores_ : ndarray of shape (n_columns,)
        The absolute correlation with y, plus 1 if the lasso keeps the column.
    """

    min_features: int = 2
    cv: Folds = 10
    random_state: Seed = None

    def _score(self, X: Array, Y: Array, weight: Array, groups: _Groups) -> tuple[Array, int]:
        chosen = np.zeros(X.shape[1], dtype=bool)
        for y in Y.T:
            if np.ptp(y[weight > 0]):
                kind = GlmnetClassifier if np.isin(y, (0, 1)).all() else GlmnetRegressor
                lasso = kind(cv=self.cv, random_state=self.random_state).fit(X, y, weight, groups)
                chosen |= lasso.coef_.to_numpy() != 0
        scores = np.where(chosen, 1, 0) + _correlations(X, Y, weight)
        return scores, max(int(chosen.sum()), self.min_features)


@shared_parameters
@dataclass(repr=False, eq=False)
class ForestScreener(_Screener):
    """Keeps the most important columns of a random forest: R's `screen.randomForest`.

    Parameters
    ----------
    k : int, default=10
        How many columns to keep.
    n_estimators : int, default=200
        The number of trees.
    {random_state}

    Attributes
    ----------
    scores_ : ndarray of shape (n_columns,)
        The impurity importance. Beyond two classes, its mean over one forest per class.
    """

    k: int = 10
    _: KW_ONLY
    n_estimators: int = 200
    random_state: Seed = None

    def _score(self, X: Array, Y: Array, weight: Array, groups: _Groups) -> tuple[Array, int]:
        forest = RangerRegressor(n_estimators=self.n_estimators, random_state=self.random_state)
        importances = [forest.fit(X, y, weight).feature_importances_ for y in Y.T]
        return np.mean(importances, axis=0), self.k
