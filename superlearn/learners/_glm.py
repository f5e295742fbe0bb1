"""Unpenalised linear and logistic regression."""

import numpy as np
from scipy import linalg
from scipy.special import expit, logit

from superlearn._inputs.design import independent_columns, standardisation
from superlearn._types import Array
from superlearn.learners._base import Classifier, Problem, Regressor
from superlearn.learners._linear import LinearLearner, LinearModel, logistic_deviance

# Under separation the likelihood has no maximum; like R, stop after this many steps.
_MAX_STEPS = 25


class _GLM(LinearLearner):
    _coding = "contrasts"

    def _solve(self, problem: Problem) -> LinearModel:
        return fit_glm(problem.X, problem.y, problem.weight, problem.binary)


def fit_glm(X: Array, y: Array, weight: Array, binary: bool) -> LinearModel:
    weight = weight / weight.mean()
    mean, scale = standardisation(X, weight)
    design = np.column_stack([np.ones(len(weight)), (X - mean) / scale])
    keep = independent_columns(design, weight)
    coef = np.zeros(len(keep))
    coef[keep] = (_logistic if binary else _least_squares)(design[:, keep], y, weight)
    slopes = coef[1:] / scale
    return LinearModel(coef[0] - mean @ slopes, slopes, binary)


def _least_squares(X: Array, y: Array, weight: Array) -> Array:
    root = np.sqrt(weight)
    return linalg.lstsq(X * root[:, None], y * root, lapack_driver="gelsy", check_finite=False)[0]


def _logistic(X: Array, y: Array, weight: Array) -> Array:
    """Iteratively reweighted least squares, halving any step that raises the deviance."""
    linear = logit((weight * y + 0.5) / (weight + 1))
    coef, deviance = np.zeros(X.shape[1]), np.inf
    for _ in range(_MAX_STEPS):
        probability = expit(linear)
        variance = np.maximum(probability * (1 - probability), 1e-12)
        proposal = _least_squares(X, linear + (y - probability) / variance, weight * variance)
        previous = deviance
        for _ in range(30):
            linear = X @ proposal
            deviance = logistic_deviance(y, linear, weight)
            if deviance <= previous * (1 + 1e-12):
                break
            proposal = (coef + proposal) / 2
        coef = proposal
        if previous - deviance < 1e-8 * (deviance + 0.1):
            break
    return coef


class GLMRegressor(_GLM, Regressor):
    """Minimises Σ w (y − b − xβ)²: R's `SL.glm`. Of collinear columns, later ones get β = 0."""


class GLMClassifier(_GLM, Classifier):
    """Maximises the weighted logistic likelihood: R's `SL.glm` with `binomial()`.

    Of collinear columns, later ones get β = 0.
    """
