"""The paper's three errors of predicted effects, for simulations, where the truth is known."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from superlearn.toolkit import check_alignment, read_numbers, read_weights, warned

__all__ = ["mse", "mse_overlap", "mse_treated"]


def _weighted_mse(true_effect: Any, predicted: ArrayLike, weight: ArrayLike | None) -> float:
    check_alignment(true_effect=true_effect, predicted=predicted, weight=weight)
    n_rows = len(true_effect)
    truth, _ = read_numbers(true_effect, "true_effect", n_rows)
    error = read_numbers(predicted, "predicted", n_rows)[0] - truth
    return float(np.average(error**2, weights=warned(read_weights(weight, n_rows))))


def mse(true_effect: ArrayLike, predicted: ArrayLike) -> float:
    """The mean squared error over all rows.

    Parameters
    ----------
    true_effect, predicted : array-like of shape (n_rows,)
        Each row's true effect, and its predicted one.

    Returns
    -------
    float
        The mean of (predicted − true_effect)².
    """
    return _weighted_mse(true_effect, predicted, weight=None)


def mse_treated(true_effect: ArrayLike, predicted: ArrayLike, treatment: ArrayLike) -> float:
    """The mean squared error over the treated rows.

    Parameters
    ----------
    true_effect, predicted : array-like of shape (n_rows,)
        Each row's true effect, and its predicted one.
    treatment : array-like of shape (n_rows,)
        1 or True for the treated, 0 or False for the controls.

    Returns
    -------
    float
        The mean of (predicted − true_effect)² among the treated.
    """
    return _weighted_mse(true_effect, predicted, weight=treatment)


def mse_overlap(true_effect: ArrayLike, predicted: ArrayLike, propensity: ArrayLike) -> float:
    """The mean squared error under the overlap weight.

    Parameters
    ----------
    true_effect, predicted : array-like of shape (n_rows,)
        Each row's true effect, and its predicted one.
    propensity : array-like of shape (n_rows,)
        Each row's true chance of treatment, π.

    Returns
    -------
    float
        The mean of (predicted − true_effect)², weighted by π(1 − π).
    """
    # A Series stays one, so that its index is still checked.
    chance: Any = np.asarray(propensity) if isinstance(propensity, list | tuple) else propensity
    return _weighted_mse(true_effect, predicted, weight=chance * (1 - chance))
