"""The weighted treatment effect. Every other estimand says where it differs from this one."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from orthocate._estimands.nuisance import Nuisance, chance_nuisance, outcome_nuisances
from orthocate._estimands.overlap import check_overlap
from orthocate._estimands.score import Score, inside
from orthocate._estimands.weights import NAMED, Weight, curvature
from orthocate._inputs.rows import Rows
from orthocate._types import Array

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
    # The columns that may come from another fit.
    shareable: ClassVar[tuple[str, ...]] = ("propensity", "q0", "q1")

    @property
    def target(self) -> tuple[Any, ...]:
        """Equal for estimands whose predictions can be compared."""
        return "mean", self.arms

    @property
    def orthogonal(self) -> "Estimand":
        """The same target with an orthogonal score, by which predictions are judged."""
        return self

    def check(self, rows: Rows) -> None:
        """Refuse rows that cannot identify it."""

    # Its nuisances.

    def nuisances(self, rows: Rows) -> list[Nuisance]:
        return [chance_nuisance("propensity", rows, rows.treatment), *self.outcome_nuisances(rows)]

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        return outcome_nuisances(rows, self.arms, pooled=self.pooled)

    def assemble(self, rows: Rows, predictions: Values, clip: float) -> Values:
        """The columns of the table of nuisances, from the models' predictions."""
        return predictions

    def check_overlap(self, rows: Rows, values: Values, clip: float) -> None:
        used = (rows.weight > 0) & ~np.isnan(rows.treatment)
        treatment, propensity = rows.treatment[used], values["propensity"][used]
        check_overlap(self.weight, treatment, propensity, clip, self.arms)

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
        propensity = inside(nuisances["propensity"].to_numpy())
        return np.where(rows.treatment == 1, propensity, 1 - propensity)

    def chance_of(self, rows: Rows, nuisances: pd.DataFrame, arm: int) -> Array:
        """Each row's chance of being in that arm with an outcome."""
        everyone = replace(rows, treatment=np.full(len(rows), arm))
        return self.own_chance(everyone, nuisances) * self.chance_seen(rows, nuisances)

    def chance_seen(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        """Each row's chance of having an outcome at all."""
        return np.ones(len(rows))

    def population(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        """λ and ρ."""
        propensity = inside(nuisances["propensity"].to_numpy())
        return self.weight(propensity), curvature(self.weight, rows.treatment, propensity)

    @property
    def weighs_rows(self) -> bool:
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

    # Its evidence.

    def jump(self, rows: Rows) -> float:
        """The mean squared size of an event, if most rows have one outcome; else 0."""
        values, counts = np.unique(rows.outcomes, return_counts=True)
        if rows.binary or len(values) == 1 or 2 * counts.max() < counts.sum():
            return float(rows.binary)
        events = np.arange(len(values)) != counts.argmax()
        return np.average((values[events] - values[~events]) ** 2, weights=counts[events])

    def reached(self, rows: Rows, at: Array) -> bool:
        """Whether these rows were watched for long enough."""
        return True
