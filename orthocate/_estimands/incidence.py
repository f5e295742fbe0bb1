"""The risk of one cause by a horizon, or the time lost to it, where other events compete."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orthocate._estimands.chances import observed_among
from orthocate._estimands.estimand import Values
from orthocate._estimands.nuisance import Nuisance
from orthocate._estimands.person_periods import PersonPeriods, period_nuisances
from orthocate._estimands.score import NEAR_ZERO
from orthocate._estimands.survival import Grids, Survival
from orthocate._estimands.walk import WalkState, walk_one_cause
from orthocate._inputs.rows import Rows
from orthocate._types import Array


@dataclass(frozen=True, kw_only=True)
class Incidence(Survival):
    """The cumulative incidence of `coding.cause` at `horizon`, or with `area` the time lost to it.

    Without a cause it is that of any event. The hazard of any event is modelled, and then the cause
    given an event, so that the causes' risks and survival sum to one.
    """

    opposes_outcome = True
    symbol = "f"

    @classmethod
    def of(cls, estimand: Survival, cause: Hashable) -> Self:
        """That cause's, with the settings of another estimand of a censored time."""
        return replace(cls.like(estimand), coding=replace(estimand.coding, cause=cause))

    @property
    def target(self) -> tuple[Hashable, ...]:
        return "incidence", self.area, self.horizon, self.arms, self.coding.cause

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        """The hazards, and if events have several causes, the chance of each given an event."""
        hazards, shares = super().outcome_nuisances(rows), self._overall_shares(rows)
        if np.count_nonzero(shares) < 2:
            return hazards
        assert rows.cause is not None
        timeline, grids = self.grids(rows)
        grid = grids["event"]
        person = np.flatnonzero(grid.exits)
        period = grid.of_step[timeline.step[person]]
        events = PersonPeriods(person, period, rows.cause[person], np.ones(len(person)))
        arms = self.modelled(rows)
        causes = period_nuisances(
            "cause", "outcome_model", rows, events, grid.count, arms, self.pooled, len(shares)
        )
        fallback = np.asarray(shares[1] if len(shares) == 2 else shares)
        large = self.samples("event", rows)
        return [*hazards, *(replace(item, fallback=fallback, large=large) for item in causes)]

    def _overall_shares(self, rows: Rows) -> Array:
        """Each cause's share of all the events by the horizon."""
        if rows.cause is None or rows.causes is None:
            return np.ones(1)
        failed = self.any_event(rows)
        mass = np.bincount(rows.cause[failed].astype(int), rows.weight[failed], len(rows.causes))
        return mass / (mass.sum() or 1)

    def states(
        self, rows: Rows, grids: Grids, hazards: Values, arm: int, clip: float, at: slice
    ) -> Iterator[WalkState]:
        timeline, events = grids[0].take(at), grids[1].get("event")
        of_step = np.zeros(len(timeline.times), int) if events is None else events.of_step
        shape = len(timeline.step), of_step[-1] + 1
        if (predicted := hazards.get(f"cause {arm}")) is not None:
            shares = self._own_column(rows, predicted[at].reshape(*shape, -1))
        else:  # all events have one cause, so the first tells whether it is this one
            first = 0 if events is None else int(events.exits.argmax())
            shares = np.full(shape, self._of_cause(rows, slice(first, first + 1)), dtype=float)
        by_interval = shares.T.copy()
        return walk_one_cause(
            timeline,
            super().states(rows, grids, hazards, arm, clip, at),
            (by_interval[interval] for interval in of_step),
            self._of_cause(rows, at),
            floor=max(clip, NEAR_ZERO),
        )

    def _own_column(self, rows: Rows, predicted: Array) -> Array:
        """This cause's shares, from a model that gives each cause's, or of two the second's."""
        if predicted.shape[2] == 1:
            predicted = np.dstack([1 - predicted, predicted])
        return predicted[..., self._code(rows)]

    def _code(self, rows: Rows) -> int:
        """This cause's position among the rows' causes."""
        assert rows.causes is not None
        return rows.causes.index(self.coding.cause)

    def _of_cause(self, rows: Rows, at: slice = slice(None)) -> Array:
        """Mask of the rows `at` whose event, whenever it came, is of this cause."""
        assert rows.event is not None
        if self.coding.cause is None or rows.cause is None:
            return rows.event[at] == 1
        return rows.cause[at] == self._code(rows)

    def events(self, rows: Rows) -> Array:
        return self.any_event(rows) & self._of_cause(rows)

    def seen(self, rows: Rows, at: Array, arm: int) -> Array:
        """Of those known at the horizon, the time lost to the cause, or 1 for its events."""
        observed = observed_among(rows, at, arm)
        known = observed[self.known_at_horizon(rows)[observed]]
        return self.events(rows)[known] * (self.horizon - rows.y[known] if self.area else 1.0)
