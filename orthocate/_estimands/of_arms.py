"""The weighted effect of one arm against another. Other estimands of arms say how they differ."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from orthocate._estimands import chances
from orthocate._estimands.arms import Arms
from orthocate._estimands.estimand import Estimand, Ranges, Values
from orthocate._estimands.nuisance import (
    Nuisance,
    chance_nuisance,
    observation_nuisance,
    outcome_nuisances,
)
from orthocate._estimands.overlap import Reweighting
from orthocate._estimands.rare_events import RareEvents
from orthocate._estimands.score import Score, inside
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding


@dataclass(frozen=True)
class ArmEstimand(Estimand):
    """The mean outcome of the last of `arms`, minus that of the first if there are two.

    `weight` gives the population over which the means are taken. `pooled` asks for one outcome
    model with the treatment as a column, not one per arm.
    """

    arms: tuple[int, ...] = (0, 1)
    pooled: bool = True

    # The 0/1 arguments that `fit` needs beside the treatment.
    indicators: ClassVar[tuple[str, ...]] = ()
    # Whether another learner's predicted outcomes, q0 and q1, are of any use to it.
    uses_outcome_means: ClassVar[bool] = True
    # Whether it falls as the outcome rises, as a risk does when the time to the event grows.
    opposes_outcome: ClassVar[bool] = False

    @property
    def target(self) -> tuple[Hashable, ...]:
        """A key that is equal for estimands whose predictions can be compared."""
        return "mean", self.arms

    @property
    def signs(self) -> tuple[int, ...]:
        """The sign with which the mean of each of `arms` enters the estimand."""
        return (-1, 1) if len(self.arms) == 2 else (1,)

    @property
    def orthogonal(self) -> "ArmEstimand":
        """The same target with an orthogonal score, by which predictions are judged."""
        return self

    def check(self, rows: Rows) -> list[Finding]:
        if rows.event is not None:
            raise ValueError("event= needs a horizon: the time up to which survival is compared.")
        return []

    # Its nuisances.

    def modelled(self, rows: Rows) -> tuple[int, ...]:
        """The arms that get nuisances. Beyond two all do, so that any pair can be compared."""
        return tuple(range(rows.n_arms)) if rows.n_arms > 2 else self.arms

    def nuisances(self, rows: Rows) -> list[Nuisance]:
        propensity = chance_nuisance("propensity", rows, rows.table, rows.treatment)
        observation = [observation_nuisance(rows)] if rows.incomplete else []
        return [propensity, *observation, *self.outcome_nuisances(rows)]

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        """Those of the problems that concern the outcome."""
        return outcome_nuisances(rows, self.modelled(rows), pooled=self.pooled)

    def shareable_columns(self, rows: Rows) -> list[str]:
        observation = ["observation"] if rows.incomplete else []
        means = [f"q{arm}" for arm in range(rows.n_arms)] if self.uses_outcome_means else []
        return ["participation", "propensity", *observation, *means]

    # What must overlap.

    def reweightings(
        self, rows: Rows, nuisances: pd.DataFrame, details: Values
    ) -> list[Reweighting]:
        """Each step of inverse weighting by which an arm's outcomes stand for the population."""
        # Outside a trial a known propensity may be missing. Those rows' target weight is 0.
        by_arm = np.nan_to_num(chances.chances(nuisances, rows.n_arms), nan=0.5)
        target = self.balance_target(rows, nuisances)
        steps = []
        for arm in self.modelled(rows):
            assigned = rows.treatment == arm
            steps.append(Reweighting("treatment", arm, target, assigned, by_arm[:, arm]))
            if rows.incomplete:
                observed, chance = rows.in_arm(arm), nuisances["observation"].to_numpy()
                earlier = target / by_arm[:, arm]
                steps.append(Reweighting("observation", arm, assigned, observed, chance, earlier))
        return steps

    def balance_target(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's weight in the population that the propensity makes every arm resemble."""
        return self.weight_and_curvature(rows, nuisances)[0]

    # Its score.

    def score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        """The augmented inverse-probability-weighted score."""
        plug_in, residual, row_sign = np.zeros((3, len(rows)))
        for arm, sign in zip(self.arms, self.signs, strict=True):
            mean, arm_residual = self.mean_and_residual(rows, nuisances, arm)
            plug_in += sign * mean
            in_arm = rows.in_arm(arm)
            residual[in_arm] = arm_residual[in_arm]
            row_sign[in_arm] = sign
        inverse = row_sign / (self.own_chance(rows, nuisances) * self.chance_seen(rows, nuisances))
        weight, curvature = self.weight_and_curvature(rows, nuisances)
        return Score(plug_in, inverse * residual, weight, curvature, residual_weight=inverse)

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        """Each row's predicted outcome in that arm, and its residual, read only within the arm."""
        mean = nuisances[f"q{arm}"].to_numpy()
        return mean, rows.y - mean

    def own_chance(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's chance of being in the arm that it is in."""
        return chances.own_chance(chances.chances(nuisances, rows.n_arms), rows.treatment)

    def chance_of(self, rows: Rows, nuisances: pd.DataFrame, arm: int) -> Array:
        """Each row's chance of being in that arm, whether or not its outcome is then observed."""
        return chances.chances(nuisances, rows.n_arms)[:, arm]

    def chance_seen(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's chance of having an outcome at all."""
        if rows.incomplete:
            return inside(nuisances["observation"].to_numpy())
        return np.ones(len(rows))

    def weight_and_curvature(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        """Each row's weight λ in the target population, and its weight ρ in the loss."""
        by_arm = chances.chances(nuisances, rows.n_arms)
        return chances.weight_and_curvature(self.weight, rows.treatment, by_arm)

    # What inference is told.

    def ranges(self, rows: Rows) -> Ranges:
        """Only an outcome with two values has a known range. Any other may exceed what was seen."""
        seen = rows.outcomes
        low, high = (0.0, 1.0) if rows.binary else (seen.min(), seen.max())
        two_values = bool(low < high and ((seen == low) | (seen == high)).all())
        return Ranges((low, high), len(self.arms) == 2, two_values, two_values, rows.binary)

    def compared(self, rows: Rows, nuisances: pd.DataFrame) -> Arms:
        return Arms(
            assigned=np.array([rows.treatment == arm for arm in self.arms]),
            members=np.array([rows.in_arm(arm) for arm in self.arms]),
            chance=np.array([self.chance_of(rows, nuisances, arm) for arm in self.arms]),
            means=np.array([self.mean_and_residual(rows, nuisances, arm)[0] for arm in self.arms]),
            events=self.rare_events(rows, nuisances),
        )

    def rare_events(self, rows: Rows, nuisances: pd.DataFrame) -> RareEvents:
        return RareEvents.of(rows)

    def seen(self, rows: Rows, at: Array, arm: int) -> Array:
        """The observed outcomes of the arm's rows with weight, among the positions `at`."""
        return rows.y[chances.observed_among(rows, at, arm)]

    def events(self, rows: Rows) -> Array | None:
        """Mask of the rows with the event; None if the outcome is not an event."""
        return rows.y == 1 if rows.binary else None
