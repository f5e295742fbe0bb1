"""Carrying a trial's result to its non-participants, whose treatment and outcome are NaN."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orthocate._estimands.base import Estimand, Values
from orthocate._estimands.nuisance import Nuisance, chance_nuisance
from orthocate._estimands.overlap import Reweighting
from orthocate._estimands.score import inside
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding


def _trial(rows: Rows) -> Array:
    return 1.0 - np.isnan(rows.treatment)


@dataclass(frozen=True)
class Transport(Estimand):
    indicators = ("trial",)

    @property
    def target(self) -> tuple[Any, ...]:
        return "transport", self.arms

    def check(self, rows: Rows) -> list[Finding]:
        if rows.trial is None or not rows.weight[_trial(rows) == 0].any():
            raise ValueError("trial marks no non-participant with weight: nobody to transport to.")
        return []

    def nuisances(self, rows: Rows) -> list[Nuisance]:
        return [
            chance_nuisance("participation", rows, rows.table, _trial(rows)),
            *super().nuisances(rows),
        ]

    def reweightings(
        self, rows: Rows, nuisances: pd.DataFrame, details: Values
    ) -> list[Reweighting]:
        # Participants stand in for the others as the treated do for the controls.
        chance = nuisances["participation"].to_numpy()
        taking_part = Reweighting(
            "participation", None, 1 - inside(chance), _trial(rows) == 1, chance
        )
        return [taking_part, *super().reweightings(rows, nuisances, details)]

    def target_of_arms(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        return _trial(rows)

    def own_chance(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        return np.nan_to_num(super().own_chance(rows, nuisances), nan=0.5)  # unused outside

    def chance_of(self, rows: Rows, nuisances: pd.DataFrame, arm: int) -> Array:
        return super().chance_of(rows, nuisances, arm) * inside(
            nuisances["participation"].to_numpy()
        )

    def chance_seen(self, rows: Rows, nuisances: pd.DataFrame) -> Array:
        return super().chance_seen(rows, nuisances) * inside(nuisances["participation"].to_numpy())

    def population(self, rows: Rows, nuisances: pd.DataFrame) -> tuple[Array, Array]:
        return 1 - inside(nuisances["participation"].to_numpy()), 1 - _trial(rows)

    def weighs_rows(self, rows: Rows) -> bool:
        return True

    def bounds(self, rows: Rows) -> tuple[float, float]:
        return self.span(1.0) if rows.binary else super().bounds(rows)
