"""Subtracting two outcome predictions, with no cross-fitting and no score."""

from dataclasses import dataclass

import numpy as np

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.arm_outcomes import ArmOutcomes, project
from orthocate._fitting.crossfit import check_treatment_used
from orthocate._fitting.plan import Plan, SeedStage
from orthocate._fitting.record import Model, PlugIn, Predictor, Summaries
from orthocate._fitting.stacking.candidates import UnderArm
from orthocate._inputs.footprint import Footprint
from orthocate._inputs.rows import Rows, select_modifiers
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Fit, Job, Table


@dataclass(frozen=True)
class OutcomeDifference:
    """The treated less the untreated prediction, of one pooled model or of the two arms' own."""

    fits: list[Fit]

    @property
    def by_arm(self) -> list[Model]:
        if len(self.fits) == 1:
            return [UnderArm(self.fits[0], arm, 2) for arm in (0, 1)]
        return list(self.fits)

    def predict(self, table: Table) -> Array:
        untreated, treated = (model.predict(table) for model in self.by_arm)
        return treated - untreated


def check_projection(rows: Rows, plan: Plan) -> bool:
    """Whether the difference is regressed on the modifiers. Refuses a model that cannot do so."""
    modifiers = select_modifiers(plan.modifiers, rows.table)
    if "effect_model" not in plan.models and modifiers.schema == rows.table.schema:
        return False
    model = plan.model("effect_model")
    toolkit.check_model("effect_model", model, n_classes=0, weighted=rows.weighted)
    return True


def fit_plug_in(estimand: ArmEstimand, rows: Rows, plan: Plan) -> PlugIn:
    """Fit the S-learner, or if the estimand is not `pooled` the T-learner, on all rows."""
    projects = check_projection(rows, plan)
    modifiers = select_modifiers(plan.modifiers, rows.table)
    outcome_model = plan.model("outcome_model", binary=rows.binary)
    jobs = []
    # The outcome models take the seeds 0 and 1, which no folds or nuisances need here.
    for number, item in enumerate(estimand.outcome_nuisances(rows)):
        training = np.flatnonzero(item.usable)
        jobs.append(Job(item.argument, outcome_model, item.sample, plan.seed_for(number), training))
    fits = {"outcome": plan.run("outcome", jobs)}
    difference = OutcomeDifference(fits["outcome"])
    model: Model = difference
    by_arm = difference.by_arm
    outcomes = [own.predict(rows.table) for own in by_arm]
    effects = outcomes[1] - outcomes[0]
    found = check_treatment_used(plan, {"q0": outcomes[0], "q1": outcomes[1]})
    if projects:
        sample = rows.sample(modifiers, effects, binary=False)
        seed = plan.seed_for(SeedStage.FINAL_REGRESSION)
        job = Job("effect_model", plan.model("effect_model"), sample, seed)
        fits["effect"] = plan.run("final stage", [job])
        model = fits["effect"][0]
    if modifiers.schema != rows.table.schema:
        by_arm, further = project(outcomes, modifiers, rows.weight, rows, plan)
        found += further
    average = float(np.average(effects, weights=rows.weight))
    predictor = Predictor(model, rows.table.schema, modifiers.schema)
    footprint = Footprint.of(rows, rows.table.schema.names, modifiers.schema.names)
    arms = ArmOutcomes.of(estimand, rows, (0, 1), by_arm, [predictor])
    summaries = Summaries.of(fits)
    findings = (*summaries.findings, *found)
    return PlugIn(ArmEstimand(), predictor, average, summaries.table(), footprint, findings, arms)
