"""The final stage: from a score to a function of the modifiers."""

from dataclasses import dataclass, replace

import numpy as np

from orthocate._estimands.score import Score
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


def regress_score(fitted: Fitted, score: Score) -> Fitted:
    """The record with its predictor: one regression, or with "per_fold" the mean of one a fold."""
    rows = fitted.rows
    outcome, weight = working_outcome(fitted, score)
    fits = _regress(fitted, outcome, weight, 0)
    schemas = rows.table.schema, select_modifiers(fitted.plan.modifiers, rows.table).schema
    return replace(
        fitted,
        ensembles=tabulate(summarise("effect", fits), fitted.ensembles),
        predictor=Predictor(Average(fits), *schemas, fitted.estimand.bounds(rows)),
        outcome=outcome,
        weight=weight,
    )


def working_outcome(fitted: Fitted, score: Score) -> tuple[Array, Array]:
    """The outcome and weight of the regression that minimises this score's loss."""
    matters = (score.weight > 0) | (score.curvature != 0)
    if (score.curvature[matters] > 0).all():
        return score.pseudo_outcome, score.curvature
    # Regressors take no weight below zero, and rows with ρ ≤ 0 still carry ψ: take one
    # Fisher-scoring step from a pilot instead.
    # The plug-in itself will not do as one, since the effect model may be unable to follow it.
    modifiers, parts = select_modifiers(fitted.plan.modifiers, fitted.rows.table), _parts(fitted)
    pilot = np.empty(len(parts))
    for part, fit in enumerate(_regress(fitted, score.plug_in, score.weight, 1)):
        at = np.flatnonzero(parts == part)
        pilot[at] = fit.predict(modifiers.take(at))
    ratio = score.curvature / np.where(score.weight > 0, score.weight, np.nan)
    return pilot + score.correction + ratio * (score.plug_in - pilot), score.weight


def final_folds(fitted: Fitted, stage: int) -> Array:
    """Five folds by arm, whatever the nuisances had; fewer if there are fewer groups."""
    rows = fitted.rows
    strata = np.where(np.isnan(rows.y), rows.n_arms, rows.treatment)
    strata = np.where(rows.weight > 0, strata, -1).astype(int)
    return toolkit.make_folds(5, strata, rows.groups, fitted.plan.seed_for(stage, 0))


def _parts(fitted: Fitted) -> Array:
    return fitted.nuisances["fold"].to_numpy() * (fitted.plan.effect_fit == "per_fold")


def _regress(fitted: Fitted, outcome: Array, weight: Array, step: int) -> list[Fit]:
    rows, plan, parts = fitted.rows, fitted.plan, _parts(fitted)
    modifiers = select_modifiers(plan.modifiers, rows.table)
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
