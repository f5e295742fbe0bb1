"""The whole method: rows → cross-fitted nuisances → score → final regression."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orthocate._estimands.base import Estimand, Values
from orthocate._estimands.score import Score
from orthocate._fitting.calibrate import calibrate
from orthocate._fitting.crossfit import cross_fit, draw_folds
from orthocate._fitting.final import regress_score
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted, tabulate
from orthocate._fitting.stacking.stack import stack_candidates
from orthocate._inputs.rows import Rows, select_modifiers
from orthocate._inputs.shared import PROBABILITIES, fingerprint, read_shared
from orthocate._types import Array
from superlearn import toolkit


def fit(
    estimand: Estimand,
    rows: Rows,
    plan: Plan,
    shared: pd.DataFrame | None = None,
    *,
    held_out: Array | None = None,
    score_only: bool = False,
) -> Fitted:
    """Learn the estimand as a function of the modifiers.

    Nuisances that are `shared` by another fit, or known by design, are not fitted. Inference and
    validation need only the score, so `score_only` stops there.
    """
    toolkit.announce(estimand.check(rows))
    if not score_only:
        check_final_stage(estimand, rows, plan)
    known = read_shared(shared, rows, estimand.shareable(rows))
    folds = draw_folds(rows, plan, None if shared is None else shared["fold"].to_numpy(), held_out)
    wanted = [item for item in estimand.nuisances(rows) if item.gives - known.keys()]
    predictions, ensembles = cross_fit(wanted, folds, plan)
    if plan.calibrates:
        predictions = calibrate(predictions, wanted, rows, training=folds[0] >= 0)
    del wanted  # its copies of the covariates
    values = estimand.assemble(rows, predictions, plan.clip) | known
    table = _table(rows, folds[0], values, plan.clip)
    details = {name: v for name, v in values.items() if v.ndim > 1 and name != "propensity"}
    score = estimand.score(rows, table)
    fitted = Fitted(estimand, rows, table, score, tabulate(ensembles), plan, details=details)
    if not score_only:
        fitted = final_stage(fitted)
    return replace(fitted, rows=replace(rows, table=rows.table.encoded_only()))


def final_stage(fitted: Fitted, score: Score | None = None) -> Fitted:
    """The record with a predictor, of `score` or else of the one that its estimand trains on."""
    if score is None:
        score = fitted.estimand.training_score(fitted.rows, fitted.nuisances)
    return (stack_candidates if fitted.plan.stacks else regress_score)(fitted, score)


def check_final_stage(estimand: Estimand, rows: Rows, plan: Plan) -> None:
    """Refuse bad settings now, not after the nuisances."""
    weighted = rows.weighted or estimand.weighs_rows(rows)
    model = plan.unstacked().model("effect_model")
    toolkit.check_model("effect_model", model, n_classes=0, weighted=weighted)
    select_modifiers(plan.modifiers, rows.table)


def _table(rows: Rows, folds: Array, values: Values, clip: float) -> pd.DataFrame:
    columns = {"fold": folds}
    for name in filter(values.__contains__, PROBABILITIES):
        chance = np.clip(values[name], clip, 1 - clip)
        by_arm = chance.ndim == 2
        columns |= {f"{name}{k}": c for k, c in enumerate(chance.T)} if by_arm else {name: chance}
    columns |= {k: values[k] for k in sorted(values) if values[k].ndim == 1 and k not in columns}
    table = pd.DataFrame(columns, index=rows.table.index)
    table.attrs["fitted_to"] = fingerprint(rows, table)
    return table
