"""Outcomes that most rows share. What a sample says of them rests on the few other rows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orthocate._inputs.rows import Rows
from orthocate._types import Array

# The weights depend on the outcome only if the cases' differ by more than so many standard errors.
_CLEAR_Z = 3


@dataclass(frozen=True)
class RareEvents:
    """What one more event would do.

    Attributes
    ----------
    squared_size
        The square of how far one event moves the outcome. It is 0 if the outcome has no events.
    relative_weight
        The sample weight that an event in each row would have, over the row's own. It is 1 unless
        the weights depend on the outcome.
    followed, uncensored_chance
        A mask of the rows followed to the event or the horizon, and each row's chance of staying
        uncensored for as long as it did.
    """

    squared_size: float
    relative_weight: Array
    followed: Array
    uncensored_chance: Array

    @classmethod
    def none(cls, n_rows: int) -> Self:
        ones = np.ones(n_rows)
        return cls(0.0, ones, ones > 0, ones)

    @classmethod
    def of(cls, rows: Rows) -> Self:
        """Where at least half of the rows share one outcome, the others act as events."""
        none, usual = cls.none(len(rows)), 0.0
        if not rows.binary:
            values, counts = np.unique(rows.outcomes, return_counts=True)
            if len(values) == 1 or 2 * counts.max() < counts.sum():
                return none
            usual = values[counts.argmax()]
        size = 1.0 if rows.binary else np.mean((rows.outcomes[rows.outcomes != usual] - usual) ** 2)
        events = rows.y != usual
        return replace(
            none, squared_size=size, relative_weight=relative_weight(rows, events, events)
        )

    def take(self, at: Array | slice) -> Self:
        arrays = self.relative_weight, self.followed, self.uncensored_chance
        return type(self)(self.squared_size, *(values[at] for values in arrays))


def relative_weight(rows: Rows, events: Array, cases: Array) -> Array:
    """`RareEvents.relative_weight`, if being one of the `cases` multiplies a row's weight.

    A risk p has the variance p(1 − p)² from the events and (1 − p)p² from the other rows. So the
    weight that counts is 1 − p parts of a case's, and p parts of another row's.
    """
    used = ~np.isnan(rows.y) & (rows.weight > 0)
    if not rows.weighted or (factor := _case_factor(rows, used, cases)) == 1:
        return np.ones(len(rows))
    risk = np.average(events[used], weights=rows.weight[used])
    return ((1 - risk) * factor + risk) / np.where(cases, factor, 1)


def _case_factor(rows: Rows, used: Array, cases: Array) -> float:
    """The cases' weights over the others' in the same arm, as a ratio of geometric means.

    It is shrunk to 1 as far as chance explains it, since a few events have small weights more often
    than not, and it is just then that an unseen heavy one matters.
    """
    arm = np.unique(rows.arm[used], return_inverse=True)[1]
    x, y = (
        values - (np.bincount(arm, values) / np.bincount(arm))[arm]
        for values in (cases[used].astype(float), np.log(rows.weight[used]))
    )
    if not x.any() or abs(slope := x @ y / (x @ x)) < 1e-9:
        return 1.0
    variance = np.mean((y - slope * x) ** 2) / (x @ x)
    return float(np.exp(slope * max(1 - _CLEAR_Z**2 * variance / slope**2, 0)))
