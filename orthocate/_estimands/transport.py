"""Carrying a trial's result to its non-participants, whose treatment and outcome are NaN."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from orthocate._estimands.estimand import Ranges, Values
from orthocate._estimands.nuisance import Nuisance, chance_nuisance
from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.overlap import Reweighting
from orthocate._estimands.score import inside
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding


@dataclass(frozen=True)
class Transport(ArmEstimand):
    """The effect, or an arm's mean, among non-participants.

    With S marking the participants and s = P(S = 1 | X), λ is 1 − s and ρ is 1 − S.
    """

    indicators = ("trial",)

    @property
    def target(self) -> tuple[Hashable, ...]:
        return "transport", self.arms

    def check(self, rows: Rows) -> list[Finding]:
        if rows.trial is None or not rows.weight[_in_trial(rows) == 0].any():
            raise ValueError("trial marks no non-participant with weight: nobody to transport to.")
        return []

    def nuisances(self, rows: Rows) -> list[Nuisance]:
        participation = chance_nuisance("participation", rows, rows.table, _in_trial(rows))
        return [participation, *super().nuisances(rows)]

    def reweightings(
        self, rows: Rows, nuisances: pd.DataFrame, details: Values
    ) -> list[Reweighting]:
        """Add a first step: the participants stand for the others."""
        chance = nuisances["participation"].to_numpy()
        first = Reweighting("participation", None, 1 - inside(chance), _in_trial(rows) == 1, chance)
        return [first, *super().reweightings(rows, nuisances, details)]

    def balance_target(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        return _in_trial(rows)

    def own_chance(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        # A known propensity may be missing outside the trial, where any number will do.
        return np.nan_to_num(super().own_chance(rows, nuisances), nan=0.5)

    def chance_of(self, rows: Rows, nuisances: pd.DataFrame, arm: int) -> Array:
        return super().chance_of(rows, nuisances, arm) * _participation(nuisances)

    def chance_seen(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        return super().chance_seen(rows, nuisances) * _participation(nuisances)

    def weight_and_curvature(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        return 1 - _participation(nuisances), 1 - _in_trial(rows)

    def weighs_rows(self, rows: Rows) -> bool:
        return True

    def ranges(self, rows: Rows) -> Ranges:
        return replace(super().ranges(rows), clips_predictions=rows.binary)


def _in_trial(rows: Rows) -> Array:
    """S: 1 for the participants, and 0 for the others."""
    return 1.0 - np.isnan(rows.treatment)


def _participation(nuisances: pd.DataFrame) -> Array:
    """s: each row's chance of taking part."""
    return inside(nuisances["participation"].to_numpy())
