"""The paper's three errors of predicted effects, for simulations, where the truth is known."""

from typing import Any

import numpy as np

from superlearn.toolkit import check_alignment, read_numbers, read_weights

__all__ = ["mse", "mse_overlap", "mse_treated"]


def _error(true_effect: Any, predicted: Any, weight: Any) -> float:
    check_alignment(true_effect=true_effect, predicted=predicted, weight=weight)
    n_rows = len(true_effect)
    truth = read_numbers(true_effect, "true_effect", n_rows)
    error = read_numbers(predicted, "predicted", n_rows) - truth
    return float(np.average(error**2, weights=read_weights(weight, n_rows)))


def mse(true_effect: Any, predicted: Any) -> float:
    """The mean squared error over all rows."""
    return _error(true_effect, predicted, None)


def mse_treated(true_effect: Any, predicted: Any, treatment: Any) -> float:
    """The mean squared error over the treated rows."""
    return _error(true_effect, predicted, treatment)


def mse_overlap(true_effect: Any, predicted: Any, propensity: Any) -> float:
    """The mean squared error weighted by π(1 − π), with π the true propensity."""
    if isinstance(propensity, list | tuple):
        propensity = np.asarray(propensity)
    return _error(true_effect, predicted, propensity * (1 - propensity))
