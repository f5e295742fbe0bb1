"""The scores of survival and of one cause's risk, summed step by step. Pure functions of arrays.

As in docs/method.md, S is the chance of no event so far, F that of an event of the cause, and G
that of no censoring so far.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orthocate._estimands.hazards import ExitKind, Timeline
from orthocate._types import Array

# A person needs follow-up for as long as their chance of surviving exceeds this.
_PLAUSIBLE_SURVIVAL = 0.1


class WalkState(NamedTuple):
    """Each row's `mean` (S or F), its residual, S and G after some steps.

    `own_uncensored` is G until the row exits.
    """

    mean: Array
    residual: Array
    survival: Array
    uncensored: Array
    own_uncensored: Array


def walk(
    timeline: Timeline, hazards: dict[ExitKind, Iterator[Array | float]], floor: float
) -> Iterator[WalkState]:
    """The state before the first step and after each. A kind of exit without hazards has none.

    The residual is −S(t) Σ (N − Rh) / (S G), with G at least `floor`. It is built forwards, so
    that nothing is divided by S.
    """
    survival, uncensored, own_uncensored = np.ones((3, len(timeline.step)))
    residual = np.zeros(len(timeline.step))
    yield WalkState(survival, residual, survival, uncensored, own_uncensored)
    for step, failing in enumerate(_events_by_step(timeline)):
        hazard = next(hazards["event"]) if "event" in hazards else 0.0
        compensator = (timeline.step >= step) * hazard
        compensator[failing] -= 1
        surviving = 1 - hazard
        residual = residual * surviving + compensator / np.maximum(uncensored, floor)
        survival = survival * surviving
        if "censoring" in hazards:
            uncensored = uncensored * (1 - next(hazards["censoring"]))
        own_uncensored = np.where(timeline.step > step, uncensored, own_uncensored)
        yield WalkState(survival, residual, survival, uncensored, own_uncensored)


def walk_one_cause(
    timeline: Timeline,
    states: Iterator[WalkState],
    shares: Iterator[Array],
    of_cause: Array,
    floor: float,
) -> Iterator[WalkState]:
    """The states of a cause's risk, from those of survival and each step's `shares`.

    A share is the chance that an event is of the cause, which the rows in the mask `of_cause` have.
    F gains that share of what S loses, and so does its residual. An event then adds how far its
    cause was from the expected one, over G.
    """
    before = next(states)
    risk, residual = np.zeros((2, len(timeline.step)))
    yield WalkState(risk, residual, before.survival, before.uncensored, before.own_uncensored)
    failures = _events_by_step(timeline)
    for after, share, failing in zip(states, shares, failures, strict=True):
        risk = risk + share * (before.survival - after.survival)
        residual = residual + share * (before.residual - after.residual)
        surprise = of_cause[failing] - share[failing]
        residual[failing] += surprise / np.maximum(before.uncensored[failing], floor)
        yield WalkState(risk, residual, after.survival, after.uncensored, after.own_uncensored)
        before = after


def _events_by_step(timeline: Timeline) -> list[Array]:
    """For each step, the positions of the rows that have their event at it."""
    rows = np.flatnonzero(timeline.failed)
    rows = rows[np.argsort(timeline.step[rows])]
    return np.split(rows, np.searchsorted(timeline.step[rows], np.arange(1, len(timeline.times))))


def horizon_terms(
    timeline: Timeline, states: Iterator[WalkState], *, area: bool
) -> tuple[Array, Array, Array, Array]:
    """What the score and its checks need of each row, from all the states of a walk.

    Gives the mean at the horizon, or the `area` under it; its residual; G when the row was last at
    risk; and G at the last step that the row might plausibly have lived to.
    """
    mean, residual = np.zeros((2, len(timeline.step)))
    follow_up = np.ones(len(timeline.step))
    for width in np.diff(timeline.times, prepend=0):
        before = next(states)  # it holds for the `width` that leads up to this step
        if area:
            mean += width * before.mean
            residual += width * before.residual
        np.copyto(follow_up, before.uncensored, where=before.survival > _PLAUSIBLE_SURVIVAL)
    if not area:
        mean, residual, *_ = next(states)
    return mean, residual, before.own_uncensored, follow_up
