"""Automatic relevance determination: a scale for each column, by a Gaussian process's likelihood.

See Rasmussen and Williams, Gaussian Processes for Machine Learning, chapter 5.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from superlearn._types import Array
from superlearn.learners._kernel.ridge import distances

ROWS_FOR_RELEVANCE = 300  # a step's time grows with the cube of this
_STEPS = 15
# The scales start equal, with this root sum of squares.
_FIRST_LENGTH = 0.7
# A normal prior on their logarithms: how far its mean lies below the start, and its deviation.
_PRIOR_DROP, _PRIOR_DEVIATION = 1.0, 2.0
_LOG_SCALES = (-8.0, 2.0)
# Of the noise's variance over the kernel's.
_FIRST_LOG_NOISE, _LOG_NOISES = -2.5, (-12.0, 5.0)
_LEAST_WEIGHT = 1e-9


def relevances(scores: Array, y: Array, weight: Array, groups: Array | None) -> Array:
    """Give the factor for each column of standardised `scores`, near its posterior mode."""
    n_columns = scores.shape[1]
    # Without a random effect of each group, idle columns would be stretched to tell them apart.
    together = None if groups is None else groups[:, None] == groups
    start = np.full(n_columns, np.log(_FIRST_LENGTH / np.sqrt(max(n_columns, 1))))
    y = y - np.average(y, weights=weight)
    if not n_columns or not np.ptp(y):
        return np.exp(start)
    y, weight = y / np.abs(y).max(), np.maximum(weight / weight.mean(), _LEAST_WEIGHT)

    def loss(logs: Array) -> tuple[float, Array]:
        value, gradient = neg_log_likelihood(logs, scores, y, weight, together)
        off_prior = (logs[:n_columns] - start + _PRIOR_DROP) / _PRIOR_DEVIATION
        gradient[:n_columns] += off_prior / _PRIOR_DEVIATION
        return value + float(off_prior @ off_prior) / 2, gradient

    n_noises = 1 if groups is None else 2
    first = np.append(start, [_FIRST_LOG_NOISE] * n_noises)
    bounds = [_LOG_SCALES] * n_columns + [_LOG_NOISES] * n_noises
    found = minimize(
        loss, first, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": _STEPS}
    )
    return np.exp(found.x[:n_columns])


def neg_log_likelihood(
    logs: Array, scores: Array, y: Array, weight: Array, together: Array | None
) -> tuple[float, Array]:
    """Give it, up to a constant, and its gradient. The kernel's variance is profiled out.

    `logs` are those of the columns' scales, of the noise's variance at a weight of 1, and last, if
    `together` marks the pairs of rows in one group, of the variance of a group's effect.
    """
    scales, variances = np.split(np.exp(logs), [scores.shape[1]])
    points, noises = scores * scales, [np.diag(variances[0] / weight)]
    if together is not None:
        noises.append(variances[1] * together)
    distance = distances(points, points)
    np.fill_diagonal(distance, 0)
    decay = np.exp(-distance)
    factor, failed = lapack.dpotrf((1 + distance) * decay + sum(noises), lower=True)
    if failed:
        return np.inf, np.zeros(len(logs))
    inverse = lapack.dpotri(factor, lower=True)[0]
    inverse += np.tril(inverse, -1).T
    coef = inverse @ y
    variance = coef @ y / len(y)
    by_kernel = inverse - np.outer(coef, coef / variance)  # twice the derivative
    pull = by_kernel * decay
    by_scale = np.einsum("ij,ij->j", pull @ points, points) - pull.sum(axis=1) @ points**2
    value = len(y) * np.log(variance) / 2 + np.log(factor.diagonal()).sum()
    return float(value), np.append(by_scale, [np.vdot(by_kernel, noise) / 2 for noise in noises])
