"""Cross-fitting: every nuisance predicted by models that did not see the row."""

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer

from orthocate._estimands.base import Values
from orthocate._estimands.nuisance import Nuisance
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Summaries, summarise
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn import toolkit
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Fit, Job, OwnFolds

_ENOUGH_ROWS = 10


def split_rows(cv: Any, rows: Rows, seed: int) -> Array:
    """Folds stratified by arm, in which every training split has outcomes of every arm."""
    toolkit.check_alignment(X=rows.table.original, cv=cv)
    n_arms = rows.n_arms
    arms = np.nan_to_num(rows.treatment, nan=n_arms).astype(int)
    strata = np.where(rows.weight > 0, np.where(rows.missing, n_arms + 2 + arms, arms), n_arms + 1)
    folds = toolkit.make_folds(cv, strata, rows.groups, seed, arms)
    names = ["untreated rows", "treated rows"]
    if rows.labels is not None:
        names = [f"rows of the arm {label!r}" for label in rows.labels]
    for arm in np.unique(arms):
        own = strata == arm
        name = (
            "non-participants"
            if arm == n_arms
            else names[arm] + " with an outcome" * rows.incomplete
        )
        if rows.labels is not None and own.sum() <= folds.max() and own.sum() < _ENOUGH_ROWS:
            raise ValueError(
                f"There are only {own.sum()} {name}, too few for {folds.max() + 1} folds. Merge "
                "that arm with another, or leave it out."
            )
        if len(np.unique(folds[own])) < 2:
            raise ValueError(
                f"A training split would have no {name}: all {own.sum()} lie in one fold. "
                "Cross-fitting needs some in at least two folds, and so in two groups."
            )
    return folds


def draw_folds(rows: Rows, plan: Plan, given: Any = None, held_out: Array | None = None) -> Array:
    """A row of folds per repeat, of which the first may be `given`. Held-out rows get −1."""
    cv, folds = plan.splitter, np.full((plan.n_repeats, len(rows)), -1)
    used = np.ones(len(rows), dtype=bool) if held_out is None else ~held_out
    if held_out is not None:
        if np.shape(cv) == (len(rows),):
            toolkit.check_alignment(X=rows.table.original, cv=cv)
            cv = np.asarray(cv)[used]
        rows = rows.take(np.flatnonzero(used))
    for repeat in range(plan.n_repeats):
        splitter = cv if repeat or given is None else given
        folds[repeat, used] = split_rows(splitter, rows, _seed(plan, 0, repeat))
    if (
        given is None
        and not isinstance(cv, Integral)
        and len(folds) > 1
        and (folds == folds[0]).all()
    ):
        raise ValueError(
            "n_repeats needs new folds for each repeat, but this cv always gives the same. Pass a "
            "count, or a splitter with shuffle=True and no random_state."
        )
    return folds


def _seed(plan: Plan, stage: int, repeat: int) -> int:
    return plan.seed_for(stage, repeat) if repeat else plan.seed_for(stage)


def cross_fit(nuisances: Sequence[Nuisance], folds: Array, plan: Plan) -> tuple[Values, Summaries]:
    """Out-of-fold predictions, averaged over the repeats, which are the rows of `folds`."""
    work = [
        (nuisance, job, share / len(folds))
        for nuisance in nuisances
        for repeat, split in enumerate(folds)
        for job, share in _jobs(nuisance, split, plan, _seed(plan, 1, repeat))
    ]
    values: Values = {}
    fits: dict[str, list[Fit]] = {}
    finished = plan.run("nuisances", [job for _, job, _ in work])
    for (nuisance, job, share), fit in zip(work, finished, strict=True):
        for name, (table, at), answer in zip(
            nuisance.queries, job.queries, fit.answers, strict=True
        ):
            values.setdefault(name, np.zeros((len(table), *answer.shape[1:])))[at] += (
                share * answer.T
            ).T
        fits.setdefault(nuisance.name, []).append(fit)
    for nuisance in nuisances:
        values |= nuisance.named([values.pop(name) for name in nuisance.queries])
    if {"q0", "q1"} <= values.keys():
        check_treatment_used(plan, values["q1"] - values["q0"])
    return values, {k: v for name in fits for k, v in summarise(name, fits[name]).items()}


def _jobs(nuisance: Nuisance, folds: Array, plan: Plan, seed: int) -> Iterator[tuple[Job, Any]]:
    """Each with its share in the rows that it answers: those of fold −1 get the models' average."""
    sample, tables = nuisance.sample, nuisance.queries.values()
    model = plan.model(nuisance.argument, binary=sample.classes is not None)
    own = folds if nuisance.owner is None else folds[nuisance.owner]
    asked = folds if nuisance.query_owner is None else folds[nuisance.query_owner]
    usable = (own >= 0) & nuisance.usable

    def job(number: int, training: Array, at: Array, own_folds: OwnFolds | None = None) -> Job:
        # Seeded by name, so a nuisance comes out the same whichever others are fitted.
        job_seed = toolkit.derive_seed(seed, number, *nuisance.name.encode())
        queries = tuple((table, at) for table in tables)
        rows = np.flatnonzero(training)
        return Job(nuisance.argument, model, sample, job_seed, rows, queries, own_folds)

    if plan.uses_own_folds(nuisance.argument):
        places = () if nuisance.query_groups is None else (asked, nuisance.query_groups)
        yield job(0, usable, np.arange(len(asked)), OwnFolds(own, *places)), 1.0
        return
    for fold in range(n_folds := folds.max() + 1):
        at = np.flatnonzero((asked == fold) | (asked < 0))
        yield job(fold, usable & (own != fold), at), np.where(asked[at] < 0, 1 / n_folds, 1.0)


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
