"""One arm's mean, and the paper's two scores that are not orthogonal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from orthocate._estimands.base import Estimand
from orthocate._estimands.nuisance import Nuisance, outcome_nuisances
from orthocate._estimands.score import Score
from orthocate._estimands.weights import NAMED, Weight
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding

_FAR_FROM_ZERO = 3


@dataclass(frozen=True)
class ArmMean(Estimand):
    arms: tuple[int, ...] = (1,)

    def bounds(self, rows: Rows) -> tuple[float, float]:
        return self.span(1.0) if rows.binary else super().bounds(rows)


@dataclass(frozen=True)
class InverseWeighted(Estimand):
    """The effect without an outcome model."""

    shares_means = False

    @property
    def orthogonal(self) -> Estimand:
        return Estimand(self.weight, pooled=self.pooled)

    def check(self, rows: Rows) -> list[Finding]:
        seen = ~np.isnan(rows.y)
        mean = np.average(rows.y[seen], weights=rows.weight[seen])
        spread = np.average((rows.y[seen] - mean) ** 2, weights=rows.weight[seen]) ** 0.5
        if not abs(mean) > _FAR_FROM_ZERO * spread > 0:
            return []
        cause = (
            "The IPW score moves with the outcome's origin, and this outcome's mean, "
            f"{mean:.4g}, is {abs(mean) / spread:,.0f} standard deviations from zero."
        )
        cure = "Subtract the mean from y, or use DRLearner, which does not depend on it."
        return [Finding("outcome_origin", "caution", cause, cure)]

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        return []

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        return np.zeros(len(rows)), rows.y

    def has_intervals(self, rows: Rows) -> bool:
        return rows.propensity is not None and not rows.incomplete


@dataclass(frozen=True)
class PropensityWeighted(Estimand):
    """The effect in the treated, learned by the paper's psDR loss, which omits the controls."""

    weight: Weight = NAMED["treated"]

    @property
    def orthogonal(self) -> Estimand:
        return Estimand(self.weight, pooled=self.pooled)

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        return outcome_nuisances(rows, [0, 1] if rows.incomplete else [0], pooled=self.pooled)

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        # With every outcome seen, Q₁ cancels from the treated score, so Q₀ can stand in for it.
        return super().mean_and_residual(rows, nuisances, arm if rows.incomplete else 0)

    def training_score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        gain, none = np.nan_to_num(rows.y - nuisances["q0"].to_numpy()), np.zeros(len(rows))
        weight = rows.in_arm(1) / self.chance_seen(rows, nuisances)
        return Score(gain, none, weight, weight, none)

    def weighs_rows(self, rows: Rows) -> bool:
        return rows.incomplete
