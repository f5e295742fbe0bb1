"""The weighted treatment effect. Every other estimand says where it differs from this one."""

from dataclasses import dataclass
from typing import Any, ClassVar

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

Values = dict[str, Array]


@dataclass(frozen=True)
class Estimand:
    """The mean outcome of the last of `arms`, minus that of the first if there are two.

    `pooled` asks for one outcome model with the treatment as a column, not one per arm.
    """

    weight: Weight = NAMED["uniform"]
    arms: tuple[int, ...] = (0, 1)
    pooled: bool = True

    # What `fit` needs beside the treatment.
    indicators: ClassVar[tuple[str, ...]] = ()
    shares_means: ClassVar[bool] = True

    @property
    def target(self) -> tuple[Any, ...]:
        """Equal for estimands whose predictions can be compared."""
        return "mean", self.arms

    @property
    def orthogonal(self) -> "Estimand":
        """The same target with an orthogonal score, by which predictions are judged."""
        return self

    def check(self, rows: Rows) -> list[Finding]:
        """Refuse rows that cannot identify it, and say what is doubtful in the others."""
        if rows.event is not None:
            raise ValueError("event= needs a horizon: the time up to which survival is compared.")
        return []

    # Its nuisances.

    def modelled(self, rows: Rows) -> tuple[int, ...]:
        """The arms that get nuisances: of several all do, so that any pair can be compared."""
        return tuple(range(rows.n_arms)) if rows.n_arms > 2 else self.arms

    def nuisances(self, rows: Rows) -> list[Nuisance]:
        propensity = chance_nuisance("propensity", rows, rows.table, rows.treatment)
        observation = [observation_nuisance(rows)] if rows.incomplete else []
        return [propensity, *observation, *self.outcome_nuisances(rows)]

    def shareable(self, rows: Rows) -> list[str]:
        """The columns that may come from another fit."""
        means = [f"q{arm}" for arm in range(rows.n_arms)] * self.shares_means
        return ["participation", "propensity", *["observation"] * rows.incomplete, *means]

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        return outcome_nuisances(rows, self.modelled(rows), pooled=self.pooled)

    def assemble(self, rows: Rows, predictions: Values, clip: float) -> Values:
        """The columns of the table of nuisances, from the models' predictions."""
        return predictions

    def reweightings(
        self, rows: Rows, nuisances: pd.DataFrame, details: Values
    ) -> list[Reweighting]:
        """What must overlap: each step by which an arm's outcomes come to stand for the target."""
        # Outside a trial a known propensity may be missing.
        chances, found = np.nan_to_num(arms.chances(nuisances, rows.n_arms), nan=0.5), []
        for arm in self.modelled(rows):
            own = rows.treatment == arm
            target = self.target_of_arms(rows, nuisances)
            found.append(Reweighting("treatment", arm, target, own, chances[:, arm]))
            if rows.incomplete:
                seen, earlier = nuisances["observation"].to_numpy(), target / chances[:, arm]
                found.append(Reweighting("observation", arm, own, rows.in_arm(arm), seen, earlier))
        return found

    def target_of_arms(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's weight in the population that every arm must resemble."""
        return self.population(rows, nuisances)[0]

    # Its score.

    def score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        """The score behind inference."""
        plug_in, residual, side = np.zeros((3, len(rows)))
        for arm, sign in zip(self.arms[::-1], (1, -1), strict=False):
            mean, missed = self.mean_and_residual(rows, nuisances, arm)
            own = rows.in_arm(arm)
            plug_in += sign * mean
            residual[own], side[own] = missed[own], sign
        inverse = side / (self.own_chance(rows, nuisances) * self.chance_seen(rows, nuisances))
        return Score(plug_in, inverse * residual, *self.population(rows, nuisances), inverse)

    def training_score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        """The score behind the final regression."""
        return self.score(rows, nuisances)

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        """The arm's predicted mean, and what that misses, which is read only in the arm."""
        mean = nuisances[f"q{arm}"].to_numpy()
        return mean, rows.y - mean

    def own_chance(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's chance of being in the arm that it is in."""
        return arms.own(arms.chances(nuisances, rows.n_arms), rows.treatment)

    def chance_of(self, rows: Rows, nuisances: pd.DataFrame, arm: int) -> Array:
        """Each row's chance of being in that arm, whether or not its outcome is then observed."""
        return arms.chances(nuisances, rows.n_arms)[:, arm]

    def chance_seen(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's chance of having an outcome at all."""
        return (
            inside(nuisances["observation"].to_numpy()) if rows.incomplete else np.ones(len(rows))
        )

    def population(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        """λ and ρ."""
        return arms.population(self.weight, rows.treatment, arms.chances(nuisances, rows.n_arms))

    def weighs_rows(self, rows: Rows) -> bool:
        """Whether the final regression has unequal weights even without sample weights."""
        return self.weight != NAMED["uniform"]

    def has_intervals(self, rows: Rows) -> bool:
        return True

    # Its range.

    def bounds(self, rows: Rows) -> tuple[float, float]:
        """What predictions are clipped to. Like R, the effect learners clip nothing."""
        return -np.inf, np.inf

    def span(self, most: float) -> tuple[float, float]:
        """Its range, if each arm's mean lies between 0 and `most`."""
        return -most if len(self.arms) == 2 else 0.0, most

    def possible(self, rows: Rows) -> tuple[float, float]:
        """Its range, given the outcome's."""
        low, high = (0, 1) if rows.binary else (rows.outcomes.min(), rows.outcomes.max())
        return (low - high, high - low) if len(self.arms) == 2 else (low, high)

    def two_values(self, rows: Rows) -> tuple[float, float] | None:
        """The outcome's values, if it has just two, so that an arm's mean is in effect a risk."""
        if rows.binary:
            return 0.0, 1.0
        low, high = rows.outcomes.min(), rows.outcomes.max()
        return (low, high) if low < high and np.isin(rows.outcomes, (low, high)).all() else None

    def limits(self, rows: Rows) -> tuple[float, float]:
        """What no estimate or interval may leave. Other outcomes may go beyond what was seen."""
        return self.possible(rows) if self.two_values(rows) else (-np.inf, np.inf)

    def is_probability(self, rows: Rows) -> bool:
        return rows.binary

    # Its evidence.

    def seen(self, rows: Rows, at: Array, arm: int) -> Array:
        """The outcomes that the arm shows among these rows."""
        return rows.y[at[(rows.in_arm(arm) & (rows.weight > 0))[at]]]

    def events(self, rows: Rows) -> Array | None:
        """Mask of the rows with the event, if the outcome is one."""
        return rows.y == 1 if rows.binary else None

    def squared_event_size(self, rows: Rows) -> float:
        """The mean squared size of an event, if most rows have one outcome; else 0."""
        values, counts = np.unique(rows.outcomes, return_counts=True)
        if rows.binary or len(values) == 1 or 2 * counts.max() < counts.sum():
            return float(rows.binary)
        events = np.arange(len(values)) != counts.argmax()
        return np.average((values[events] - values[~events]) ** 2, weights=counts[events])

    def uncensored(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        """Mask of the rows that censoring spared, and each row's chance of lasting as it did."""
        return np.ones(len(rows), dtype=bool), np.ones(len(rows))

    def reached(self, rows: Rows, at: Array) -> bool:
        """Whether these rows were watched for long enough."""
        return True
