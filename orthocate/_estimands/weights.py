"""The weight functions λ(π), with their slopes and curvatures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, expit

from orthocate._types import Array, WeightName

# The propensities at which weight functions are checked and compared.
_GRID = np.linspace(0.005, 0.995, 199)
# At so many of them a right derivative may differ from the numerical one, by sitting on a kink.
_MOST_KINKS = 4


@dataclass(frozen=True, repr=False)
class Weight:
    """Your own weight function: how much each propensity π counts in the target population.

    Pass it as a learner's `weight`. The learner then estimates the effect in the population in
    which a person counts λ(π) times. Calling a `Weight` on propensities gives λ at each.

    Parameters
    ----------
    function : callable
        λ, as a function of an array of propensities. It must be smooth, finite and not negative
        between 0 and 1, and not zero everywhere. To pickle a learner that holds the weight, define
        this function at the top level of a module.
    derivative : callable, optional
        λ′, likewise. It is checked against the numerical derivative, which is used in its absence.
    name : str, default="custom"
        What tables and reports call the weight.

    Examples
    --------
    >>> from orthocate.weights import Weight
    >>> sharper = Weight(lambda p: (p * (1 - p)) ** 2, name="squared overlap")
    >>> sharper([0.1, 0.5]).round(4).tolist()
    [0.0081, 0.0625]
    """

    function: Callable[[Array], ArrayLike]
    derivative: Callable[[Array], ArrayLike] | None = None
    name: str = "custom"

    def __post_init__(self) -> None:
        if not self(_GRID).any():
            raise ValueError("The weight function is zero everywhere.")
        if self.derivative is not None:
            given, numeric = slope(self, _GRID), _numeric_slope(self, _GRID)
            tolerance = 1e-3 * (np.abs(numeric) + self(_GRID).max())
            wrong = np.isnan(given) | (np.abs(given - numeric) > tolerance)
            if wrong.sum() > _MOST_KINKS:
                at = wrong.argmax()
                raise ValueError(
                    f"The derivative does not match the weight function: at π = {_GRID[at]:.3f} it "
                    f"is {given[at]:.4g}, not {numeric[at]:.4g}. Correct it, or leave it out."
                )

    def __repr__(self) -> str:
        return f"Weight({self.name})"

    def __call__(self, propensity: ArrayLike) -> Array:
        """Evaluate the weight function.

        Parameters
        ----------
        propensity : array-like
            Chances of treatment, between 0 and 1.

        Returns
        -------
        ndarray
            λ at each of them.
        """
        propensity = np.asarray(propensity, dtype=float)
        values = np.zeros_like(propensity) + self.function(propensity)  # it may give one number
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError("The weight function must be finite and not negative on (0, 1).")
        return values


def _numeric_slope(weight: Weight, propensity: Array) -> Array:
    """λ′ by central differences, with steps that stay well inside (0, 1)."""
    step = np.minimum(1e-6, np.minimum(propensity, 1 - propensity) / 100)
    above, below = propensity + step, propensity - step
    return (weight(above) - weight(below)) / (above - below)


def slope(weight: Weight, propensity: Array) -> Array:
    """The derivative λ′ at each propensity."""
    if weight.derivative is None:
        return _numeric_slope(weight, propensity)
    return np.zeros_like(propensity) + weight.derivative(propensity)


def curvature(weight: Weight, treatment: Array, propensity: Array) -> Array:
    """Each row's weight in the loss, ρ = λ + (A − π)λ′."""
    if weight.function is _overlap:  # exactly, also where the propensity is nearly 0 or 1
        return (treatment - propensity) ** 2
    value = weight(propensity)
    rho = value + (treatment - propensity) * slope(weight, propensity)
    # Rounding error, where the two terms cancel exactly, must not pass for a positive weight.
    return np.where(np.abs(rho) < 1e-8 * value, 0.0, rho)


def alike(first: Weight, second: Weight) -> bool:
    """Whether the two are the same function, whatever their names."""
    return bool(np.array_equal(first(_GRID), second(_GRID)))


# Pickled weights name the functions below, so these keep their names.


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
    """The smooth trimming weight, expit(θ(π − α)) − expit(θ(π − 1 + α))."""
    # λ is symmetric about ½, and on the lower half its two terms do not cancel.
    nearest = np.minimum(propensity, 1 - propensity)
    return expit(theta * (nearest - alpha)) - expit(theta * (nearest - 1 + alpha))


def _window_slope(alpha: float, theta: float, propensity: Array) -> Array:
    rise, fall = theta * (propensity - alpha), theta * (propensity - 1 + alpha)
    return theta * (expit(rise) * expit(-rise) - expit(fall) * expit(-fall))


def trimmed(alpha: float = 0.1, theta: float = 20.0) -> Weight:
    """Make a weight that smoothly leaves out the people with extreme propensities.

    It is λ(π) = expit(θ(π − α)) − expit(θ(π − 1 + α)), which is near 1 for propensities well
    between α and 1 − α, and falls toward 0 outside them. `weight="trimmed"` uses the defaults.

    Parameters
    ----------
    alpha : float, default=0.1
        α, where the weight falls off: at least 0, and below 0.5.
    theta : float, default=20.0
        θ, how steeply it does so: above 0. A sharper edge gives noisier estimates.

    Returns
    -------
    Weight
        To pass as a learner's `weight`.

    Examples
    --------
    >>> from orthocate.weights import trimmed
    >>> trimmed(0.2, theta=50)([0.05, 0.2, 0.5]).round(2).tolist()
    [0.0, 0.5, 1.0]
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


def resolve(weight: WeightName | Weight | Callable[[Array], ArrayLike]) -> Weight:
    """The `Weight` that a learner's `weight` parameter stands for."""
    if isinstance(weight, Weight):
        return weight
    if callable(weight):
        return Weight(weight)
    if not isinstance(weight, str) or weight not in NAMED:
        raise ValueError(f"weight must be one of {list(NAMED)} or a Weight, not {weight!r}.")
    return NAMED[weight]
