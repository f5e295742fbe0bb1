"""The whole method: rows → cross-fitted nuisances → score → final regression."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orthocate._estimands.estimand import Estimand, Values
from orthocate._estimands.score import Score
from orthocate._fitting.calibrate import calibrate
from orthocate._fitting.crossfit import check_treatment_used, cross_fit, draw_folds
from orthocate._fitting.final import regress, working_outcome
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted, Predictor, Summaries
from orthocate._fitting.stacking.stack import stack_candidates
from orthocate._fitting.unadjusted import OneEffect, cell_means
from orthocate._inputs.rows import Rows, select_modifiers
from orthocate._inputs.shared import PROBABILITIES, fingerprint, read_shared
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import distinct


def fit(
    estimand: Estimand,
    rows: Rows,
    plan: Plan,
    shared: pd.DataFrame | None = None,
    *,
    held_out: Array | None = None,
    score_only: bool = False,
    kept: KeptFits | None = None,
) -> Fitted:
    """Learn the estimand as a function of the modifiers.

    Nuisances that are `shared` by another fit, or known by design, are not fitted. The rows in the
    mask `held_out` get nuisances but train none. Inference and validation need only the score, so
    `score_only` stops there. `kept` receives the outcome models, for a later final stage.
    """
    found = estimand.check(rows)
    if not score_only:
        check_final_stage(estimand, rows, plan)
    known, doubts = read_shared(shared, rows, estimand.shareable_columns(rows))
    folds = draw_folds(rows, plan, None if shared is None else shared["fold"].to_numpy(), held_out)
    wanted = [item for item in estimand.nuisances(rows) if item.queries.keys() - known.keys()]
    if kept is None and plan.stacks and not score_only:
        kept = KeptFits()
    predictions, fits = (
        cross_fit(wanted, folds, plan, kept) if rows.adjusted else (cell_means(wanted), {})
    )
    summaries = Summaries.of(fits)
    found += [*doubts, *summaries.findings, *check_treatment_used(plan, predictions)]
    if plan.calibrates and rows.adjusted:
        predictions = calibrate(predictions, wanted, rows, training=folds[0] >= 0)
    del wanted, fits  # frees their copies of the covariates
    values = estimand.assemble(rows, predictions, plan.clip) | known
    table = _nuisance_table(rows, folds[0], values, plan.clip)
    details = {name: v for name, v in values.items() if v.ndim > 1 and name != "propensity"}
    score = estimand.score(rows, table)
    fitted = Fitted(estimand, rows, table, score, summaries.table(), plan, details=details)
    fitted = replace(fitted, findings=tuple(distinct(found)))
    if not score_only:
        fitted = final_stage(fitted, kept=kept)
    return replace(fitted, rows=replace(rows, table=rows.table.encoded_only()))


def final_stage(fitted: Fitted, score: Score | None = None, kept: KeptFits | None = None) -> Fitted:
    """The record with a predictor, learned from `score` or else from the training score."""
    estimand, rows, plan = fitted.estimand, fitted.rows, fitted.plan
    if score is None:
        # psDR's score shares its error with the outcome models, and so cannot judge them.
        score = fitted.score if plan.stacks else estimand.training_score(rows, fitted.nuisances)
    if not rows.adjusted:
        average = OneEffect(rows.weight @ score.psi / (rows.weight @ score.curvature))
        return replace(fitted, predictor=Predictor(average, rows.table.schema, rows.table.schema))
    plain = replace(fitted, plan=plan.unstacked())
    (outcome, weight), found = working_outcome(plain, score)
    if plan.averages:
        outcome_fits = (kept or KeptFits()) if plan.stacks else None
        model, summaries = stack_candidates(plain, outcome, weight, outcome_fits)
    else:
        model, summaries = regress(plain, outcome, weight)
    ranges = fitted.ranges
    predictor = Predictor(model, rows.table.schema, fitted.modifiers.schema)
    if ranges.clips_predictions or (plan.averages and ranges.is_probability):  # R has no stack
        predictor = replace(predictor, bounds=ranges.possible)
    return replace(
        fitted,
        predictor=predictor,
        ensembles=summaries.table(fitted.ensembles),
        outcome=outcome,
        weight=weight,
        findings=tuple(distinct([*fitted.findings, *found, *summaries.findings])),
    )


def check_final_stage(estimand: Estimand, rows: Rows, plan: Plan) -> None:
    """Refuse a bad effect model or bad modifiers now, not after the nuisances are fitted."""
    weighted = rows.weighted or estimand.weighs_rows(rows)
    model = plan.unstacked().model("effect_model")
    toolkit.check_model("effect_model", model, n_classes=0, weighted=weighted)
    select_modifiers(plan.modifiers, rows.table)


def _nuisance_table(rows: Rows, folds: Array, values: Values, clip: float) -> pd.DataFrame:
    """The table `nuisances_`: the folds, the clipped chances, and then the rest by name."""
    columns = {"fold": folds}
    chances = {n: np.clip(values[n], clip, 1 - clip) for n in PROBABILITIES if n in values}
    for name, chance in chances.items():
        if chance.ndim == 1:
            columns[name] = chance
        else:
            columns |= {f"{name}{arm}": column for arm, column in enumerate(chance.T)}
    columns |= {n: values[n] for n in sorted(values) if values[n].ndim == 1 and n not in chances}
    table = pd.DataFrame(columns, index=rows.table.index)
    table.attrs["fitted_to"] = fingerprint(rows, table)
    return table
