"""Cross-fitting: every nuisance predicted by models that did not see the row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer

from orthocate._core.data import Data
from orthocate._types import Array
from superlearn import toolkit
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Fit, Job, Sample, Table

# Ensembles' risks and weights, by model and fold.
Summaries = dict[tuple[str, int], pd.DataFrame]


@dataclass(frozen=True)
class Nuisance:
    """A model, trained on the `usable` rows of a sample, and the named tables that it predicts.

    `owner` and `query_owner` give the study row behind each row of the sample and of those
    tables, where they are not one to one.
    """

    name: str
    argument: str
    model: Any
    sample: Sample
    queries: dict[str, Table]
    usable: Array
    owner: Array | None = None
    query_owner: Array | None = None


@dataclass
class CrossFitted:
    """Predictions by name."""

    values: dict[str, Array] = field(default_factory=dict)
    ensembles: Summaries = field(default_factory=dict)


def split_rows(cv: Any, data: Data, seed: int) -> Array:
    """Folds stratified by arm, in which every training split has every arm."""
    toolkit.check_alignment(X=data.table.original, cv=cv)
    arms = np.nan_to_num(data.treatment, nan=2).astype(int)
    folds = toolkit.make_folds(cv, np.where(data.weight > 0, arms, 3), data.groups, seed, arms)
    labels = ("untreated rows", "treated rows", "non-participants")
    for arm in np.unique(arms):
        rows = (arms == arm) & (data.weight > 0)
        if len(np.unique(folds[rows])) < 2:
            raise ValueError(
                f"A training split would have no {labels[arm]}: all {rows.sum()} lie in one fold. "
                "Cross-fitting needs some in at least two folds, and so in two groups."
            )
    return folds


def cross_fit(
    nuisances: Sequence[Nuisance],
    folds: Array,
    seed: int,
    run: Callable[[list[Job]], list[Fit]],
) -> CrossFitted:
    """Rows of fold −1 train nothing, and get the average of the fold models' predictions."""
    n_folds = folds.max() + 1
    jobs, places = [], []
    for nuisance in nuisances:
        own = folds if nuisance.owner is None else folds[nuisance.owner]
        asked = folds if nuisance.query_owner is None else folds[nuisance.query_owner]
        usable = (own >= 0) & nuisance.usable
        for fold in range(n_folds):
            at = np.flatnonzero((asked == fold) | (asked < 0))
            # Seeded by name, so a nuisance comes out the same whichever others are fitted.
            job_seed = toolkit.derive_seed(seed, fold, *nuisance.name.encode())
            queries = tuple((table, at) for table in nuisance.queries.values())
            rows = np.flatnonzero(usable & (own != fold))
            jobs.append(
                Job(nuisance.argument, nuisance.model, nuisance.sample, job_seed, rows, queries)
            )
            places.append((nuisance, fold, at, np.where(asked[at] < 0, 1 / n_folds, 1.0)))
    result = CrossFitted()
    for (nuisance, fold, at, share), fit in zip(places, run(jobs) if jobs else [], strict=True):
        for (name, table), answer in zip(nuisance.queries.items(), fit.answers, strict=True):
            result.values.setdefault(name, np.zeros(len(table)))[at] += share * answer
        if (summary := fit.summary()) is not None:
            result.ensembles[nuisance.name, fold] = summary
    return result


def outcome_nuisances(
    data: Data, model: Any, arms: Sequence[int], outcome_fit: str
) -> list[Nuisance]:
    """Q for the given arms: one model with the treatment as a column, or one model per arm."""
    if outcome_fit == "per_arm":
        sample = data.sample(data.table, data.y, binary=data.binary)
        return [
            Nuisance(f"q{a}", "outcome_model", model, sample, {f"q{a}": data.table}, usable)
            for a, usable in ((arm, data.treatment == arm) for arm in arms)
        ]
    table = with_treatment(data.table, np.nan_to_num(data.treatment))
    queries = {f"q{arm}": with_treatment(data.table, arm) for arm in (0, 1)}
    sample = data.sample(table, data.y, binary=data.binary)
    return [Nuisance("outcome", "outcome_model", model, sample, queries, ~np.isnan(data.y))]


def check_treatment_used(model: Any, effects: Array) -> None:
    """A pooled model that selects columns by name can drop the treatment without a word."""
    parts = model.get_params().values() if hasattr(model, "get_params") else ()
    if not effects.any() and any(isinstance(part, ColumnTransformer) for part in parts):
        toolkit.warn(
            "outcome_model predicts the same for both arms. Let its ColumnTransformer keep the "
            "column 'treatment', which is added to X, or fit one model per arm.",
            DataWarning,
        )


def with_treatment(table: Table, treatment: Any) -> Table:
    return table.prepend("treatment", np.zeros(len(table)) + treatment)
