"""Cross-fitting: every nuisance predicted by models that did not see the row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer

from orthocate._estimands.base import Values
from orthocate._estimands.nuisance import Nuisance
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Summaries
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn import toolkit
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Job


def split_rows(cv: Any, rows: Rows, seed: int) -> Array:
    """Folds stratified by arm, in which every training split has every arm."""
    toolkit.check_alignment(X=rows.table.original, cv=cv)
    arms = np.nan_to_num(rows.treatment, nan=2).astype(int)
    folds = toolkit.make_folds(cv, np.where(rows.weight > 0, arms, 3), rows.groups, seed, arms)
    labels = ("untreated rows", "treated rows", "non-participants")
    for arm in np.unique(arms):
        own = (arms == arm) & (rows.weight > 0)
        if len(np.unique(folds[own])) < 2:
            raise ValueError(
                f"A training split would have no {labels[arm]}: all {own.sum()} lie in one fold. "
                "Cross-fitting needs some in at least two folds, and so in two groups."
            )
    return folds


def cross_fit(nuisances: Sequence[Nuisance], folds: Array, plan: Plan) -> tuple[Values, Summaries]:
    """Rows of fold −1 train nothing, and get the average of the fold models' predictions."""
    n_folds, seed = folds.max() + 1, plan.seed_for(1)
    jobs, places = [], []
    for nuisance in nuisances:
        model = plan.model(nuisance.argument, binary=nuisance.sample.classes is not None)
        own = folds if nuisance.owner is None else folds[nuisance.owner]
        asked = folds if nuisance.query_owner is None else folds[nuisance.query_owner]
        usable = (own >= 0) & nuisance.usable
        for fold in range(n_folds):
            at = np.flatnonzero((asked == fold) | (asked < 0))
            # Seeded by name, so a nuisance comes out the same whichever others are fitted.
            job_seed = toolkit.derive_seed(seed, fold, *nuisance.name.encode())
            queries = tuple((table, at) for table in nuisance.queries.values())
            training = np.flatnonzero(usable & (own != fold))
            jobs.append(Job(nuisance.argument, model, nuisance.sample, job_seed, training, queries))
            places.append((nuisance, fold, at, np.where(asked[at] < 0, 1 / n_folds, 1.0)))
    values: Values = {}
    ensembles: Summaries = {}
    for (nuisance, fold, at, share), fit in zip(places, plan.run("nuisances", jobs), strict=True):
        for (name, table), answer in zip(nuisance.queries.items(), fit.answers, strict=True):
            values.setdefault(name, np.zeros(len(table)))[at] += share * answer
        if (summary := fit.summary()) is not None:
            ensembles[nuisance.name, fold] = summary
    if {"q0", "q1"} <= values.keys():
        check_treatment_used(plan, values["q1"] - values["q0"])
    return values, ensembles


def check_treatment_used(plan: Plan, effects: Array) -> None:
    """A pooled model that selects columns by name can drop the treatment without a word."""
    model = plan.model("outcome_model")
    parts = model.get_params().values() if hasattr(model, "get_params") else ()
    if not effects.any() and any(isinstance(part, ColumnTransformer) for part in parts):
        toolkit.warn(
            "outcome_model predicts the same for both arms. Let its ColumnTransformer keep the "
            "column 'treatment', which is added to X, or fit one model per arm.",
            DataWarning,
        )
