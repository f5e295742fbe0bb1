"""The nearest curves that are possible. The truth is possible, so they are no further from it."""

import numpy as np
from scipy.optimize import isotonic_regression

from orthocate._types import Array

_BISECTIONS = 60


def monotone(curve: Array, *, rising: bool) -> Array:
    """The nearest curve that never falls, or never rises. NaN stay as they are."""
    nearest, known = np.array(curve, dtype=float), ~np.isnan(curve)
    nearest[known] = isotonic_regression(nearest[known], increasing=rising).x
    return nearest


def cumulative_incidences(curves: Array) -> Array:
    """The nearest curves, a row each, that never fall and never sum above one.

    Rising curves need that bound only at their ends. Its Lagrange multiplier pulls every end down
    by the same amount before the isotonic regression, and is found by bisection.
    """

    def pulled(multiplier: float) -> Array:
        lowered = np.column_stack([curves[:, :-1], curves[:, -1] - multiplier])
        return np.array([monotone(curve, rising=True) for curve in lowered]).clip(0, None)

    low, high = 0.0, float(np.abs(curves).sum())
    if not pulled(low)[:, -1].sum() > 1:
        return pulled(low)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if pulled(middle)[:, -1].sum() > 1 else (low, middle)
    return pulled(high)
