"""The whole method: rows → cross-fitted nuisances → score → final regression."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orthocate._estimands.base import Estimand, Values
from orthocate._fitting.crossfit import cross_fit, split_rows
from orthocate._fitting.final import regress_score
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted, tabulate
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
    folds: Array | None = None,
    score_only: bool = False,
) -> Fitted:
    """Learn the estimand as a function of the modifiers.

    Nuisances that are `shared` by another fit, or known by design, are not fitted. Inference and
    validation need only the score, so `score_only` stops there.
    """
    estimand.check(rows)
    if not score_only:
        check_final_stage(estimand, rows, plan)
    known = read_shared(shared, rows, estimand.shareable)
    if folds is None:
        cv = plan.cv if shared is None else shared["fold"].to_numpy()
        folds = split_rows(cv, rows, plan.seed_for(0))
    wanted = [item for item in estimand.nuisances(rows) if item.queries.keys() - known.keys()]
    predictions, ensembles = cross_fit(wanted, folds, plan)
    del wanted  # its copies of the covariates
    values = estimand.assemble(rows, predictions, plan.clip) | known
    estimand.check_overlap(rows, values, plan.clip)
    fitted = scored(estimand, rows, _table(rows, folds, values, plan.clip), tabulate(ensembles))
    if not score_only:
        fitted = regress_score(fitted, plan)
    return replace(fitted, rows=replace(rows, table=rows.table.encoded_only()))


def check_final_stage(estimand: Estimand, rows: Rows, plan: Plan) -> None:
    """Refuse bad settings now, not after the nuisances."""
    weighted = rows.weighted or estimand.weighs_rows
    toolkit.check_model("effect_model", plan.model("effect_model"), n_classes=0, weighted=weighted)
    select_modifiers(plan.modifiers, rows.table)


def scored(
    estimand: Estimand, rows: Rows, nuisances: pd.DataFrame, ensembles: pd.DataFrame
) -> Fitted:
    nuisances = nuisances.copy()
    nuisances.attrs["fitted_to"] = fingerprint(rows, nuisances)
    return Fitted(estimand, rows, nuisances, estimand.score(rows, nuisances), ensembles)


def _table(rows: Rows, folds: Array, values: Values, clip: float) -> pd.DataFrame:
    columns = {"fold": folds}
    for name in sorted(values, key=lambda name: (name not in PROBABILITIES, name)):
        chance = name in PROBABILITIES
        columns[name] = np.clip(values[name], clip, 1 - clip) if chance else values[name]
    return pd.DataFrame(columns, index=rows.table.index)
