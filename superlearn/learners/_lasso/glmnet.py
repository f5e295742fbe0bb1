"""The elastic net with a cross-validated penalty, as R's `cv.glmnet` chooses it.

The regressor and the classifier share these parameters:

alpha : float
    α, the lasso's share of the penalty: 1 is the lasso and 0 is ridge regression. R's `alpha`.
n_lambda : int
    The most values of λ to try. They are log-spaced, from the smallest that makes every slope zero
    down to 1e-4 of it (1e-2 if columns outnumber rows). For that start, α counts as at least 0.001.
    R's `nlambda`.
rule : {"min", "1se"}
    Whether λ has the least cross-validated deviance, or is the largest within a standard error of
    that. R's `lambda.min` and `lambda.1se`, or `useMin` in `SL.glmnet`.
cv : int, splitter, or one fold label per row
    The folds that choose λ. R's `nfolds` or `foldid`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from superlearn._docstrings import share_parameters
from superlearn._inputs.design import standardisation
from superlearn._parallel.threads import one_thread
from superlearn._types import Array, Folds, Seed
from superlearn.learners._base import Classifier, Problem, Regressor
from superlearn.learners._lasso import elastic_net
from superlearn.learners._linear import LinearLearner, LinearModel, Matrix

_SHORTEST_PATH = 5
# A column is sparse if no more than this share of it is non-zero, as with most dummies.
_SPARSE_SHARE = 0.2
# Rows × sparse columns² from which a logistic path is quicker if it skips their zeros.
_LARGE_WORK = 1e8


@dataclass(frozen=True)
class _Path:
    """`coef` has a row per penalty, on the scale of the data, with the intercept first."""

    penalties: Array
    coef: Array

    def linear_predictor(self, X: Array, penalties: Array) -> Array:
        """Predict at other penalties, a column each, by interpolating between this path's own."""
        coef = np.array([np.interp(-penalties, -self.penalties, term) for term in self.coef.T])
        return X @ coef[1:] + coef[0]


@dataclass(frozen=True)
class _TunedModel(LinearModel):
    penalty: float
    penalties: Array
    cv_mean: Array


def _for_reweighting(X: Array, n_sparse: int) -> Matrix:
    """Store X in the form whose weighted Gram matrix is the quickest to compute."""
    if len(X) <= X.shape[1] or len(X) * n_sparse**2 < _LARGE_WORK:
        return np.asfortranarray(X)
    import tabmat

    return tabmat.from_csc(sparse.csc_matrix(X), threshold=_SPARSE_SHARE)


