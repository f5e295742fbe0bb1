"""The final stage: from a score to a function of the modifiers."""

from dataclasses import dataclass

import numpy as np

from orthocate._estimands.score import Score
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Model, Summaries
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Fit, Found, Job, Sample, Table

# The folds by which a stack, or a refit, holds rows out of the final stage.
FINAL_FOLDS = 5


@dataclass(frozen=True)
class Average:
    """The mean prediction of some regressions."""

    fits: list[Fit]

    def predict(self, modifiers: Table) -> Array:
        return np.mean([fit.predict(modifiers) for fit in self.fits], axis=0)


def regress(fitted: Fitted, outcome: Array, weight: Array) -> tuple[Model, Summaries]:
    """The effect model fitted to this outcome, or with "per_fold" the mean of one fit a fold."""
    fits = _fit_parts(fitted, outcome, weight, pilot=False)
    return Average(fits), Summaries.of({"effect": fits})


def working_outcome(fitted: Fitted, score: Score) -> Found[tuple[Array, Array]]:
    """The outcome and weight of the regression that minimises this score's loss.

    Where every ρ is positive, they are ψ/ρ and ρ. Regressors take no weight below zero, and rows
    with ρ ≤ 0 still carry ψ, so otherwise they are those of one Fisher-scoring step from a pilot g:
    g + c + (ρ/λ)(m − g), and λ.
    """
    matters = (score.weight > 0) | (score.curvature != 0)
    if (score.curvature[matters] > 0).all():
        return (score.pseudo_outcome, score.curvature), []
    # The plug-in m itself will not do as the pilot: the effect model may be unable to follow it.
    parts = _parts(fitted)
    pilot = np.empty(len(parts))
    fits = _fit_parts(fitted, score.plug_in, score.weight, pilot=True)
    for part, fit in enumerate(fits):
        at = np.flatnonzero(parts == part)
        pilot[at] = fit.predict(fitted.modifiers.take(at))
    ratio = score.curvature / np.where(score.weight > 0, score.weight, np.nan)
    outcome = pilot + score.correction + ratio * (score.plug_in - pilot)
    return (outcome, score.weight), [finding for fit in fits for finding in fit.findings]


def final_folds(fitted: Fitted, stage: SeedStage, count: int = FINAL_FOLDS) -> Array:
    """New folds by arm, whatever folds the nuisances had; fewer if there are too few groups."""
    rows = fitted.rows
    # The rows without weight, and those without an outcome, are strata of their own.
    strata = np.select([rows.weight == 0, np.isnan(rows.y)], [-1, rows.n_arms], rows.arm)
    seed = fitted.plan.seed_for(stage, 0)
    return rows.sampling.deal(count, strata.astype(int), seed)


def _parts(fitted: Fitted) -> Array:
    """The number of the regression that each row belongs to: its fold's, or else 0."""
    folds = fitted.nuisances["fold"].to_numpy()
    return folds if fitted.plan.effect_fit == "per_fold" else np.zeros_like(folds)


def _fit_parts(fitted: Fitted, outcome: Array, weight: Array, *, pilot: bool) -> list[Fit]:
    """Fit the effect model to each part of the rows. A `pilot` gets seeds of its own."""
    rows, plan, parts = fitted.rows, fitted.plan, _parts(fitted)
    sample = Sample(fitted.modifiers, outcome, weight * rows.weight, rows.groups)
    jobs = []
    for part in range(parts.max() + 1):
        seed = toolkit.derive_seed(plan.seed_for(SeedStage.FINAL_REGRESSION), int(pilot), part)
        at = np.flatnonzero((parts == part) & (sample.weight > 0))
        jobs.append(Job("effect_model", plan.model("effect_model"), sample, seed, at))
    return plan.run("final stage", jobs)
