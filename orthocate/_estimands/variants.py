"""One arm's mean, and the paper's two scores that are not orthogonal."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from orthocate._estimands.estimand import Ranges
from orthocate._estimands.nuisance import Nuisance, outcome_nuisances
from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.score import Score
from orthocate._estimands.weights import NAMED, Weight
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding

# In standard deviations: a mean outcome beyond this makes the IPW score needlessly noisy.
_FAR_FROM_ZERO = 3


@dataclass(frozen=True)
class ArmMean(ArmEstimand):
    """The mean potential outcome of one arm."""

    arms: tuple[int, ...] = (1,)

    def ranges(self, rows: Rows) -> Ranges:
        return replace(super().ranges(rows), clips_predictions=rows.binary)


@dataclass(frozen=True)
class InverseWeighted(ArmEstimand):
    """The effect by inverse probability weighting (IPW) alone, with no outcome model."""

    uses_outcome_means = False

    @property
    def orthogonal(self) -> ArmEstimand:
        return ArmEstimand(self.weight, pooled=self.pooled)

    def check(self, rows: Rows) -> list[Finding]:
        observed = ~np.isnan(rows.y)
        mean = np.average(rows.y[observed], weights=rows.weight[observed])
        spread = np.sqrt(np.average((rows.y[observed] - mean) ** 2, weights=rows.weight[observed]))
        if spread == 0 or abs(mean) <= _FAR_FROM_ZERO * spread:
            return []
        cause = (
            "The IPW score moves with the outcome's origin, and this outcome's mean, {mean:.4g}, "
            "is {distance:,.0f} standard deviations from zero."
        )
        figures = {"mean": mean, "distance": abs(mean) / spread}
        cure = "Subtract the mean from y, or use DRLearner, which does not depend on it."
        return [Finding("outcome_origin", "caution", cause, cure, figures=figures)]

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        return []

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        return np.zeros(len(rows)), rows.y

    def has_intervals(self, rows: Rows) -> bool:
        """Only if no chance was estimated, since this score is not orthogonal."""
        return rows.propensity is not None and not rows.incomplete


@dataclass(frozen=True)
class PropensityWeighted(ArmEstimand):
    """The effect in the treated, learned by the paper's psDR loss, which omits the controls."""

    weight: Weight = NAMED["treated"]

    @property
    def orthogonal(self) -> ArmEstimand:
        return ArmEstimand(self.weight, pooled=self.pooled)

    def outcome_nuisances(self, rows: Rows) -> list[Nuisance]:
        return outcome_nuisances(rows, [0, 1] if rows.incomplete else [0], pooled=self.pooled)

    def mean_and_residual(
        self, rows: Rows, nuisances: pd.DataFrame, arm: int
    ) -> tuple[Array, Array]:
        # With every outcome seen, Q₁ cancels from the treated score, so Q₀ can stand in for it.
        return super().mean_and_residual(rows, nuisances, arm if rows.incomplete else 0)

    def training_score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        """Regress Y − Q₀ among the treated, weighted for any missing outcomes."""
        gain = np.nan_to_num(rows.y - nuisances["q0"].to_numpy())
        weight = rows.in_arm(1) / self.chance_seen(rows, nuisances)
        zero = np.zeros(len(rows))
        return Score(gain, correction=zero, weight=weight, curvature=weight, residual_weight=zero)

    def weighs_rows(self, rows: Rows) -> bool:
        return rows.incomplete
