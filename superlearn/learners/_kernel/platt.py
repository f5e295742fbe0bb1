"""Platt's (1999) scaling: a logistic regression that turns fits of a 0/1 outcome into log odds."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from superlearn._types import Array
from superlearn.learners._linear import logistic_loss


def platt_scaling(
    held_out: Array, y: Array, weight: Array, steepest: float = np.inf
) -> tuple[float, float]:
    """Give the intercept, and the slope from 0 to `steepest`. `held_out` is for the first rows.

    About one row's weight moves from each class to the other, in case the fits separate them. That
    row is of the lighter class, so that an event which the weights make rare stays rare.
    """
    totals = np.bincount(y.astype(int), weight)
    share, label = totals[1] / totals.sum(), y[: len(held_out)].astype(int)
    # In these units, a slope of one agrees with the fits near their mean.
    variance = max(share * (1 - share), 1e-12)
    found = [logit(np.clip(share, 1e-12, 1 - 1e-12)), min(1, steepest * variance)]
    if label.min() < label.max():
        weight = weight[: len(label)]
        weight = weight * (totals / np.bincount(label, weight))[label]  # as among all the rows
        moved = np.min(totals / (np.bincount(label) + 2))
        target = np.where(label, 1 - moved / totals[1], moved / totals[0])
        design = np.column_stack([np.ones(len(label)), (held_out - share) / variance])
        weight /= totals.min()

        def loss(coef: Array) -> tuple[float, Array]:
            linear = design @ coef
            gradient = (weight * (expit(linear) - target)) @ design
            return float(weight @ logistic_loss(target, linear)), gradient

        bounds = [(-np.inf, np.inf), (0, steepest * variance)]
        found = minimize(loss, found, jac=True, bounds=bounds, tol=1e-12).x
    level, slope = found
    return float(level - slope * share / variance), float(slope / variance)