@dataclass(repr=False, eq=False, kw_only=True)
class _Glmnet(LinearLearner):
    alpha: float = 1.0
    n_lambda: int = 100
    rule: Literal["min", "1se"] = "min"
    cv: Folds = 10
    random_state: Seed = None

    _cost = 3e-6

    @property
    def lambda_(self) -> float | list[float]:
        """The chosen penalty; beyond two classes, one for each."""
        return self._per_class("penalty")

    @property
    def lambdas_(self) -> Array | list[Array]:
        """The penalties tried, largest first."""
        return self._per_class("penalties")

    @property
    def cv_mean_(self) -> Array | list[Array]:
        """The cross-validated mean deviance at each of `lambdas_`."""
        return self._per_class("cv_mean")

    def _solve(self, problem: Problem) -> _TunedModel:
        if not 0 <= self.alpha <= 1 or self.rule not in ("min", "1se"):
            raise ValueError("alpha must lie between 0 and 1, and rule must be 'min' or '1se'.")
        path = self._path(problem.X, problem.y, problem.weight, problem.binary)
        mean, error = self._cross_validate(problem, path.penalties)
        best = int(mean.argmin())
        if self.rule == "1se":
            best = int(np.argmax(mean <= mean[best] + error[best]))
        coef = path.coef[best]
        return _TunedModel(
            coef[0], coef[1:], problem.binary, path.penalties[best], path.penalties, mean
        )

    def _cross_validate(self, problem: Problem, penalties: Array) -> tuple[Array, Array]:
        """Give the mean held-out deviance at each penalty, and its standard error."""
        X, y, weight = problem.X, problem.y, problem.weight
        risks, sizes = [], []
        for fold in np.unique(problem.folds):
            test = problem.folds == fold
            path = self._path(X[~test], y[~test], weight[~test], problem.binary)
            linear, truth = path.linear_predictor(X[test], penalties), y[test, None]
            if problem.binary:
                likelihood = expit(np.where(truth == 1, linear, -linear))
                loss = -2 * np.log(np.clip(likelihood, 1e-5, 1 - 1e-5))
            else:
                loss = (truth - linear) ** 2
            risks.append(np.average(loss, axis=0, weights=weight[test]))
            sizes.append(weight[test].sum())
        mean = np.average(risks, axis=0, weights=sizes)
        variance = np.average((np.array(risks) - mean) ** 2, axis=0, weights=sizes)
        return mean, np.sqrt(variance / (len(sizes) - 1))

    def _path(self, X: Array, y: Array, weight: Array, binary: bool) -> _Path:
        """Fit at decreasing penalties, until by R's rule the deviance has stopped falling."""
        share = weight / weight.sum()
        centre, scale = standardisation(X, share)
        is_sparse = np.count_nonzero(X, axis=0) <= _SPARSE_SHARE * len(X)
        centre[is_sparse] = 0  # their zeros stay zeros, and the intercept makes up for it
        X = (X - centre) / scale
        y_mean = share @ y
        largest = np.abs((share * (y - y_mean)) @ X).max() / max(self.alpha, 1e-3)
        if y.min() == y.max() or largest == 0:
            intercept = logit(np.clip(y_mean, 1e-9, 1 - 1e-9)) if binary else y_mean
            return _Path(np.zeros(1), np.r_[intercept, np.zeros(X.shape[1])][None])
        penalties = largest * np.geomspace(1, 1e-2 if X.shape[1] > len(y) else 1e-4, self.n_lambda)
        if binary:
            y_scale, X = 1.0, _for_reweighting(X, int(is_sparse.sum()))
            fits = elastic_net.logistic_path(X, y, share, penalties, self.alpha)
        else:
            y_scale = np.sqrt(share @ (y - y_mean) ** 2)
            fits = elastic_net.gaussian_path(X, y / y_scale, share, penalties / y_scale, self.alpha)
        rows, previous = [], 0.0
        # The thread limit is set anew, since tabmat brings its own OpenMP.
        with elastic_net.quiet_solver(), one_thread():
            for intercept, coef, explained in fits:
                slopes = coef / scale
                rows.append(y_scale * np.append(intercept - slopes @ centre, slopes))
                stalled = explained - previous < 1e-5 * (1 if binary else explained)
                if len(rows) >= _SHORTEST_PATH and (stalled or explained > 0.999):
                    break
                previous = explained
        return _Path(penalties[: len(rows)], np.array(rows))


@share_parameters(__doc__)
class GlmnetRegressor(_Glmnet, Regressor):
    """Minimises Σ w (y − b − xβ)² / (2 Σ w) + λ (α‖β‖₁ + ½(1 − α)‖β‖² / s): R's `SL.glmnet`.

    The columns x are standardised, s is the outcome's standard deviation, and λ is chosen by
    cross-validation.

    Parameters
    ----------
    {alpha, n_lambda, rule, cv, random_state}

    Attributes
    ----------
    coef_ : Series
        The slopes by term, in the columns' own units.
    intercept_ : float
        The intercept.
    lambda_ : float
        The chosen λ.
    lambdas_, cv_mean_ : ndarray
        The values of λ that were tried, and the cross-validated mean squared error at each. R's
        `lambda` and `cvm`.
    """


@share_parameters(__doc__)
class GlmnetClassifier(_Glmnet, Classifier):
    """Minimises Σ w (log(1 + exp η) − y η) / Σ w + λ (α‖β‖₁ + ½(1 − α)‖β‖²), with η = b + xβ.

    This is R's `SL.glmnet` with `binomial()`. The columns x are standardised, and λ is chosen by
    cross-validation. Beyond two classes, each is fitted against the rest.

    Parameters
    ----------
    {alpha, n_lambda, rule, cv, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    coef_ : Series or DataFrame
        The slopes of the log odds by term, in the columns' own units.
    intercept_ : float or list
        The intercept.
    lambda_ : float or list
        The chosen λ.
    lambdas_, cv_mean_ : ndarray or list
        The values of λ that were tried, and the cross-validated mean deviance at each. R's
        `lambda` and `cvm`.
    """

    _python_seconds = 0.2
