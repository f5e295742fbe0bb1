"""The final stage: from a score to a function of the modifiers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from orthocate._core.data import Data
from orthocate._core.scores import Score
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Fit, Job, Sample, Table


@dataclass(frozen=True)
class FinalStage:
    """The fitted regressions, and the outcome and weights (without sample weights) they had."""

    fits: list[Fit]
    outcome: Array
    weight: Array

    def predict(self, modifiers: Table) -> Array:
        return np.mean([fit.predict(modifiers) for fit in self.fits], axis=0)


def fit_final_stage(
    score: Score,
    data: Data,
    modifiers: Table,
    parts: Array,
    model: Any,
    seed: int,
    run: Callable[[list[Job]], list[Fit]],
) -> FinalStage:
    """One regression for each value of `parts`."""

    def regress(outcome: Array, weight: Array, step: int) -> list[Fit]:
        sample = Sample(modifiers, outcome, weight * data.weight, data.groups)
        return run(
            [
                Job(
                    "effect_model",
                    model,
                    sample,
                    toolkit.derive_seed(seed, step, part),
                    np.flatnonzero((parts == part) & (sample.weight > 0)),
                )
                for part in range(parts.max() + 1)
            ]
        )

    matters = (score.weight > 0) | (score.curvature != 0)
    if (score.curvature[matters] > 0).all():
        outcome, weight = score.pseudo_outcome, score.curvature
        return FinalStage(regress(outcome, weight, 0), outcome, weight)

    # Regressors take no weight below zero, and rows with ρ ≤ 0 still carry ψ: take one
    # Fisher-scoring step from a pilot instead.
    pilot = score.plug_in.copy()
    if len(modifiers.schema.columns) < len(data.table.schema.columns):
        for part, fit in enumerate(regress(score.plug_in, score.weight, 1)):
            rows = np.flatnonzero(parts == part)
            pilot[rows] = fit.predict(modifiers.take(rows))
    ratio = score.curvature / np.where(score.weight > 0, score.weight, np.nan)
    outcome = pilot + score.correction + ratio * (score.plug_in - pilot)
    return FinalStage(regress(outcome, score.weight, 0), outcome, score.weight)
