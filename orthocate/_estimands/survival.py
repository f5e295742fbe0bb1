"""Survival past a horizon, or the mean time survived up to it, under right censoring."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orthocate._estimands.base import Estimand, Values
from orthocate._estimands.hazards import Hazard, Intervals, Timeline, survival_terms, walk
from orthocate._estimands.nuisance import Nuisance, with_treatment
from orthocate._estimands.overlap import Reweighting
from orthocate._estimands.score import inside
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding, Sample, Table

_FAIR_FOLLOW_UP = 0.2
_ARGUMENTS = {"event": "outcome_model", "censoring": "censoring_model"}


@dataclass(frozen=True, kw_only=True)
class Survival(Estimand):
    """With `area`, the restricted mean."""

    horizon: float
    area: bool = False
    n_intervals: int = 10

    indicators = ("event",)
    shares_means = False

    @property
    def target(self) -> tuple[Any, ...]:
        return "survival", self.area, self.horizon, self.arms

    def check(self, rows: Rows) -> list[Finding]:
        if rows.event is None:
            raise ValueError("Survival data need event=, which is 1 where the event was seen.")
        toolkit.refuse_rows(rows.y < 0, "y", "negative", "Follow-up times are zero or more.")
        for arm in self.modelled(rows):
            if (last := self._lost_at(rows, np.arange(len(rows)), arm)) is not None:
                raise ValueError(
                    f"Nobody in arm {rows.arm_labels[arm]!r} is followed to the horizon "
                    f"{self.horizon:g}: the last is censored at {last:g}. Choose an earlier one."
                )
        if rows.weight[self.events(rows)].any():
            return []
        cause = f"No event is seen by the horizon {self.horizon:g}, so there is no effect to find."
        cure = "Check that event is 1 for an event, and that the horizon is in the unit of y."
        return [Finding("constant_outcome", "undermines", cause, cure)]

    def _lost_at(self, rows: Rows, at: Array, arm: int) -> float | None:
        """When the arm's last row among these is censored, if that is before the horizon."""
        assert rows.event is not None
        own = at[(rows.treatment[at] == arm) & (rows.weight[at] > 0) & ~np.isnan(rows.y[at])]
        last = rows.y[own].max(initial=0)
        lost = last < self.horizon and not rows.event[own[rows.y[own] == last]].all()
        return last if lost else None

    def reached(self, rows: Rows, at: Array) -> bool:
        return all(self._lost_at(rows, at, arm) is None for arm in self.arms)

    def _grids(self, rows: Rows) -> tuple[Timeline, dict[str, Intervals]]:
        """The fine grid, and the intervals of each kind of exit that occurs."""
        assert rows.event is not None
        timeline = Timeline.of(np.nan_to_num(rows.y), rows.event, self.horizon)
        grids = {
            k: timeline.intervals(k, rows.weight * ~rows.missing, self.n_intervals)
            for k in _ARGUMENTS
        }
        return timeline, {kind: grid for kind, grid in grids.items() if grid is not None}

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        grids = self._grids(rows)[1]
        return [item for kind in grids for item in self._hazard_nuisances(rows, kind, grids[kind])]

    def _hazard_nuisances(self, rows: Rows, kind: str, grid: Intervals) -> list[Nuisance]:
        def periods(people: Array, interval: Array) -> Table:
            # As a category for a free baseline hazard, and as a number for trends and trees.
            table = rows.table.take(people).prepend("period", interval, tuple(range(grid.count)))
            return table.prepend("period number", interval)

        owner, interval, exits, at_risk = grid.person_periods()
        everyone, every_interval = np.divmod(np.arange(len(rows) * grid.count), grid.count)
        training, asked = periods(owner, interval), periods(everyone, every_interval)
        treatment = rows.treatment[owner]
        unit = np.arange(len(rows)) if rows.groups is None else rows.groups
        places = owner, everyone, unit[everyone]

        def nuisance(name: str, table: Table, queries: dict[str, Table], usable: Any) -> Nuisance:
            sample = Sample(
                table, exits, at_risk * rows.weight[owner], unit[owner], np.array([0, 1])
            )
            usable = usable & ~rows.missing[owner]
            return Nuisance(name, _ARGUMENTS[kind], sample, queries, usable, *places)

        names = {arm: f"{kind} {arm}" for arm in self.modelled(rows)}
        if not self.pooled:
            return [nuisance(n, training, {n: asked}, treatment == arm) for arm, n in names.items()]
        queries = {name: with_treatment(asked, arm, rows.n_arms) for arm, name in names.items()}
        return [nuisance(kind, with_treatment(training, treatment, rows.n_arms), queries, True)]

    def _walk(self, rows: Rows, hazards: Values, arm: int, clip: float) -> tuple[Timeline, Any]:
        timeline, grids = self._grids(rows)
        given = {kind: hazards.get(f"{kind} {arm}") for kind in grids}
        of = {kind: Hazard.of(grids[kind], h) for kind, h in given.items() if h is not None}
        return timeline, walk(timeline, of.get("event"), of.get("censoring"), max(clip, 1e-12))

    def assemble(self, rows: Rows, predictions: Values, clip: float) -> Values:
        values = {
            name: v.reshape(len(rows), -1) if name.split()[0] in _ARGUMENTS else v
            for name, v in predictions.items()
        }
        values |= {"residual": np.zeros(len(rows)), "uncensored": np.ones(len(rows))}
        for arm in self.modelled(rows):
            terms = survival_terms(*self._walk(rows, values, arm, clip), area=self.area)
            values[f"s{arm}"], residual, uncensored, follow_up = terms
            own = rows.in_arm(arm)
            values["residual"][own], values["uncensored"][own] = residual[own], uncensored[own]
            values[f"follow-up {arm}"] = follow_up[:, None]
        return values

    def along(
        self, rows: Rows, hazards: Values, arm: int, times: Array, clip: float
    ) -> Iterator[Values]:
        """The arm's columns of nuisances for survival past each of the ascending `times`."""
        timeline, states = self._walk(rows, hazards, arm, clip)
        passed, lasted = np.searchsorted(timeline.times, times, side="right"), np.ones(len(rows))
        for step, (survival, residual, uncensored) in zip(
            range(passed[-1] + 1), states, strict=False
        ):
            before, lasted = lasted, np.where(timeline.step >= step, uncensored, lasted)
            for time in times[passed == step]:
                # Someone censored at that very time is known to have survived it.
                chance = before if time == timeline.times[step - 1] else lasted
                yield {f"s{arm}": survival, "residual": residual, "uncensored": chance}

    def reweightings(
        self, rows: Rows, nuisances: pd.DataFrame, details: Values
    ) -> list[Reweighting]:
        found = super().reweightings(rows, nuisances, details)
        earlier = self.target_of_arms(rows, nuisances) / self.own_chance(rows, nuisances)
        earlier = earlier / self.chance_seen(rows, nuisances)
        for arm in self.modelled(rows) if details else ():
            # Nobody need be followed past the time that they may well live to.
            chance, own = details[f"follow-up {arm}"][:, 0], rows.in_arm(arm)
            followed = nuisances["uncensored"].to_numpy() <= chance
            # Where follow-up is fair, it is the events that leave nobody to reach the horizon.
            followed = own & (followed | (self.events(rows) & (chance > _FAIR_FOLLOW_UP)))
            found.append(Reweighting("follow-up", arm, own, followed, chance, earlier))
        return found

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        return nuisances[f"s{arm}"].to_numpy(), nuisances["residual"].to_numpy()

    def bounds(self, rows: Rows) -> tuple[float, float]:
        return self.span(self.horizon if self.area else 1.0)

    def possible(self, rows: Rows) -> tuple[float, float]:
        return self.bounds(rows)

    def two_values(self, rows: Rows) -> tuple[float, float] | None:
        return None if self.area else (0.0, 1.0)

    def limits(self, rows: Rows) -> tuple[float, float]:
        return self.bounds(rows)

    def uncensored(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        known = self.events(rows) | (rows.y >= self.horizon)
        return known, inside(nuisances["uncensored"].to_numpy())

    def is_probability(self, rows: Rows) -> bool:
        return not self.area

    def seen(self, rows: Rows, at: Array, arm: int) -> Array:
        own = at[(rows.in_arm(arm) & (rows.weight > 0))[at]]
        if self.area:
            return rows.y[own]
        died = self.events(rows)[own]
        return 1.0 - died[died | (rows.y[own] >= self.horizon)]

    def events(self, rows: Rows) -> Array:
        return (rows.event == 1) & (rows.y <= self.horizon)

    def squared_event_size(self, rows: Rows) -> float:
        return self.horizon**2 / 3 if self.area else 1.0  # as if events came evenly in time
