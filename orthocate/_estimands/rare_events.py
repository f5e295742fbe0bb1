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
    occurred
        A mask of the rows with an event.
    weight_if
        The factor by which each row's sample weight would change if it had an event (first line),
        and if it had none (second line). It is None unless the weights depend on the outcome.
    followed, uncensored_chance
        A mask of the rows followed to the event or the horizon, and each row's chance of staying
        uncensored for as long as it did.
    """

    squared_size: float
    occurred: Array
    weight_if: Array | None
    followed: Array
    uncensored_chance: Array

    @classmethod
    def none(cls, n_rows: int) -> Self:
        ones = np.ones(n_rows)
        return cls(0.0, ones == 0, None, ones > 0, ones)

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
        return replace(none, squared_size=size, occurred=events, weight_if=weight_if(rows, events))

    def take(self, at: Array | slice) -> Self:
        arrays = {k: v[..., at] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def relative_weight(self, weight: Array, arms: Array) -> Array:
        """The sample weight with which each row's outcome varies, over the row's own `weight`.

        A risk p has the variance p(1 − p)² from the events and (1 − p)p² from the other rows. So
        that weight is 1 − p parts of an event's and p parts of another row's, for p in its arm.
        """
        if self.weight_if is None:
            return np.ones(len(weight))
        risks = [(weight * arm) @ self.occurred / (weight @ arm or 1) for arm in arms]
        risk = np.array(risks) @ arms
        return (1 - risk) * self.weight_if[0] + risk * self.weight_if[1]

    def as_non_event(self, residual: Array) -> Array:
        """The residual that each row would have without an event, times its change of weight.

        It is zero unless the weights depend on the outcome.
        """
        if self.weight_if is None:
            return np.zeros(len(residual))
        size, distance = np.sqrt(self.squared_size), np.abs(residual)
        return self.weight_if[1] * np.where(self.occurred, size - distance, distance).clip(0, size)


def weight_if(rows: Rows, cases: Array) -> Array | None:
    """`RareEvents.weight_if`, for a sample that may have been drawn by who is among the `cases`.

    A non-case that became a case would get the cases' typical weight, Σw³/Σw², and the reverse.
    As in Fay and Feuer's interval, a few heavy cases among many light ones decide that weight.
    """
    used = ~np.isnan(rows.y) & (rows.weight > 0)
    if not rows.weighted or abs(z := _cases_z(rows, used, cases)) <= _CLEAR_Z:
        return None
    own = np.where(used, rows.weight, 1)
    of_cases, of_others = (
        np.average(own[side], weights=own[side] ** 2) for side in (used & cases, used & ~cases)
    )
    ratio = np.where(cases, of_others, of_cases) / own
    # No row gains weight by joining the lighter side, or loses it by joining the heavier one.
    ratio = np.where(cases == (z > 0), np.minimum(ratio, 1), np.maximum(ratio, 1))
    # A few events often have small weights by chance, and just then an unseen heavy one matters.
    ratio = ratio ** (1 - _CLEAR_Z**2 / z**2)
    return np.array([np.where(cases, 1, ratio), np.where(cases, ratio, 1)])


def _cases_z(rows: Rows, used: Array, cases: Array) -> float:
    """By how many standard errors the cases' log weights exceed the others' in the same arm."""
    arm = np.unique(rows.arm[used], return_inverse=True)[1]
    x, y = (
        values - (np.bincount(arm, values) / np.bincount(arm))[arm]
        for values in (cases[used].astype(float), np.log(rows.weight[used]))
    )
    if not x.any() or abs(slope := x @ y / (x @ x)) < 1e-9:
        return 0.0
    return float(slope / max(np.sqrt(np.mean((y - slope * x) ** 2) / (x @ x)), 1e-100))
