"""The grids of time on which hazards are learned and used. Pure functions of arrays.

There are two grids. The *steps* are the observed times before the horizon, and the horizon. The
*intervals* are a few runs of steps, on which the models learn hazards. Each interval's hazard is
then spread over its steps as the hazard of all rows together is, and the score is summed over the
steps. So censoring inside an interval causes no bias, and times that are discrete stay exact.

A row *exits* by its event, of whatever cause, or by being censored.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from orthocate._estimands.score import NEAR_ZERO
from orthocate._types import Array

ExitKind = Literal["event", "censoring"]

# With more distinct times than this, the steps are so many quantiles of them.
_MOST_STEPS = 1000
# Where times have to be merged, an interval is to hold at least so many exits on average.
_EXITS_PER_INTERVAL = 10


@dataclass(frozen=True)
class Intervals:
    """The wide intervals of one kind of exit.

    For each step, `of_step` is its interval and `share` its part of that interval's hazard. For
    each row, `steps_at_risk` counts the steps at which it could exit so; `exits` says if it did.
    `hazard` is each interval's, of all rows together.
    """

    of_step: Array
    share: Array
    steps_at_risk: Array
    exits: Array
    hazard: Array

    @property
    def count(self) -> int:
        return int(self.of_step[-1]) + 1

    def person_periods(self) -> tuple[Array, Array, Array, Array]:
        """The training rows of a discrete-time hazard model: one per person and interval at risk.

        Gives each one's person, interval, exit indicator and weight. The weight is the share of
        the interval's hazard that the person was exposed to, or 1 if they exited in it.
        """
        # Each interval's shares sum to 1, so 2.5 is two whole intervals and half of the third.
        exposure = np.append(0, np.cumsum(self.share))[self.steps_at_risk]
        # The rounding drops the slivers of intervals that floating-point sums leave.
        weight = np.clip(exposure[:, None] - np.arange(self.count), 0, 1).round(9)
        exited = np.zeros(weight.shape)
        exited[self.exits, self.of_step[self.steps_at_risk[self.exits] - 1]] = 1
        weight = np.maximum(weight, exited)
        person, interval = np.nonzero(weight)
        return person, interval, exited[person, interval], weight[person, interval]

    def step_hazards(self, predicted: Array) -> Iterator[Array | float]:
        """Everyone's hazard at each step in turn, from a column of hazards for each interval."""
        log_survival = np.log1p(-np.clip(predicted, 0, 1 - NEAR_ZERO)).T.copy()
        for interval, share in zip(self.of_step, self.share, strict=True):
            yield -np.expm1(share * log_survival[interval]) if share else 0.0


@dataclass(frozen=True)
class Timeline:
    """The `times` of the steps, and the `step` at which each row exits: len(times) if later.

    `failed` marks events up to the horizon. `censored` marks censoring before it, since a row that
    is censored at the horizon is known to have survived it.
    """

    times: Array
    step: Array
    failed: Array
    censored: Array

    @classmethod
    def of(cls, time: Array, event: Array, horizon: float) -> Self:
        early = time[time < horizon]
        if len(np.unique(early)) > _MOST_STEPS:
            early = np.quantile(early, np.linspace(0, 1, _MOST_STEPS), method="higher")
        times = np.append(np.unique(early), horizon)
        failed = (event == 1) & (time <= horizon)
        censored = (event == 0) & (time < horizon)
        return cls(times, np.searchsorted(times, time), failed, censored)

    def take(self, at: Array | slice) -> Self:
        """Those rows, on the same steps."""
        return replace(self, step=self.step[at], failed=self.failed[at], censored=self.censored[at])

    def intervals(self, kind: ExitKind, weight: Array, most: int) -> Intervals | None:
        """At most so many intervals for that kind of exit; None if no row with weight has one."""
        exits = (self.failed if kind == "event" else self.censored) & (weight > 0)
        if not exits.any():
            return None
        n_steps = len(self.times)
        steps_at_risk = np.minimum(self.step + 1, n_steps)
        if kind == "censoring":  # an event comes before a censoring at the same time
            steps_at_risk -= self.failed
        # The Nelson-Aalen hazard of all rows together: exits over the weight still at risk.
        leaving_after = np.bincount(steps_at_risk, weight, minlength=n_steps + 1)[1:]
        at_risk = np.cumsum(leaving_after[::-1])[::-1]
        exiting = np.bincount(self.step[exits], weight[exits], minlength=n_steps)
        hazard = exiting / np.where(at_risk > 0, at_risk, 1)
        ends = _interval_ends(self.step[exits], most)
        # The steps after the last exit join the last interval.
        of_step = np.minimum(np.searchsorted(ends, np.arange(n_steps)), len(ends) - 1)
        by_interval = np.bincount(of_step, hazard)
        return Intervals(of_step, hazard / by_interval[of_step], steps_at_risk, exits, by_interval)


def _interval_ends(exit_steps: Array, most: int) -> Array:
    """Each interval's last step: every step with an exit, or quantiles if those are too many."""
    if len(np.unique(exit_steps)) <= most:
        return np.unique(exit_steps)
    count = int(np.clip(len(exit_steps) // _EXITS_PER_INTERVAL, 1, most))
    return np.unique(np.quantile(exit_steps, np.arange(1, count + 1) / count, method="lower"))
