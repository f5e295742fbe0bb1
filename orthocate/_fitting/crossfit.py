"""Cross-fitting: every nuisance predicted by models that did not see the row."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
from sklearn.compose import ColumnTransformer

from orthocate._estimands.estimand import Values
from orthocate._estimands.nuisance import Nuisance
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import Plan, SeedStage
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding, Fit, Folds, Job, OwnFolds

# A labelled arm needs a row for each fold, unless it has at least so many.
_ENOUGH_ROWS = 10
# A nuisance that has a fallback gets a model only from so many training rows.
_ROWS_FOR_A_MODEL = 10


def draw_folds(
    rows: Rows, plan: Plan, given: Array | None = None, held_out: Array | None = None
) -> Array:
    """A row of fold numbers for each repeat. The first may be `given`. Held-out rows get −1."""
    cv = plan.splitter
    folds = np.full((plan.n_repeats, len(rows)), -1)
    used = np.ones(len(rows), dtype=bool) if held_out is None else ~held_out
    if held_out is not None:
        if np.shape(cv) == (len(rows),):  # a label for each row
            toolkit.check_alignment(X=rows.table.original, cv=cv)
            cv = np.asarray(cv)[used]
        rows = rows.take(np.flatnonzero(used))
    for repeat in range(plan.n_repeats):
        splitter = given if repeat == 0 and given is not None else cv
        folds[repeat, used] = _split(splitter, rows, _repeat_seed(plan, SeedStage.FOLDS, repeat))
    repeats_alike = plan.n_repeats > 1 and (folds == folds[0]).all()
    if repeats_alike and given is None and not isinstance(cv, Integral):
        raise ValueError(
            "n_repeats needs new folds for each repeat, but this cv always gives the same. Pass a "
            "count, or a splitter with shuffle=True and no random_state."
        )
    return folds


def _split(cv: Folds, rows: Rows, seed: int) -> Array:
    """Folds stratified by arm, in which every training split has outcomes of every arm."""
    toolkit.check_alignment(X=rows.table.original, cv=cv)
    # Non-participants count as one more arm. The further strata are the rows without weight, and
    # each arm's rows without an outcome.
    arms = np.nan_to_num(rows.arm, nan=rows.n_arms).astype(int)
    weightless = rows.n_arms + 1
    strata = np.select([rows.weight == 0, rows.missing], [weightless, weightless + 1 + arms], arms)
    folds = rows.sampling.deal(cv, strata, seed, arms)
    n_folds = folds.max() + 1
    for arm in np.unique(arms):
        its_folds, name = folds[strata == arm], _name_of_rows(rows, arm)
        if rows.labels is not None and len(its_folds) < min(n_folds, _ENOUGH_ROWS):
            raise ValueError(
                f"There are only {len(its_folds)} {name}, too few for {n_folds} folds. Merge "
                "that arm with another, or leave it out."
            )
        if len(np.unique(its_folds)) < 2:
            raise ValueError(
                f"A training split would have no {name}: all {len(its_folds)} lie in one fold. "
                "Cross-fitting needs some in at least two folds, and so in two groups."
            )
    return folds


def _name_of_rows(rows: Rows, arm: int) -> str:
    """What a message calls the arm's usable rows."""
    if arm == rows.n_arms:
        return "non-participants"
    if rows.labels is None:
        name = "treated rows" if arm == 1 else "untreated rows"
    else:
        name = f"rows of the arm {rows.labels[arm]!r}"
    return f"{name} with an outcome" if rows.incomplete else name


def _repeat_seed(plan: Plan, stage: SeedStage, repeat: int) -> int:
    """One repeat's seed. The first has the stage's own, as in a fit without repeats."""
    return plan.seed_for(stage, repeat) if repeat else plan.seed_for(stage)


