"""Platt's (1999) scaling: a logistic regression that turns fits of a 0/1 outcome into log odds."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from superlearn._types import Array
from superlearn.learners._case_control import weights_by_count
from superlearn.learners._linear import logistic_loss


def platt_scaling(
    held_out: Array, y: Array, weight: Array, steepest: float = np.inf
) -> tuple[float, float]:
    """Give the intercept, and the slope from 0 to `steepest`. `held_out` is for the first rows.

    Each class's labels move inwards by one row, in case the fits separate them. For that the
    classes weigh as much as they have rows, and the intercept is then corrected to their true
    weights, as in a case-control study.
    """
    totals = np.bincount(y.astype(int), weight)
    label, prior = y[: len(held_out)].astype(int), np.log(totals[1] / totals[0])
    centre, spread = held_out.mean(), held_out.std()
    if label.min() == label.max() or not spread > 0:
        return float(prior), 0.0
    counts, weight = np.bincount(label), weights_by_count(label, weight[: len(label)])
    target = np.where(label, (counts[1] + 1) / (counts[1] + 2), 1 / (counts[0] + 2))
    design = np.column_stack([np.ones(len(label)), (held_out - centre) / spread])

    def loss(coef: Array) -> tuple[float, Array]:
        linear = design @ coef
        gradient = (weight * (expit(linear) - target)) @ design
        return float(weight @ logistic_loss(target, linear)), gradient

    sampled = np.log(counts[1] / counts[0])
    bounds = [(-np.inf, np.inf), (0, steepest * spread)]
    level, slope = minimize(loss, [sampled, 0], jac=True, bounds=bounds, tol=1e-12).x
    return float(level + prior - sampled - slope * centre / spread), float(slope / spread)
