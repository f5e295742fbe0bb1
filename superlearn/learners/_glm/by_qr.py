"""Unpenalised linear and logistic regression as R's `glm` solves them, by QR decompositions."""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.special import expit, logit

from superlearn._inputs.design import independent_columns, standardisation
from superlearn._types import Array
from superlearn.learners._linear import Matrix, logistic_deviance

# Under separation the likelihood has no maximum; like R, stop after this many steps.
_LOGISTIC_STEPS = 25


def fit_by_qr(X: Array, y: Array, weight: Array, binary: bool) -> tuple[float, Array]:
    """Give the intercept and slopes. Of collinear columns, the later ones get slope zero."""
    weight = weight / weight.mean()
    mean, scale = standardisation(X, weight)
    design = np.column_stack([np.ones(len(weight)), (X - mean) / scale])
    keep = independent_columns(design, weight)
    coef = np.zeros(len(keep))
    if binary:
        coef[keep] = logistic_regression(design[:, keep], y, weight, _least_squares)
    else:
        coef[keep] = _least_squares(design[:, keep], y, weight)
    slopes = coef[1:] / scale
    return coef[0] - mean @ slopes, slopes


def _least_squares(X: Array, y: Array, weight: Array) -> Array:
    root = np.sqrt(weight)
    return linalg.lstsq(X * root[:, None], y * root, lapack_driver="gelsy", check_finite=False)[0]


def logistic_regression(
    X: Matrix, y: Array, weight: Array, least_squares: Callable[[Matrix, Array, Array], Array]
) -> Array:
    """Fit by iteratively reweighted least squares, halving any step that raises the deviance.

    It starts and stops where R does, so that levels without events get R's coefficients.
    """
    linear = logit((weight * y + 0.5) / (weight + 1))
    coef, deviance = np.zeros(X.shape[1]), np.inf
    for _ in range(_LOGISTIC_STEPS):
        probability = expit(linear)
        variance = np.maximum(probability * (1 - probability), 1e-12)
        working = linear + (y - probability) / variance
        proposal, previous = least_squares(X, working, weight * variance), deviance
        for _ in range(30):
            linear = X @ proposal
            deviance = logistic_deviance(y, linear, weight)
            if deviance <= previous * (1 + 1e-12):
                break
            proposal = (coef + proposal) / 2
        coef = proposal
        if has_converged(previous, deviance):
            break
    return coef


def has_converged(previous: float, deviance: float) -> bool:
    """Apply R's rule for when to stop, to the deviances before and after a step."""
    return previous - deviance < 1e-8 * (deviance + 0.1)
