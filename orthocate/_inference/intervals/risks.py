"""Intervals for risks: Wilson's on an effective count, combined by Zou and Donner's method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import optimize, stats
from scipy.special import betaincinv, logit, ndtr

from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.evidence import Evidence
from orthocate._types import Array

# The sandwich of a few events is mostly noise, so it is pooled with the binomial variance, which
# counts as this many events.
_PRIOR_EVENTS = 4
_LINKS = {"difference": np.asarray, "ratio": np.log, "odds_ratio": logit}


@dataclass(frozen=True)
class Risks:
    """One arm's risk, or two arms', each with the number of independent rows that it is worth.

    An outcome whose two values are not 0 and 1 has the mean `low` + `span` · risk.
    """

    risk: Array
    count: Array
    correlation: float
    freedom: float
    low: float
    span: float

    @classmethod
    def of(cls, arms: Sequence[Evidence], freedom: float, variance: float, ends: Array) -> Self:
        """`freedom` and `variance` are the sandwich's for the one arm, or for the difference."""
        low, span = ends[0], ends[1] - ends[0]
        means = [sandwich.mean(arm.without_unseen_events()) for arm in arms]
        risk = np.clip([(mean.value[0] - low) / span for mean in means], 0, 1)
        variances = np.array([mean.covariance[0, 0] for mean in means]) / span**2
        size = np.array([arm.kish_count() for arm in arms])
        events = size * np.minimum(risk, 1 - risk)
        # A variance times this is the events times the design effect, which is finite without any.
        to_events = size**2 / np.maximum(risk, 1 - risk)
        seen = variances * to_events
        unclustered = np.array(list(map(_unclustered_variance, arms))) / span**2 * to_events
        # The prior events come in clusters as far as the seen ones do.
        clustering = np.fmax((seen + _PRIOR_EVENTS) / (unclustered + _PRIOR_EVENTS), 1)
        pooled = seen + _PRIOR_EVENTS * clustering
        design_effect = pooled / (events + _PRIOR_EVENTS)
        correlation = 0.0
        if len(arms) == 2 and variances.all():
            covariance = (variances.sum() - variance / span**2) / 2
            correlation = np.clip(covariance / np.sqrt(variances.prod()), -1, 1)
            # The binomial parts of the pooled variances are independent.
            correlation *= np.sqrt(np.prod(1 - _PRIOR_EVENTS / pooled))
        # Only the sandwich's share of the arms' variances has sampling error.
        share = np.average(1 - _PRIOR_EVENTS / pooled, weights=pooled / size**2)
        freedom = freedom / max(share, 1e-3) ** 2
        return cls(risk, size / design_effect, float(correlation), freedom, low, span)

    def row(self, value: float, level: float, scale: str = "difference") -> list[float]:
        """A row of a table of estimates, on the log scale for a ratio."""
        lower, upper = self.interval(level, scale)
        # The limits are about risks within their range, which those behind `value` may have left.
        return [value, self.error(scale), min(lower, value), max(upper, value), self.p_value(scale)]

    def interval(self, level: float, scale: str = "difference") -> tuple[float, float]:
        return self._limits(stats.t.ppf((1 + level) / 2, self.freedom), scale)

    def error(self, scale: str = "difference") -> float:
        """The standard error, on the log scale for a ratio. Half an event keeps it above zero."""
        risk = (self.risk * self.count + 0.5) / (self.count + 1)
        errors, mean = self.span * np.sqrt(risk * (1 - risk) / self.count), self._mean(self.risk)
        slope = {"difference": 1, "ratio": mean, "odds_ratio": mean * (1 - mean)}[scale]
        return self._combine(errors / slope)

    def _limits(self, quantile: float, scale: str) -> tuple[float, float]:
        """The interval at this quantile of t, on the log scale for a ratio."""
        ends = np.array([self.risk, *modified_wilson(self.risk, self.count, quantile)])
        if scale != "difference":  # far in the tails a limit rounds to 0 or 1
            ends = ends.clip(1e-300, 1 - 1e-16)
        centre, lower, upper = _LINKS[scale](self._mean(ends))
        if len(centre) == 1:
            return float(lower[0]), float(upper[0])
        down, up, value = centre - lower, upper - centre, centre[1] - centre[0]
        return value - self._combine([up[0], down[1]]), value + self._combine([down[0], up[1]])

    def p_value(self, scale: str = "difference", null: float = 0) -> float:
        """One minus the level at which the interval just reaches `null`."""

        def outside(quantile: float) -> float:
            lower, upper = self._limits(quantile, scale)
            return max(lower - null, null - upper)

        if not outside(0) > 0:
            return 1.0 if outside(0) <= 0 else np.nan
        for furthest in 2.0 ** np.arange(1, 14):
            if outside(furthest) < 0:
                return float(2 * stats.t.sf(optimize.brentq(outside, 0, furthest), self.freedom))
        return 0.0

    def _mean(self, risk: Array) -> Array:
        return self.low + self.span * risk

    def _combine(self, distances: Sequence[float] | Array) -> float:
        if len(distances) == 1:
            return float(distances[0])
        first, second = distances
        return float(np.sqrt(max(first**2 + second**2 - 2 * self.correlation * first * second, 0)))


def _unclustered_variance(arm: Evidence) -> float:
    """Of the arm's mean, were its rows independent; NaN if they are."""
    if arm.groups is None:
        return np.nan
    rows = replace(arm.without_unseen_events(), groups=None, shared_noise=0.0)
    return float(sandwich.mean(rows).covariance[0, 0])


def wilson(risk: Array, count: Array, quantile: float) -> tuple[Array, Array]:
    """Wilson's score limits, written so that a risk of 0 or 1 is exactly its own limit."""
    added = quantile**2 / count

    def lower(share: Array) -> Array:
        root = np.sqrt(added * (share * (1 - share) + added / 4))
        return share**2 / np.maximum(share + added / 2 + root, 1e-300)

    return lower(risk), 1 - lower(1 - risk)


def modified_wilson(risk: Array, count: Array, quantile: float) -> tuple[Array, Array]:
    """Wilson's limits, but none nearer than the exact one-sided limit.

    His own make too much of a very few events (Brown, Cai and DasGupta).
    """
    lower, upper = wilson(risk, count, quantile)
    exact_lower, exact_upper = korn_graubard(risk, count, max(2 * ndtr(-quantile), 1e-100))
    return np.minimum(lower, exact_lower), np.maximum(upper, exact_upper)


def korn_graubard(risk: Array, count: Array, tail: Array | float) -> tuple[Array, Array]:
    """Clopper and Pearson's exact limits on an effective count, each missing by this chance."""

    def lower(events: Array) -> Array:
        return np.where(events < 1e-9, 0, betaincinv(events + 1e-12, count - events + 1, tail))

    return lower(risk * count), 1 - lower((1 - risk) * count)
