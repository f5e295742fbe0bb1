"""Intervals for risks: Wilson's on an effective count, combined by Zou and Donner's method.

docs/method.md gives the formulas, under "Risks".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import optimize, stats
from scipy.special import betaincinv, logit, ndtr

from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._types import Array, Scale
from superlearn.toolkit import kish

# The sandwich of a few events is mostly noise, so it is pooled with the binomial variance, which
# counts as this many events.
_PRIOR_EVENTS = 4
_LINKS = {"difference": np.asarray, "ratio": np.log, "odds_ratio": logit}


@dataclass(frozen=True)
class Risks:
    """One arm's risk, or two arms', each with the number of independent rows that it is worth.

    An outcome whose two values are not 0 and 1 has the mean `low` + `span` · risk. `estimate` is
    the arm's mean, or the arms' difference, before the risks were moved into [0, 1].
    """

    estimate: float
    risk: Array
    count: Array
    correlation: float
    freedom: float
    low: float
    span: float

    @classmethod
    def of(cls, whole: Evidence, arms: Sequence[Evidence], low: float, high: float) -> Self | None:
        """`whole` is the evidence of the difference, or of the one arm. None if it is too thin."""
        span = high - low
        found = _mean_of_seen(whole)
        size = np.array([_binomial_count(arm) for arm in arms])
        if np.isnan(found.error[0]) or not size.all():
            return None
        means = [found] if len(arms) == 1 else [_mean_of_seen(arm) for arm in arms]
        risk = np.clip([(mean.value[0] - low) / span for mean in means], 0, 1)
        variances = np.array([mean.covariance[0, 0] for mean in means])
        # The rarer outcome counts as the event. A variance times `to_events` is the number of
        # events times the design effect, which is finite even without any.
        events = size * np.minimum(risk, 1 - risk)
        to_events = (size / span) ** 2 / np.maximum(risk, 1 - risk)
        pooled = variances * to_events + _PRIOR_EVENTS
        if whole.sampling.clustered:
            # The prior events come in clusters as far as the seen ones do.
            apart = [_mean_of_seen(_unclustered(arm)) for arm in arms]
            unclustered = np.array([mean.covariance[0, 0] for mean in apart]) * to_events
            pooled += _PRIOR_EVENTS * np.fmax(pooled / (unclustered + _PRIOR_EVENTS) - 1, 0)
        design_effect = pooled / (events + _PRIOR_EVENTS)
        if not np.isfinite(design_effect).all():
            return None
        # Only the sandwich's share of a pooled variance has sampling error, or is correlated with
        # the other arm's.
        sandwich_share = 1 - _PRIOR_EVENTS / pooled
        mean_share = np.average(sandwich_share, weights=pooled / size**2)
        correlation = _correlation(variances, found.covariance[0, 0])
        return cls(
            estimate=found.value[0],
            risk=risk,
            count=size / design_effect,
            correlation=correlation * np.sqrt(sandwich_share.prod()),
            freedom=found.freedom[0] / max(mean_share, 1e-3) ** 2,
            low=low,
            span=span,
        )

    def row(self, value: float, level: float, scale: Scale = "difference") -> list[float]:
        """A row of a table of estimates, on the log scale for a ratio."""
        lower, upper = self.interval(level, scale)
        # The limits are about risks within their range, which those behind `value` may have left.
        return [value, self.error(scale), min(lower, value), max(upper, value), self.p_value(scale)]

    def interval(self, level: float, scale: Scale = "difference") -> tuple[float, float]:
        """The confidence limits, on the log scale for a ratio."""
        return self._limits(stats.t.ppf((1 + level) / 2, self.freedom), scale)

    def error(self, scale: Scale = "difference") -> float:
        """The standard error, on the log scale for a ratio. Half an event keeps it above zero."""
        risk = (self.risk * self.count + 0.5) / (self.count + 1)
        errors = self.span * np.sqrt(risk * (1 - risk) / self.count)
        mean = self.low + self.span * self.risk
        inverse_slope = {"difference": 1, "ratio": mean, "odds_ratio": mean * (1 - mean)}[scale]
        errors /= inverse_slope  # the delta method
        return float(errors[0]) if len(errors) == 1 else self._combine(*errors)

    def p_value(self, scale: Scale = "difference", null: float = 0) -> float:
        """One minus the level at which the interval just reaches `null`."""

        def distance(quantile: float) -> float:
            """From the interval to `null`; negative once that is inside."""
            lower, upper = self._limits(quantile, scale)
            return max(lower - null, null - upper)

        if not distance(0) > 0:
            return 1.0 if distance(0) <= 0 else np.nan
        for bracket in 2.0 ** np.arange(1, 14):
            if distance(bracket) < 0:
                return float(2 * stats.t.sf(optimize.brentq(distance, 0, bracket), self.freedom))
        return 0.0

    def _limits(self, quantile: float, scale: Scale) -> tuple[float, float]:
        """The interval at this quantile of t, on the log scale for a ratio."""
        risks = np.array([self.risk, *modified_wilson(self.risk, self.count, quantile)])
        if scale != "difference":  # far in the tails a limit rounds to 0 or 1
            risks = risks.clip(1e-300, 1 - 1e-16)
        centre, lower, upper = _LINKS[scale](self.low + self.span * risks)
        if len(centre) == 1:
            return float(lower[0]), float(upper[0])
        down, up = centre - lower, upper - centre
        value = centre[1] - centre[0]
        return value - self._combine(up[0], down[1]), value + self._combine(down[0], up[1])

    def _combine(self, first: float, second: float) -> float:
        """The margin of error of the arms' difference, from a margin for each arm."""
        return float(np.sqrt(max(first**2 + second**2 - 2 * self.correlation * first * second, 0)))


