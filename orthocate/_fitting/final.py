"""The final stage: from a score to a function of the modifiers."""

from dataclasses import dataclass, replace

import numpy as np

from orthocate._fitting.record import Fitted, Predictor, summarise, tabulate
from orthocate._inputs.rows import select_modifiers
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Fit, Job, Sample, Table


@dataclass(frozen=True)
class Average:
    """The mean prediction of some regressions."""

    fits: list[Fit]

    def predict(self, modifiers: Table) -> Array:
        return np.mean([fit.predict(modifiers) for fit in self.fits], axis=0)


def regress_score(fitted: Fitted) -> Fitted:
    """The record with its predictor: one regression, or with "per_fold" the mean of one a fold."""
    estimand, rows, plan = fitted.estimand, fitted.rows, fitted.plan
    score = estimand.training_score(rows, fitted.nuisances)
    modifiers = select_modifiers(plan.modifiers, rows.table)
    parts = fitted.nuisances["fold"].to_numpy() * (plan.effect_fit == "per_fold")

    def regress(outcome: Array, weight: Array, step: int) -> list[Fit]:
        sample = Sample(modifiers, outcome, weight * rows.weight, rows.groups)
        jobs = [
            Job(
                "effect_model",
                plan.model("effect_model"),
                sample,
                toolkit.derive_seed(plan.seed_for(2), step, part),
                np.flatnonzero((parts == part) & (sample.weight > 0)),
            )
            for part in range(parts.max() + 1)
        ]
        return plan.run("final stage", jobs)

    matters = (score.weight > 0) | (score.curvature != 0)
    if (score.curvature[matters] > 0).all():
        outcome, weight = score.pseudo_outcome, score.curvature
    else:
        # Regressors take no weight below zero, and rows with ρ ≤ 0 still carry ψ: take one
        # Fisher-scoring step from a pilot instead.
        # The plug-in itself will not do as one, since the effect model may be unable to follow it.
        pilot = np.empty(len(rows))
        for part, fit in enumerate(regress(score.plug_in, score.weight, 1)):
            at = np.flatnonzero(parts == part)
            pilot[at] = fit.predict(modifiers.take(at))
        ratio = score.curvature / np.where(score.weight > 0, score.weight, np.nan)
        outcome, weight = pilot + score.correction + ratio * (score.plug_in - pilot), score.weight
    fits = regress(outcome, weight, 0)
    return replace(
        fitted,
        ensembles=tabulate(summarise("effect", fits), fitted.ensembles),
        predictor=Predictor(
            Average(fits), rows.table.schema, modifiers.schema, estimand.bounds(rows)
        ),
        outcome=outcome,
        weight=weight,
    )