def cross_fit(
    nuisances: Sequence[Nuisance], folds: Array, plan: Plan, kept: KeptFits | None = None
) -> tuple[Values, dict[str, list[Fit]]]:
    """Out-of-fold predictions, averaged over the repeats, and each nuisance's fits.

    The repeats are the rows of `folds`. A stack passes `kept`, for the outcome models.
    """
    work = [
        (nuisance, job, share / len(folds), _falls_back(nuisance, job))
        for nuisance in nuisances
        for repeat, split in enumerate(folds)
        for job, share in _jobs(nuisance, split, plan, repeat, for_stack=kept is not None)
    ]
    values: Values = {}
    fits: dict[str, list[Fit]] = {nuisance.name: [] for nuisance in nuisances}
    jobs = [job for _, job, _, skipped in work if not skipped]
    finished = iter(kept.run(plan, "nuisances", jobs) if kept else plan.run("nuisances", jobs))
    for nuisance, job, share, skipped in work:
        if skipped:
            fallback = np.asarray(nuisance.fallback)
            answers = [
                np.broadcast_to(fallback, at.shape + fallback.shape) for _, at in job.queries
            ]
        else:
            fits[nuisance.name].append(next(finished))
            answers = fits[nuisance.name][-1].answers
        for name, (table, at), answer in zip(nuisance.queries, job.queries, answers, strict=True):
            total = values.setdefault(name, np.zeros((len(table), *answer.shape[1:])))
            total[at] += (share * answer.T).T  # an answer may have a column for each arm
    for nuisance in nuisances:
        values = nuisance.unswap(values)
    return values, fits


def _jobs(
    nuisance: Nuisance, folds: Array, plan: Plan, repeat: int, *, for_stack: bool
) -> Iterator[tuple[Job, Array | float]]:
    """The fits of one nuisance in one repeat, each with its share in the rows that it answers."""
    sample = nuisance.sample
    model = plan.model(nuisance.argument, binary=sample.classes is not None, large=nuisance.large)
    sample_folds = folds if nuisance.owner is None else folds[nuisance.owner]
    query_folds = folds if nuisance.query_owner is None else folds[nuisance.query_owner]
    usable = (sample_folds >= 0) & nuisance.usable
    repeat_seed = _repeat_seed(plan, SeedStage.NUISANCES, repeat)

    def job(number: int, training: Array, at: Array, own_folds: OwnFolds | None = None) -> Job:
        # Seeded by name, so a nuisance comes out the same whichever others are fitted.
        seed = toolkit.derive_seed(repeat_seed, number, *nuisance.name.encode())
        queries = tuple((table, at) for table in nuisance.queries.values())
        rows = np.flatnonzero(training)
        return Job(nuisance.argument, model, sample, seed, rows, queries, own_folds)

    if plan.uses_own_folds(nuisance.argument):
        own_folds = OwnFolds(sample_folds, query_folds, nuisance.query_groups)
        whole = job(0, usable, np.arange(len(query_folds)), own_folds)
        # A stack predicts new rows by a model of the outcome, but not by one of hazards.
        predicts = nuisance.argument == "outcome_model" and nuisance.owner is None
        yield replace(whole, keep_model=for_stack and predicts and repeat == 0), 1.0
        return
    n_folds = folds.max() + 1
    for fold in range(n_folds):
        # A held-out row, of fold −1, gets the average of all the folds' models.
        at = np.flatnonzero((query_folds == fold) | (query_folds < 0))
        share = np.where(query_folds[at] < 0, 1 / n_folds, 1.0)
        yield job(fold, usable & (sample_folds != fold), at), share


def _falls_back(nuisance: Nuisance, job: Job) -> bool:
    """Whether the nuisance has a fallback, and too few training rows to split into folds."""
    if nuisance.fallback is None:
        return False
    assert job.rows is not None and job.sample.groups is not None
    rows = job.rows[job.sample.weight[job.rows] > 0]
    parts = job.sample.groups if job.own_folds is None else job.own_folds.folds
    return len(rows) < _ROWS_FOR_A_MODEL or np.ptp(parts[rows]) == 0


def check_treatment_used(plan: Plan, predictions: Values) -> list[Finding]:
    """Find a pooled model that selects columns by name, and has dropped the treatment."""
    if not {"q0", "q1"} <= predictions.keys() or (predictions["q0"] != predictions["q1"]).any():
        return []
    model = plan.model("outcome_model")
    parts = model.get_params().values() if hasattr(model, "get_params") else ()
    if not any(isinstance(part, ColumnTransformer) for part in parts):
        return []
    cure = (
        "Let its ColumnTransformer keep the column 'treatment', which is added to X, or fit one "
        "model per arm."
    )
    return [Finding("data", "caution", "outcome_model predicts the same for both arms.", cure)]
