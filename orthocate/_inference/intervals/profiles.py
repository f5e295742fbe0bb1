"""An interval around each profile's prediction, from a posterior and one halving of the rows.

See "An interval for each profile" in docs/method.md for what it promises.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._estimands.estimand import Range
from orthocate._fitting.additive.likelihood import Regression
from orthocate._fitting.additive.model import Additive, fit_additive
from orthocate._fitting.record import Fitted, Predictor
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inputs.rows import with_frame
from orthocate._types import Array
from superlearn.toolkit import Finding, Found, Table, one_thread

# The half fits' squared distance from the full fit holds its variance, and part of its bias. It
# counts this much at the profile itself, and as much again on average over people.
_DISTANCE_WEIGHT = 0.75
# Variation that is too weak to learn is of the order of the average's error, and every fit may have
# shrunk it away. So that error's variance counts this many times.
_AVERAGE_WEIGHT = 3
# The additive model sees only part of what a fit has missed, so that part counts this many times.
_MISSED_WEIGHT = 2
# The halves' mean distance from the full fit is taken over at most so many rows.
_MOST_COMPARED = 10_000
_NO_INTERVAL = Finding(
    "no_interval",
    "caution",
    "The predictions get no interval: that needs at least four rows or groups of each arm, two in "
    "each half of the data, and an outcome that varies.",
)


@dataclass(frozen=True)
class Spread:
    """All that the intervals need beside the predictor. It holds nothing about any one row.

    `shifts` are the means by which the `halves` exceed the full fit. `common_variance` is the part
    that every profile has, and is NaN where the rows allow no interval. `missed` is the posterior
    of the variation that is left in the score once the predictions are taken from it.
    """

    halves: list[Predictor]
    shifts: Array
    common_variance: float
    freedom: float
    limits: Range
    missed: Additive | None = None

    @classmethod
    def of(cls, fitted: Fitted, halves: Sequence[Predictor]) -> "Spread":
        """From the record and its final stage's refits on halves of the rows."""
        assert fitted.predictor is not None
        limits = fitted.ranges.limits
        average = sandwich.mean(Evidence.of(fitted))
        if not halves or np.isnan(average.error[0]):
            return cls([], np.zeros(0), np.nan, np.nan, limits)
        modifiers, mass = with_frame(fitted.modifiers), fitted.rows.weight * fitted.score.weight
        full = fitted.predictor.predict(modifiers)
        at, counts = sample_by_mass(mass, _MOST_COMPARED)
        gaps = _gaps(halves, modifiers.take(at), full[at])
        shifts = np.average(gaps, axis=1, weights=counts)
        distance = np.average(_squared_distance(gaps, shifts), weights=counts)
        # Only a stack is made to have the orthogonal average. Any other fit may be off by this.
        curvature = fitted.rows.weight * fitted.score.curvature
        offset = curvature @ full / curvature.sum() - average.value[0]
        times = _AVERAGE_WEIGHT if fitted.rows.adjusted else 1  # without covariates nothing varies
        variance = _DISTANCE_WEIGHT * distance + times * average.error[0] ** 2 + offset**2
        missed = _missed(fitted, full) if fitted.rows.adjusted else None
        return cls(list(halves), shifts, float(variance), float(average.freedom[0]), limits, missed)

    def table(self, predictor: Predictor, modifiers: Table, level: float) -> Found[pd.DataFrame]:
        """Each row's prediction and its limits, all within the estimand's range."""
        full = predictor.predict(modifiers)
        margin = np.full(len(full), np.nan)
        if self.halves:
            distance = _squared_distance(_gaps(self.halves, modifiers, full), self.shifts)
            variance = _DISTANCE_WEIGHT * distance + self.common_variance
            if self.missed is not None:
                variance += _MISSED_WEIGHT * self.missed.mean_square(modifiers)
            margin = stats.t.ppf((1 + level) / 2, self.freedom) * np.sqrt(variance)
        value = full.clip(*self.limits)
        columns = {"value": value, "lower": value - margin, "upper": value + margin}
        table = pd.DataFrame(columns, modifiers.index).clip(*self.limits)
        return table, [] if self.halves else [_NO_INTERVAL]


def _missed(fitted: Fitted, predictions: Array) -> Additive:
    """The halves show nothing of a pattern that they both miss, but the score does.

    The prior is wide here, since an interval must hold even where effects vary unusually much.
    """
    score, rows = fitted.score, fitted.rows
    left = (score.psi - score.curvature * predictions) / np.where(score.weight > 0, score.weight, 1)
    with one_thread():
        regression = Regression.of(left, rows.sampling.weighted(rows.weight * score.weight))
        return fit_additive(fitted, regression, prior_scale=1).model


def sample_by_mass(mass: Array, most: int) -> tuple[Array, Array]:
    """At most so many rows' positions, and weights with which they stand for all the rows."""
    if len(mass) <= most:
        return np.arange(len(mass)), mass
    drawn = np.random.default_rng(0).choice(len(mass), most, p=mass / mass.sum())
    return np.unique(drawn, return_counts=True)


def _gaps(halves: Sequence[Predictor], modifiers: Table, full: Array) -> Array:
    """By half and row, how far the half's prediction exceeds the full fit's."""
    return np.array([half.predict(modifiers) - full for half in halves])


def _squared_distance(gaps: Array, shifts: Array) -> Array:
    """Each row's mean squared gap, once every half has the full fit's mean."""
    return np.mean((gaps.T - shifts) ** 2, axis=1)
