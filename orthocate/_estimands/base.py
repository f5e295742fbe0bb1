"""The weighted treatment effect. Every other estimand says where it differs from this one.

The notation is that of "One score" in docs/method.md.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from orthocate._estimands import arms
from orthocate._estimands.nuisance import (
    Nuisance,
    chance_nuisance,
    observation_nuisance,
    outcome_nuisances,
)
from orthocate._estimands.overlap import Reweighting
from orthocate._estimands.score import Score, inside
from orthocate._estimands.weights import NAMED, Weight
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding

# Predictions or nuisances, by name.
Values = dict[str, Array]
Range = tuple[float, float]
_UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True)
class Estimand:
    """The mean outcome of the last of `arms`, minus that of the first if there are two.

    `weight` gives the population over which the means are taken. `pooled` asks for one outcome
    model with the treatment as a column, not one per arm.
    """

    weight: Weight = NAMED["uniform"]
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
    def orthogonal(self) -> "Estimand":
        """The same target with an orthogonal score, by which predictions are judged."""
        return self

    def check(self, rows: Rows) -> list[Finding]:
        """Refuse rows that cannot identify the estimand, and say what is doubtful in the others."""
        if rows.event is not None:
            raise ValueError("event= needs a horizon: the time up to which survival is compared.")
        return []

    # Its nuisances.

    def modelled(self, rows: Rows) -> tuple[int, ...]:
        """The arms that get nuisances. Beyond two all do, so that any pair can be compared."""
        return tuple(range(rows.n_arms)) if rows.n_arms > 2 else self.arms

    def nuisances(self, rows: Rows) -> list[Nuisance]:
        """Every prediction problem that must be solved to compute the score."""
        propensity = chance_nuisance("propensity", rows, rows.table, rows.treatment)
        observation = [observation_nuisance(rows)] if rows.incomplete else []
        return [propensity, *observation, *self.outcome_nuisances(rows)]

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        """Those of the problems that concern the outcome."""
        return outcome_nuisances(rows, self.modelled(rows), pooled=self.pooled)

    def shareable_columns(self, rows: Rows) -> list[str]:
        """The names of the nuisances that may be taken from another learner's table."""
        observation = ["observation"] if rows.incomplete else []
        means = [f"q{arm}" for arm in range(rows.n_arms)] if self.uses_outcome_means else []
        return ["participation", "propensity", *observation, *means]

    def assemble(self, rows: Rows, predictions: Values, clip: float) -> Values:
        """Turn the models' predictions into the nuisances that the score reads."""
        return predictions

    # What must overlap.

    def reweightings(
        self, rows: Rows, nuisances: pd.DataFrame, details: Values
    ) -> list[Reweighting]:
        """Each step of inverse weighting by which an arm's outcomes stand for the population."""
        # Outside a trial a known propensity may be missing. Those rows' target weight is 0.
        chances = np.nan_to_num(arms.chances(nuisances, rows.n_arms), nan=0.5)
        target = self.balance_target(rows, nuisances)
        steps = []
        for arm in self.modelled(rows):
            assigned = rows.treatment == arm
            steps.append(Reweighting("treatment", arm, target, assigned, chances[:, arm]))
            if rows.incomplete:
                observed, chance = rows.in_arm(arm), nuisances["observation"].to_numpy()
                earlier = target / chances[:, arm]
                steps.append(Reweighting("observation", arm, assigned, observed, chance, earlier))
        return steps

    def balance_target(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's weight in the population that the propensity makes every arm resemble."""
        return self.weight_and_curvature(rows, nuisances)[0]

    # Its score.

    def score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        """The augmented inverse-probability-weighted score, on which all inference rests."""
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

    def training_score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        """The score that the final regression learns from."""
        return self.score(rows, nuisances)

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        """Each row's predicted outcome in that arm, and its residual, read only within the arm."""
        mean = nuisances[f"q{arm}"].to_numpy()
        return mean, rows.y - mean

    def own_chance(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's chance of being in the arm that it is in."""
        return arms.own_chance(arms.chances(nuisances, rows.n_arms), rows.treatment)

    def chance_of(self, rows: Rows, nuisances: pd.DataFrame, arm: int) -> Array:
        """Each row's chance of being in that arm, whether or not its outcome is then observed."""
        return arms.chances(nuisances, rows.n_arms)[:, arm]

    def chance_seen(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's chance of having an outcome at all."""
        if rows.incomplete:
            return inside(nuisances["observation"].to_numpy())
        return np.ones(len(rows))

    def weight_and_curvature(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        """Each row's weight λ in the target population, and its weight ρ in the loss."""
        chances = arms.chances(nuisances, rows.n_arms)
        return arms.weight_and_curvature(self.weight, rows.treatment, chances)

    def weighs_rows(self, rows: Rows) -> bool:
        """Whether the final regression has unequal weights even without sample weights."""
        return self.weight != NAMED["uniform"]

    def has_intervals(self, rows: Rows) -> bool:
        """Whether standard errors may ignore the nuisances' errors, as orthogonality lets them."""
        return True

    # Its range.

    def outcome_range(self, rows: Rows) -> Range:
        """The least and the greatest outcome, between which any arm's mean should lie."""
        return (0.0, 1.0) if rows.binary else (rows.outcomes.min(), rows.outcomes.max())

    def possible(self, rows: Rows) -> Range:
        """The values that the estimand can take if each arm's mean is in the outcome's range."""
        low, high = self.outcome_range(rows)
        return (low - high, high - low) if len(self.arms) == 2 else (low, high)

    def limits(self, rows: Rows) -> Range:
        """What estimates and intervals are clipped to.

        Only an outcome with two values has a known range. Any other may exceed what was observed.
        """
        return self.possible(rows) if self.two_values(rows) else _UNBOUNDED

    def has_known_range(self, rows: Rows) -> bool:
        """Whether no outcome can lie beyond `outcome_range`, as for a risk or a survival time."""
        return self.limits(rows) != _UNBOUNDED

    def prediction_bounds(self, rows: Rows) -> Range:
        """What the final regression is clipped to. Like R, the effect learners clip nothing."""
        return _UNBOUNDED

    def two_values(self, rows: Rows) -> Range | None:
        """The outcome's values, if it has just two, so that an arm's mean is in effect a risk."""
        low, high = self.outcome_range(rows)
        return (low, high) if low < high and np.isin(rows.outcomes, (low, high)).all() else None

    def is_probability(self, rows: Rows) -> bool:
        """Whether an arm's mean is a probability, and so has odds."""
        return rows.binary

    # How much evidence the rows hold.

    def seen(self, rows: Rows, at: Array, arm: int) -> Array:
        """The observed outcomes of the arm's rows with weight, among the positions `at`."""
        return rows.y[arms.observed_among(rows, at, arm)]

    def events(self, rows: Rows) -> Array | None:
        """Mask of the rows with the event; None if the outcome is not an event."""
        return rows.y == 1 if rows.binary else None

    def squared_event_size(self, rows: Rows) -> float:
        """The mean squared distance of the other outcomes from the commonest one.

        Where at least half of the rows share one outcome, the others act as rare events of this
        size. For any other outcome it is 0.
        """
        if rows.binary:
            return 1.0
        values, counts = np.unique(rows.outcomes, return_counts=True)
        if len(values) == 1 or 2 * counts.max() < counts.sum():
            return 0.0
        usual = values[counts.argmax()]
        return np.mean((rows.outcomes[rows.outcomes != usual] - usual) ** 2)

    def uncensored(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        """Mask of the rows not censored, and each row's chance of being followed for so long."""
        return np.ones(len(rows), dtype=bool), np.ones(len(rows))

    def reached(self, rows: Rows, at: Array) -> bool:
        """Whether follow-up among the positions `at` is long enough to identify the estimand."""
        return True