def _mean_of_seen(evidence: Evidence) -> Estimates:
    """The mean with no variance added for an unseen event, since Wilson's limits allow for that."""
    return sandwich.mean(replace(evidence, events=replace(evidence.events, squared_size=0)))


def _unclustered(evidence: Evidence) -> Evidence:
    return replace(evidence, sampling=evidence.sampling.unclustered(), cluster_variance=0)


def _binomial_count(evidence: Evidence) -> float:
    """The number of unweighted rows that would give an arm's risk as precisely as its own do.

    It is Kish's count of those whose outcome is known, unless events have weights of their own.
    """
    events = evidence.events
    weight = evidence.residual_weights * events.followed / events.uncensored_chance
    if not weight.any():
        return 0.0
    relative_weight = events.relative_weight(evidence.weight, evidence.arms)
    return kish(weight) / np.average(relative_weight, weights=(weight / weight.max()) ** 2)


def _correlation(variances: Array, variance_of_difference: float) -> float:
    """The correlation of two arms' means; 0 if there is one arm, or one does not vary."""
    if len(variances) == 1 or not variances.all():
        return 0.0
    covariance = (variances.sum() - variance_of_difference) / 2
    return float(np.clip(covariance / np.sqrt(variances).prod(), -1, 1))


def wilson(risk: Array, count: Array, quantile: float) -> tuple[Array, Array]:
    """Wilson's score limits, written so that a risk of 0 or 1 is exactly its own limit."""
    added = quantile**2 / count  # the pseudo-observations, as a share of the count

    def lower(share: Array) -> Array:
        root = np.sqrt(added * (share * (1 - share) + added / 4))
        return share**2 / np.maximum(share + added / 2 + root, 1e-300)

    return lower(risk), 1 - lower(1 - risk)


def modified_wilson(risk: Array, count: Array, quantile: float) -> tuple[Array, Array]:
    """Wilson's limits, but none nearer than the exact one-sided limit.

    With very few events, Wilson's own are too narrow (Brown, Cai and DasGupta).
    """
    lower, upper = wilson(risk, count, quantile)
    exact_lower, exact_upper = korn_graubard(risk, count, max(2 * ndtr(-quantile), 1e-100))
    return np.minimum(lower, exact_lower), np.maximum(upper, exact_upper)


def korn_graubard(risk: Array, count: Array, tail: Array | float) -> tuple[Array, Array]:
    """Clopper and Pearson's exact limits on an effective count, each missing by this chance."""

    def lower(events: Array) -> Array:
        return np.where(events < 1e-9, 0, betaincinv(events + 1e-12, count - events + 1, tail))

    return lower(risk * count), 1 - lower((1 - risk) * count)
