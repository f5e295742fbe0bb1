"""The weight functions λ(π), with their slopes and curvatures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import entr, expit

from orthocate._types import Array

_Function = Callable[[Array], Any]
_GRID = np.linspace(0.005, 0.995, 199)


@dataclass(frozen=True, repr=False)
class Weight:
    """The user's own weight: any smooth λ(π) ≥ 0, as a function of an array of propensities.

    Without `derivative`, λ′ is found numerically; with it, it is checked against that. To pickle a
    learner that holds a weight, use functions defined at the top of a module.
    """

    function: _Function
    derivative: _Function | None = None
    name: str = "custom"

    def __post_init__(self) -> None:
        if not self(_GRID).any():
            raise ValueError("The weight function is zero everywhere.")
        if self.derivative is not None:
            given, numeric = slope(self, _GRID), _numeric_slope(self, _GRID)
            tolerance = 1e-3 * (np.abs(numeric) + self(_GRID).max())
            wrong = ~(np.abs(given - numeric) <= tolerance)
            if wrong.sum() > 4:  # a few points may sit on a kink
                at = wrong.argmax()
                raise ValueError(
                    f"The derivative does not match the weight function: at π = {_GRID[at]:.3f} it "
                    f"is {given[at]:.4g}, not {numeric[at]:.4g}. Correct it, or leave it out."
                )

    def __repr__(self) -> str:
        return f"Weight({self.name})"

    def __call__(self, propensity: Any) -> Array:
        """λ at each propensity."""
        propensity = np.asarray(propensity, dtype=float)
        values = self.function(propensity) + np.zeros_like(propensity)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError("The weight function must be finite and not negative on (0, 1).")
        return values


def _numeric_slope(weight: Weight, propensity: Array) -> Array:
    step = np.minimum(1e-6, np.minimum(propensity, 1 - propensity) / 100)
    above, below = propensity + step, propensity - step
    return (weight(above) - weight(below)) / (above - below)


def slope(weight: Weight, propensity: Array) -> Array:
    """λ′."""
    if weight.derivative is None:
        return _numeric_slope(weight, propensity)
    return weight.derivative(propensity) + np.zeros_like(propensity)


def curvature(weight: Weight, treatment: Array, propensity: Array) -> Array:
    """ρ = λ + (A − π)λ′."""
    if weight.function is _overlap:  # exactly, also where the propensity is nearly 0 or 1
        return (treatment - propensity) ** 2
    value, change = weight(propensity), (treatment - propensity) * slope(weight, propensity)
    # What is left of an exact cancellation must not pass for a positive weight.
    return np.where(np.abs(value + change) < 1e-8 * value, 0.0, value + change)


def alike(first: Weight, second: Weight) -> bool:
    return bool(np.array_equal(first(_GRID), second(_GRID)))


def _overlap(propensity: Array) -> Array:
    return propensity * (1 - propensity)


def _overlap_slope(propensity: Array) -> Array:
    return 1 - 2 * propensity


def _line(intercept: float, rise: float, propensity: Array) -> Array:
    return intercept + rise * propensity


def _entropy(propensity: Array) -> Array:
    return entr(propensity) + entr(1 - propensity)


def _entropy_slope(propensity: Array) -> Array:
    return np.log1p(-propensity) - np.log(propensity)


def _window(alpha: float, theta: float, propensity: Array) -> Array:
    # λ is symmetric about ½, and on the lower half its two terms do not cancel.
    nearest = np.minimum(propensity, 1 - propensity)
    return expit(theta * (nearest - alpha)) - expit(theta * (nearest - 1 + alpha))


def _window_slope(alpha: float, theta: float, propensity: Array) -> Array:
    rise, fall = theta * (propensity - alpha), theta * (propensity - 1 + alpha)
    return theta * (expit(rise) * expit(-rise) - expit(fall) * expit(-fall))


def trimmed(alpha: float = 0.1, theta: float = 20.0) -> Weight:
    """Smooth trimming: λ is near 1 for propensities between `alpha` and 1 − `alpha`, else near 0.

    A larger `theta` gives a sharper edge and noisier estimates.
    """
    if not (0 <= alpha < 0.5 and theta > 0):
        raise ValueError("trimmed needs 0 <= alpha < 0.5 and theta > 0.")
    return Weight(partial(_window, alpha, theta), partial(_window_slope, alpha, theta), "trimmed")


NAMED = {
    weight.name: weight
    for weight in (
        Weight(partial(_line, 1, 0), partial(_line, 0, 0), "uniform"),
        Weight(_overlap, _overlap_slope, "overlap"),
        Weight(partial(_line, 0, 1), partial(_line, 1, 0), "treated"),
        Weight(partial(_line, 1, -1), partial(_line, -1, 0), "controls"),
        Weight(_entropy, _entropy_slope, "entropy"),
        trimmed(),
    )
}


def resolve(weight: Any) -> Weight:
    if isinstance(weight, Weight):
        return weight
    if callable(weight):
        return Weight(weight)
    if not isinstance(weight, str) or weight not in NAMED:
        raise ValueError(f"weight must be one of {list(NAMED)} or a Weight, not {weight!r}.")
    return NAMED[weight]
