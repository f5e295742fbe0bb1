"""The elastic net with a cross-validated penalty, as R's `cv.glmnet` chooses it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from superlearn._inputs.design import standardisation
from superlearn._types import Array
from superlearn.learners._base import Classifier, Problem, Regressor
from superlearn.learners._lasso.elastic_net import gaussian_path, quiet_solver
from superlearn.learners._lasso.glum_path import quickest_logistic_path
from superlearn.learners._linear import LinearLearner, LinearModel

_SHORTEST_PATH = 5


@dataclass(frozen=True)
class _Path:
    """`coef` has a row per penalty, on the scale of the data, with the intercept first."""

    penalties: Array
    coef: Array

    def linear_predictor(self, X: Array, penalties: Array) -> Array:
        """At other penalties, interpolating between this path's own."""
        position = np.interp(-penalties, -self.penalties, np.arange(len(self.penalties)))
        below = position.astype(int)
        above = np.minimum(below + 1, len(self.penalties) - 1)
        share = (position - below)[:, None]
        coef = (1 - share) * self.coef[below] + share * self.coef[above]
        return X @ coef[:, 1:].T + coef[:, 0]


@dataclass(frozen=True)
class _TunedModel(LinearModel):
    penalty: float
    penalties: Array
    cv_mean: Array


@dataclass(repr=False, eq=False, kw_only=True)
class _Glmnet(LinearLearner):
    alpha: float = 1.0
    n_lambda: int = 100
    rule: str = "min"
    cv: Any = 10
    random_state: Any = None

    _cost = 3e-6

    @property
    def lambda_(self) -> Any:
        """The chosen penalty."""
        return self._per_class("penalty")

    @property
    def lambdas_(self) -> Any:
        """The penalties tried, largest first."""
        return self._per_class("penalties")

    @property
    def cv_mean_(self) -> Any:
        """The cross-validated mean deviance at each of `lambdas_`."""
        return self._per_class("cv_mean")

    def _solve(self, problem: Problem) -> _TunedModel:
        if not 0 <= self.alpha <= 1 or self.rule not in ("min", "1se"):
            raise ValueError("alpha must lie between 0 and 1, and rule must be 'min' or '1se'.")
        with quiet_solver():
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
        X, y, weight = problem.X, problem.y, problem.weight
        risks, sizes = [], []
        for fold in np.unique(problem.folds):
            test = problem.folds == fold
            path = self._path(X[~test], y[~test], weight[~test], problem.binary)
            linear, truth = path.linear_predictor(X[test], penalties), y[test, None]
            if problem.binary:
                loss = -2 * np.log(np.clip(expit((2 * truth - 1) * linear), 1e-5, 1 - 1e-5))
            else:
                loss = (truth - linear) ** 2
            risks.append(np.average(loss, axis=0, weights=weight[test]))
            sizes.append(weight[test].sum())
        mean = np.average(risks, axis=0, weights=sizes)
        variance = np.average((np.array(risks) - mean) ** 2, axis=0, weights=sizes)
        return mean, np.sqrt(variance / (len(sizes) - 1))

    def _path(self, X: Array, y: Array, weight: Array, binary: bool) -> _Path:
        share = weight / weight.sum()
        mean, scale = standardisation(X, share)
        X = (X - mean) / scale
        y_mean = share @ y
        largest = np.abs((share * (y - y_mean)) @ X).max() / max(self.alpha, 1e-3)
        if y.min() == y.max() or largest == 0:
            intercept = logit(np.clip(y_mean, 1e-9, 1 - 1e-9)) if binary else y_mean
            return _Path(np.zeros(1), np.r_[intercept, np.zeros(X.shape[1])][None])
        penalties = largest * np.geomspace(1, 1e-2 if X.shape[1] > len(y) else 1e-4, self.n_lambda)
        y_scale = 1.0 if binary else np.sqrt(share @ (y - y_mean) ** 2)
        solve = quickest_logistic_path if binary else gaussian_path
        rows, previous = [], 0.0
        for intercept, coef, explained in solve(
            X, y / y_scale, share, penalties / y_scale, self.alpha
        ):
            rows.append((intercept, coef))
            stalled = explained - previous < 1e-5 * (1 if binary else explained)
            if len(rows) >= _SHORTEST_PATH and (stalled or explained > 0.999):
                break
            previous = explained
        intercepts, coefs = (y_scale * np.array(part) for part in zip(*rows, strict=True))
        slopes = coefs / scale
        return _Path(penalties[: len(rows)], np.column_stack([intercepts - slopes @ mean, slopes]))


class GlmnetRegressor(_Glmnet, Regressor):
    """Minimises ½ mean_w (y − b − xβ)² + λ (α‖β‖₁ + ½(1 − α)‖β‖²): R's `SL.glmnet`.

    Columns and outcome are standardised first. `alpha` is R's (1 is the lasso, 0 ridge),
    `n_lambda` its `nlambda`, `cv` its `nfolds` or `foldid`, and `rule` picks `lambda.min` ("min")
    or `lambda.1se` ("1se").
    """


class GlmnetClassifier(_Glmnet, Classifier):
    """Minimises the mean logistic loss plus λ (α‖β‖₁ + ½(1 − α)‖β‖²): R's `SL.glmnet`.

    The arguments are those of `GlmnetRegressor`.
    """

    _python_seconds = 0.2
