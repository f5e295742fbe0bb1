"""All that a variance needs: a score, how its rows were sampled, and a working model of them.

Two things that the sandwich cannot see are measured here too: events that did not happen to occur,
and the outcome model's error where an arm has no rows. See "Intervals" in docs/method.md.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from orthocate._estimands.rare_events import RareEvents
from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._types import Array
from superlearn.toolkit import Sampling

# Beyond an arm's rows, the outcome model is taken to be as precise as the mean of this many rows.
_EXTRAPOLATION_SIZE = 2


@dataclass(frozen=True)
class Evidence:
    """A score with its sampling design.

    Attributes
    ----------
    score, sampling
        The score, and its rows' sample weights w and units.
    arms
        For each arm that the score relies on, a mask of its rows that have an outcome.
    unreached
        For each arm, a mask of the rows less likely to be in it than any row that is.
    residual
        The outcome model's residuals, in the unit of this score: for a log ratio, say, they are
        divided by their arm's mean.
    noise, cluster_variance
        The working model, which sets the small-sample correction: the variance of each row's
        ψ − ρĝ, and that of a random effect which a cluster's rows share.
    events
        What one more event would do.
    orthogonal
        Whether the score allows intervals at all.
    """

    score: Score
    sampling: Sampling
    arms: Array
    unreached: Array
    residual: Array
    noise: Array
    cluster_variance: float
    events: RareEvents
    orthogonal: bool

    @classmethod
    def of(cls, fitted: Fitted, score: Score | None = None) -> Self:
        """The evidence of the record's own score, or of another score on the same rows."""
        rows, arms = fitted.rows, fitted.compared
        score = fitted.score if score is None else score
        average = rows.weight @ score.psi / (rows.weight @ score.curvature or 1)
        mass = rows.weight * score.curvature
        influence = rows.weight * (score.psi - score.curvature * average)
        return cls(
            score=score,
            sampling=rows.sampling,
            arms=arms.members,
            unreached=arms.unreached(rows.sampling, fitted.score.weight),
            residual=replace(score, residual_weight=fitted.score.residual_weight).residual,
            noise=_row_variances(score, average, rows.weight, arms.members, arms.events),
            cluster_variance=rows.sampling.cluster_variance(influence, mass),
            events=arms.events,
            orthogonal=fitted.estimand.has_intervals(rows),
        )

    def take(self, at: Array | slice) -> Self:
        """Those rows alone, with the working model that was fitted to all."""
        taken: dict[str, Any] = {
            name: part[..., at] if isinstance(part, np.ndarray) else part.take(at)
            for name, part in vars(self).items()
            if isinstance(part, np.ndarray | Score | Sampling | RareEvents)
        }
        return replace(self, **taken)

    def weighted(self, weight: Array) -> Self:
        """The same, with these sample weights instead."""
        return replace(self, sampling=self.sampling.weighted(weight))

    @property
    def weight(self) -> Array:
        return self.sampling.weight

    @property
    def residual_weights(self) -> Array:
        """The absolute weight of each row's residual in Σwψ."""
        return np.abs(self.weight * self.score.weight * self.score.residual_weight)

    @property
    def event_weights(self) -> Array:
        """The same, of an event that fell on each row."""
        return self.residual_weights * self.events.relative_weight(self.weight, self.arms)

    def fewest(self, rows: Array | bool = True) -> int:
        """The number of units that the smallest arm has within this mask."""
        return min(self.sampling.count(rows & arm) for arm in self.arms)

    def unseen_events(self, multiplier: Array) -> Array:
        """For each arm, the variance that one more event would add to Σ multiplier·w·ψ.

        An arm without events has almost no residuals, and would otherwise look certain. The event
        falls on a typical row: each factor of a row's weight is averaged over the arm, in
        proportion to the squared multiplier.
        """
        variances, weights = np.zeros(len(self.arms)), self.event_weights
        for position, arm in enumerate(self.arms & (self.weight > 0)):
            squares = multiplier[arm] ** 2
            if self.events.squared_size and squares.any():
                factors = [squares, weights[arm] ** 2, 1 / self.events.uncensored_chance[arm]]
                square, squared_weight, censoring = np.average(factors, axis=1, weights=squares)
                variances[position] = square * squared_weight * censoring**2
        return self.events.squared_size * variances

    def extrapolation_errors(self, multiplier: Array) -> Array:
        """For each arm, the signed standard error of its unreached rows' part of Σ multiplier·w·ψ.

        Those rows rest on the outcome model alone, and the sandwich cannot see its error there.
        """
        errors = np.zeros(len(self.arms))
        share = multiplier * self.weight * self.score.weight
        for position, (arm, unreached) in enumerate(zip(self.arms, self.unreached, strict=True)):
            if unreached.any() and share[arm].any():
                variance = np.average(self.residual[arm] ** 2, weights=share[arm] ** 2)
                errors[position] = share[unreached].sum() * np.sqrt(variance / _EXTRAPOLATION_SIZE)
        return errors


def _row_variances(
    score: Score, average: float, weight: Array, arms: Array, events: RareEvents
) -> Array:
    """The working variance of each row's ψ − ρĝ, which is λα·residual + ρ·(m − ĝ).

    Here α is the residual's inverse weight, and ĝ the `average`. The pair (residual, m − ĝ) is
    given its arm's second moments, with one more event. Rows in no arm form one more stratum. The
    residuals' variance is mostly the events', and so counts with the weight that those have.
    """
    pairs = np.array([score.residual, score.plug_in - average])
    factors = np.array([score.weight * score.residual_weight, score.curvature], dtype=float)
    relative_weight = events.relative_weight(weight, arms)
    factors[0] *= np.sqrt(relative_weight)
    variances = np.zeros(len(weight))
    for stratum in [*arms, ~arms.any(axis=0)]:
        own = stratum & (weight > 0)
        if own.any():
            moments = (pairs[:, own] * weight[own]) @ pairs[:, own].T / weight[own].sum()
            one_event = np.average(relative_weight[own], weights=weight[own]) / own.sum()
            moments[0, 0] += events.squared_size * one_event
            variances[own] = np.einsum("ji,jk,ki->i", factors[:, own], moments, factors[:, own])
    return np.maximum(variances, 0)
