"""Survival past a horizon, or the mean time survived up to it, under right censoring."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from orthocate._estimands.chances import observed_among
from orthocate._estimands.estimand import Ranges, Values
from orthocate._estimands.hazards import ExitKind, Intervals, Timeline
from orthocate._estimands.nuisance import Nuisance
from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.overlap import Reweighting
from orthocate._estimands.person_periods import PersonPeriods, period_nuisances
from orthocate._estimands.rare_events import RareEvents, weight_if
from orthocate._estimands.score import NEAR_ZERO, inside
from orthocate._estimands.walk import WalkState, horizon_terms, walk
from orthocate._inputs.events.coding import EventCoding
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding

Grids = tuple[Timeline, dict[ExitKind, Intervals]]
# Above this chance of staying uncensored, a person's follow-up counts as fair.
_FAIR_FOLLOW_UP = 0.2
# The learner's parameter that holds the model of each hazard.
HAZARD_MODELS: dict[ExitKind, str] = {"event": "outcome_model", "censoring": "censoring_model"}
# The walk passes over its rows a thousand times, so it takes as many as a processor's cache holds.
_ROWS_PER_WALK = 8_000
# Up to so many people, every person-period is used.
_MOST_UNSAMPLED = 20_000


@dataclass(frozen=True, kw_only=True)
class Survival(ArmEstimand):
    """The chance of surviving past `horizon`, or with `area` the restricted mean survival time.

    The outcome is the follow-up time. Each hazard is modelled on at most `n_intervals` periods,
    and those in `sampled` on a sample of very many person-periods. `coding` is how `event` is read.
    """

    horizon: float
    area: bool = False
    n_intervals: int = 10
    sampled: tuple[ExitKind, ...] = ()
    coding: EventCoding = field(default_factory=EventCoding)

    indicators = ("event",)
    uses_outcome_means = False
    # With an arm's number, the name of its plug-in among the nuisances.
    symbol: ClassVar[str] = "s"

    @classmethod
    def like(cls, estimand: "Survival") -> Self:
        """This kind of estimand, with another's settings."""
        return cls(**{own.name: getattr(estimand, own.name) for own in fields(estimand)})

    @property
    def target(self) -> tuple[Hashable, ...]:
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
        which, coded = "", "event is 1 for an event"
        if self.coding.cause is not None:
            which, coded = " of cause {cause!r}", "this is the cause that you mean"
        cause = f"No event{which} is seen by the horizon {{horizon:g}}, "
        cause += "so there is no effect to find."
        cure = f"Check that {coded}, and that the horizon is in the unit of y."
        figures = {"cause": self.coding.cause, "horizon": self.horizon}
        return [Finding("constant_outcome", "undermines", cause, cure, figures=figures)]

    # Its nuisances.

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        """The hazards of the event and of censoring, where they occur."""
        nuisances = []
        for kind, grid in self.grids(rows)[1].items():
            periods = PersonPeriods(*grid.person_periods())
            if self.samples(kind, rows):
                periods = periods.case_base_sample(grid.hazard, rows)
            arms, name = self.modelled(rows), HAZARD_MODELS[kind]
            own = period_nuisances(kind, name, rows, periods, grid.count, arms, self.pooled)
            nuisances += [replace(item, large=self.samples(kind, rows)) for item in own]
        return nuisances

    def samples(self, kind: ExitKind, rows: Rows) -> bool:
        """Whether that hazard is learned from a sample of the person-periods."""
        return kind in self.sampled and len(rows) > _MOST_UNSAMPLED

    def grids(self, rows: Rows) -> Grids:
        """The fine grid of times, and the wide intervals of each kind of exit that occurs."""
        assert rows.event is not None
        timeline = Timeline.of(np.nan_to_num(rows.y), rows.event, self.horizon)
        weight = rows.weight * ~rows.missing
        grids = {kind: timeline.intervals(kind, weight, self.n_intervals) for kind in HAZARD_MODELS}
        return timeline, {kind: grid for kind, grid in grids.items() if grid is not None}

    def assemble(self, rows: Rows, predictions: Values, clip: float) -> Values:
        """Add each arm's plug-in as "s0" and so on, and each row's "residual" and "uncensored".

        The hazards get a column for each interval. They and "follow-up", which only the checks
        read, have two dimensions, and so stay out of the table of nuisances.
        """
        values = dict(predictions, residual=np.zeros(len(rows)), uncensored=np.ones(len(rows)))
        for name, predicted in predictions.items():
            if name.split()[0] in (*HAZARD_MODELS, "cause"):
                values[name] = predicted.reshape(len(rows), -1)
        grids = self.grids(rows)
        for arm in self.modelled(rows):
            terms = np.empty((4, len(rows)))
            for at in _blocks(len(rows)):
                states = self.states(rows, grids, values, arm, clip, at)
                terms[:, at] = horizon_terms(grids[0].take(at), states, area=self.area)
            mean, residual, uncensored, follow_up = terms
            values |= {f"{self.symbol}{arm}": mean, f"follow-up {arm}": follow_up[:, None]}
            in_arm = rows.in_arm(arm)
            values["residual"][in_arm] = residual[in_arm]
            values["uncensored"][in_arm] = uncensored[in_arm]
        return values

    def states(
        self, rows: Rows, grids: Grids, hazards: Values, arm: int, clip: float, at: slice
    ) -> Iterator[WalkState]:
        """The states of the rows `at` along the fine grid, under that arm's hazards."""
        timeline, intervals = grids
        by_step = {}
        for kind, grid in intervals.items():
            # A stack's outcome models come without the hazard of censoring.
            if (hazard := hazards.get(f"{kind} {arm}", hazards.get(kind))) is not None:
                by_step[kind] = grid.step_hazards(hazard[at])
        # With the arm's exact hazard of censoring, the mean is Kaplan and Meier's.
        if not rows.adjusted:
            own = timeline.intervals("censoring", rows.weight * rows.in_arm(arm), 1)
            by_step.pop("censoring", None)
            by_step |= {} if own is None else {"censoring": iter(own.hazard * own.share)}
        return walk(timeline.take(at), by_step, floor=max(clip, NEAR_ZERO))

    def along(
        self, rows: Rows, hazards: Values, arm: int, times: Array, clip: float
    ) -> Iterator[Values]:
        """The arm's nuisances as they would be with each of the ascending `times` as horizon."""
        grids = self.grids(rows)
        steps, states = grids[0].times, self.states(rows, grids, hazards, arm, clip, slice(None))
        steps_taken = np.searchsorted(steps, times, side="right")
        previous = np.ones(len(rows))
        for taken, state in enumerate(islice(states, steps_taken[-1] + 1)):
            for time in times[steps_taken == taken]:
                # Someone censored at that very time is known to have survived it.
                chance = previous if time in steps else state.own_uncensored
                mean = f"{self.symbol}{arm}"
                yield {mean: state.mean, "residual": state.residual, "uncensored": chance}
            previous = state.own_uncensored

    # What must overlap.

    def reweightings(
        self, rows: Rows, nuisances: pd.DataFrame, details: Values
    ) -> list[Reweighting]:
        """Add a step for each arm: those followed for long enough stand for those censored."""
        steps = super().reweightings(rows, nuisances, details)
        earlier = self.balance_target(rows, nuisances) / self.own_chance(rows, nuisances)
        earlier = earlier / self.chance_seen(rows, nuisances)
        for arm in self.modelled(rows):
            # Nobody need be followed past the time that they might plausibly live to.
            chance = details[f"follow-up {arm}"][:, 0]
            followed = nuisances["uncensored"].to_numpy() <= chance
            # An event counts as followed if the person's chance of staying uncensored is fair.
            followed |= self.any_event(rows) & (chance > _FAIR_FOLLOW_UP)
            in_arm = rows.in_arm(arm)
            steps.append(Reweighting("follow-up", arm, in_arm, in_arm & followed, chance, earlier))
        return steps

    # Its score.

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        return nuisances[f"{self.symbol}{arm}"].to_numpy(), nuisances["residual"].to_numpy()

    # What inference is told.

    def ranges(self, rows: Rows) -> Ranges:
        return Ranges(
            outcome=(0.0, self.horizon if self.area else 1.0),
            is_difference=len(self.arms) == 2,
            is_known=True,
            two_values=not self.area,
            is_probability=not self.area,
            clips_predictions=True,
        )

    def rare_events(self, rows: Rows, nuisances: pd.DataFrame) -> RareEvents:
        # A case-cohort study samples by the event, whether or not that came before the horizon.
        cases = replace(self, horizon=np.inf).events(rows)
        return RareEvents(
            # Of a restricted mean, that of the time lost by events that are spread evenly in time.
            squared_size=self.horizon**2 / 3 if self.area else 1.0,
            occurred=self.events(rows),
            weight_if=weight_if(rows, cases),
            followed=self.known_at_horizon(rows),
            uncensored_chance=inside(nuisances["uncensored"].to_numpy()),
        )

    def seen(self, rows: Rows, at: Array, arm: int) -> Array:
        """The follow-up times, or 1 for each survivor and 0 for each event by the horizon."""
        if self.area:
            return super().seen(rows, at, arm)
        observed = observed_among(rows, at, arm)
        return 1.0 - self.events(rows)[observed[self.known_at_horizon(rows)[observed]]]

    def events(self, rows: Rows) -> Array:
        return self.any_event(rows)

    def any_event(self, rows: Rows) -> Array:
        """Mask of the rows with an event by the horizon, whatever its cause."""
        return (rows.event == 1) & (rows.y <= self.horizon)

    def reached(self, rows: Rows, at: Array) -> bool:
        return all(self._lost_at(rows, at, arm) is None for arm in self.arms)

    def known_at_horizon(self, rows: Rows) -> Array:
        """Mask of the rows that were not censored before the horizon."""
        return self.any_event(rows) | (rows.y >= self.horizon)

    def _lost_at(self, rows: Rows, at: Array, arm: int) -> float | None:
        """The arm's longest follow-up among these rows, if it is censored before the horizon."""
        observed = observed_among(rows, at, arm)
        last = rows.y[observed].max(initial=0)
        longest = observed[rows.y[observed] == last]
        return None if self.known_at_horizon(rows)[longest].all() else last


def _blocks(n_rows: int) -> Iterator[slice]:
    return (slice(start, start + _ROWS_PER_WALK) for start in range(0, n_rows, _ROWS_PER_WALK))
