"""Linear or logistic ridge regressions on the first so many of some terms."""

import numpy as np
from scipy.special import expit, logit

from superlearn._types import Array
from superlearn.learners._base import Problem
from superlearn.learners._linear import logistic_deviance
from superlearn.learners._splines.forward import RIDGE

_MOST_STEPS = 25
_LEAST_GAIN = 0.01  # in the deviance
_LEAST_CHANCE = 1e-12


def nested_fits(design: Array, problem: Problem, sizes: Array) -> Array:
    """Give a column of coefficients for each number of terms in `sizes`, which rise.

    The first column of `design` is the intercept's, which is neither counted nor penalised.
    """
    y, weight, width = problem.y, problem.weight, design.shape[1]
    penalty = np.append(0, np.full(width - 1, RIDGE))
    widths, position = np.unique(np.minimum(sizes + 1, width), return_inverse=True)
    coef = np.zeros((width, len(widths)))
    if problem.binary:
        last = np.zeros(width)
        last[0] = logit(np.clip(np.average(y, weights=weight), _LEAST_CHANCE, 1 - _LEAST_CHANCE))
        for column, k in zip(coef.T, widths, strict=True):
            if np.ptp(y):
                last[:k] = _logistic_ridge(design[:, :k], y, weight, penalty[:k], last[:k])
            column[:] = last
    else:
        gram = design.T @ (design * weight[:, None]) + np.diag(penalty)
        moment = (weight * y) @ design
        for column, k in zip(coef.T, widths, strict=True):
            column[:k] = np.linalg.solve(gram[:k, :k], moment[:k])
    return coef[:, position]


def _logistic_ridge(design: Array, y: Array, weight: Array, penalty: Array, coef: Array) -> Array:
    """Newton's method from `coef`. A step is halved until the penalised deviance falls."""

    def loss(coef: Array) -> float:
        return logistic_deviance(y, design @ coef, weight) + float(penalty @ coef**2)

    for _ in range(_MOST_STEPS):
        chance = expit(design @ coef)
        curvature = weight * np.maximum(chance * (1 - chance), _LEAST_CHANCE)
        slope = (weight * (y - chance)) @ design - penalty * coef
        step = np.linalg.solve(design.T @ (design * curvature[:, None]) + np.diag(penalty), slope)
        before = loss(coef)
        while loss(coef + step) > before and step @ slope > _LEAST_GAIN:
            step /= 2
        coef = coef + step
        if step @ slope <= _LEAST_GAIN:
            break
    return coef
