"""The survival score from hazards on a grid. Pure functions of arrays.

Models learn hazards on a few wide intervals. Each interval's hazard is then spread over the
observed times inside it, as the pooled hazard is, and the score is summed on those times. So
censoring inside an interval causes no bias, and times that are truly discrete stay exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orthocate._types import Array

_MOST_STEPS = 1000
_MAY_WELL = 0.1
_EXITS_PER_INTERVAL = 10


@dataclass(frozen=True)
class Timeline:
    """The fine grid, and the step at which each row exits: len(times) if past the horizon."""

    times: Array
    step: Array
    failed: Array
    censored: Array

    @classmethod
    def of(cls, time: Array, event: Array, horizon: float) -> "Timeline":
        early = time[time < horizon]
        if len(np.unique(early)) > _MOST_STEPS:
            early = np.quantile(early, np.linspace(0, 1, _MOST_STEPS), method="higher")
        times = np.append(np.unique(early), horizon)
        failed, censored = (event == 1) & (time <= horizon), (event == 0) & (time < horizon)
        return cls(times, np.searchsorted(times, time), failed, censored)

    def intervals(self, kind: str, weight: Array, most: int) -> "Intervals | None":
        """For the "event" or "censoring" hazard; None if there is no such exit."""
        n_steps = len(self.times)
        exits = (self.failed if kind == "event" else self.censored) & (weight > 0)
        if not exits.any():
            return None
        # An event tied with a censoring comes first, so it was never at risk of that censoring.
        exposure = np.minimum(self.step + 1 - (self.failed & (kind != "event")), n_steps)
        at_risk = np.cumsum(np.bincount(exposure, weight, n_steps + 1)[::-1])[::-1][1:]
        hazard = np.bincount(self.step[exits], weight[exits], n_steps) / np.maximum(at_risk, 1e-300)
        ends = np.unique(self.step[exits])
        if len(ends) > most:
            count = int(np.clip(exits.sum() // _EXITS_PER_INTERVAL, 1, most))
            levels = np.arange(1, count + 1) / count
            ends = np.unique(np.quantile(self.step[exits], levels, method="lower"))
        of_step = np.minimum(np.searchsorted(ends, np.arange(n_steps)), len(ends) - 1)
        return Intervals(of_step, hazard / np.bincount(of_step, hazard)[of_step], exposure, exits)


@dataclass(frozen=True)
class Intervals:
    """Each step's interval and share of its hazard; each row's steps at risk, and if it exits."""

    of_step: Array
    share: Array
    exposure: Array
    exits: Array

    @property
    def count(self) -> int:
        return int(self.of_step[-1]) + 1

    def person_periods(self) -> tuple[Array, Array, Array, Array]:
        """Row, interval, exit indicator and weight: the share of the interval spent at risk."""
        passed = np.append(0, np.cumsum(self.share))[self.exposure]
        weight = np.clip(passed[:, None] - np.arange(self.count), 0, 1).round(9)
        exit_ = np.zeros(weight.shape)
        rows = np.flatnonzero(self.exits)
        exit_[rows, self.of_step[self.exposure[rows] - 1]] = 1
        weight = np.maximum(weight, exit_)
        row, interval = np.nonzero(weight)
        return row, interval, exit_[row, interval], weight[row, interval]


@dataclass(frozen=True)
class Hazard:
    """`log_survival` has a row per interval and a column per person."""

    intervals: Intervals
    log_survival: Array

    @classmethod
    def of(cls, intervals: Intervals, predictions: Array) -> "Hazard":
        hazard = np.clip(predictions.reshape(-1, intervals.count).T, 0, 1 - 1e-12)
        return cls(intervals, np.ascontiguousarray(np.log1p(-hazard)))

    def at(self, step: int) -> Array | float:
        share = self.intervals.share[step]
        return -np.expm1(share * self.log_survival[self.intervals.of_step[step]]) if share else 0.0


def walk(
    timeline: Timeline, event: Hazard | None, censoring: Hazard | None, floor: float
) -> Iterator[tuple[Array, Array, Array]]:
    """Before the first step and after each: S(t), its residual −S(t) Σ (N − Rh) / (S G), and G.

    The sum is built forwards, so that nothing is divided by S.
    """
    n_rows = len(timeline.step)
    survival, uncensored, residual = np.ones(n_rows), np.ones(n_rows), np.zeros(n_rows)
    yield survival, residual, uncensored
    for step in range(len(timeline.times)):
        hazard = 0.0 if event is None else event.at(step)
        surprise = (timeline.failed & (timeline.step == step)) - (timeline.step >= step) * hazard
        residual = residual * (1 - hazard) - surprise / np.maximum(uncensored, floor)
        survival = survival * (1 - hazard)
        if censoring is not None:
            uncensored = uncensored * (1 - censoring.at(step))
        yield survival, residual, uncensored


def survival_terms(
    timeline: Timeline, states: Iterator[tuple[Array, Array, Array]], *, area: bool
) -> tuple[Array, Array, Array, Array]:
    """S at the horizon, or its area; its residual; and G when the row was last at risk.

    The fourth is G at the last time that the row may well live to.
    """
    last_uncensored, follow_up = np.ones((2, len(timeline.step)))
    mean_area, residual_area = np.zeros((2, len(timeline.step)))
    for step, width in enumerate(np.diff(timeline.times, prepend=0)):
        survival, residual, uncensored = next(states)
        mean_area += width * survival
        residual_area += width * residual
        last_uncensored = np.where(timeline.step >= step, uncensored, last_uncensored)
        follow_up = np.where(survival > _MAY_WELL, uncensored, follow_up)
    mean, residual = (mean_area, residual_area) if area else next(states)[:2]
    return mean, residual, last_uncensored, follow_up
