"""Fitting many models, ensembles or not, as one list of tasks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from superlearn._adapters.routing import takes_weights
from superlearn._docstrings import shared_parameters
from superlearn._findings import Finding, distinct
from superlearn._inputs.design import count_columns
from superlearn._inputs.folds import derive_seed, make_folds, read_seed
from superlearn._inputs.sample import Sample
from superlearn._inputs.table import Table, check_weighted_columns
from superlearn._parallel.threads import one_thread
from superlearn._stack import checks
from superlearn._stack.library import check_estimator_kind, resolve_library
from superlearn._stack.metalearners import check_metalearner, combine, odds_factor_of
from superlearn._stack.schedule import run_all
from superlearn._stack.size import JobSize, coding_of, count_room, measure_job
from superlearn._stack.stack import Stack
from superlearn._stack.tasks import (
    OwnFolds,
    Query,
    Task,
    TaskResult,
    TrainingSplit,
    validates_itself,
)
from superlearn._types import Array, Folds, Library, Metalearner, Seed
from superlearn.exceptions import LearnerFailedWarning, LearnerWarning
from superlearn.learners._base import TableEstimator

_WARNED = Finding("learner", "caution", "{name!r} warned.", category=LearnerWarning)
_FAILED = Finding(
    "learner_failed",
    "caution",
    "Learner {name!r} failed and was dropped.",
    category=LearnerFailedWarning,
)


class Ensemble(TableEstimator):
    """An estimator whose learners' fits join the task list one by one."""

    library: Library
    metalearner: Metalearner | None
    cv: Any
    n_jobs: int | None
    random_state: Seed
    verbose: bool


@dataclass(frozen=True)
class Job:
    """One model for `fit_jobs` to fit, and the rows that it is to predict.

    Parameters
    ----------
    name : str
        What messages call the model.
    model : estimator
        A Super Learner, a built-in learner or any scikit-learn estimator. A copy is fitted.
    sample : Sample
        The data.
    seed : int
        Fixes the folds, and the draws of whatever has no seed of its own.
    rows : ndarray of int, optional
        The positions in `sample` of the training rows. By default, all rows.
    queries : tuple of (Table, ndarray of int), default=()
        Tables, each with the positions of the rows to predict. A table too large to hold may be
        any object with a table's length, `take` and `encoded_only`; it is then taken in parts.
    own_folds : OwnFolds, optional
        Has a Super Learner answer each queried row by the models that left it out.
    keep_model : bool, default=False
        Whether to keep the fitted models of a job that has queries. One without always keeps them.
    """

    name: str
    model: BaseEstimator
    sample: Sample
    seed: int
    rows: Array | None = None
    queries: tuple[tuple[Query, Array], ...] = ()
    own_folds: OwnFolds | None = None
    keep_model: bool = False


@dataclass(frozen=True)
class Fit:
    """A finished `Job`.

    Its predictions are means, or probabilities of the second class. Beyond two classes they have a
    column for each.

    Attributes
    ----------
    answers : list of ndarray
        The predictions for each of the job's queries.
    findings : tuple of Finding
        What went wrong with the learners, or did not reach them.
    """

    answers: list[Array]
    # An ensemble's stack, or else whichever fitted learner: each has `_predict_table`.
    _model: Stack | Any = field(repr=False)
    _library_answers: list[Array] = field(repr=False, default_factory=list)
    findings: tuple[Finding, ...] = ()

    def predict(self, table: Table) -> Array:
        """Predict further rows, if the job kept its model.

        Parameters
        ----------
        table : Table
            Covariates, encoded as the training rows were.

        Returns
        -------
        ndarray
            The predictions, laid out like those in `answers`.
        """
        with one_thread():
            return self._model._predict_table(table)

    def summary(self) -> pd.DataFrame | None:
        """Tabulate a Super Learner's risks and weights.

        Returns
        -------
        DataFrame or None
            As from `SuperLearnerRegressor.summary`. None for any other model.
        """
        return self._model.summary() if isinstance(self._model, Stack) else None


@dataclass(frozen=True)
class _PlannedJob:
    """A job with the seed that it is to use, its data, its tasks, their size and its findings."""

    job: Job
    split: TrainingSplit
    tasks: list[Task]
    size: JobSize
    findings: list[Finding]


@shared_parameters
def fit_jobs(
    jobs: Sequence[Job], *, n_jobs: int | None = None, progress: str | None = None
) -> list[Fit]:
    """Check every job, then run all their fits together.

    A Super Learner counts as one fit for each learner and fold, which keeps all workers busy.

    Parameters
    ----------
    jobs : sequence of Job
        The models to fit.
    {n_jobs}
    progress : str, optional
        The label of a progress bar. By default there is none.

    Returns
    -------
    list of Fit
        One for each job, in their order.
    """
    plans = [_plan(job, position) for position, job in enumerate(jobs)]
    room = count_room([plan.size for plan in plans])
    every_task = [task for plan in plans for task in plan.tasks]
    results = run_all([plan.split for plan in plans], every_task, n_jobs, progress, room)
    with one_thread():
        return [_finish(plan, {task: results[task] for task in plan.tasks}) for plan in plans]


def check_model(name: str, model: BaseEstimator, *, n_classes: int, weighted: bool) -> None:
    """Raise what `fit_jobs` would for this model, so that a later stage cannot fail late.

    Parameters
    ----------
    name : str
        What the message calls the model.
    model : estimator
        As for `Job`.
    n_classes : int
        The number of classes, or 0 for a continuous outcome.
    weighted : bool
        Whether the rows' weights will differ. The model, or a Super Learner's metalearner, must
        then take sample weights.

    Returns
    -------
    None
    """
    check_estimator_kind(name, model, n_classes)
    if isinstance(model, Ensemble):
        resolve_library(model.library, n_classes)
        check_metalearner(_settings(model)[0], classify=n_classes > 0, weighted=weighted)
    elif weighted and not takes_weights(model):
        raise ValueError(
            f"{name} ({type(model).__name__}) cannot take sample weights, which this fit needs. "
            "Choose an estimator whose fit has sample_weight."
        )


def _settings(ensemble: Ensemble) -> tuple[Metalearner, Folds]:
    """Its metalearner and its cv, with the library's defaults in the place of None."""
    ours = isinstance(ensemble.library, str) and ensemble.library in ("fast", "best")
    metalearner, cv = ("cc_ls", 5) if ours else ("nnls", 10)
    return (
        metalearner if ensemble.metalearner is None else ensemble.metalearner,
        cv if ensemble.cv is None else ensemble.cv,
    )


def _plan(job: Job, position: int) -> _PlannedJob:
    """Check a job, and list its tasks."""
    sample, model = job.sample, job.model
    rows = np.arange(len(sample.y)) if job.rows is None else job.rows
    weight = sample.weight[rows]
    if not weight.any():
        raise ValueError(f"A training split of {job.name} has no rows with weight.")
    weighted = bool(np.ptp(weight[weight > 0]) > 0)
    n_classes = 0 if sample.classes is None else len(sample.classes)
    check_model(job.name, model, n_classes=n_classes, weighted=weighted)
    if job.own_folds is not None and not isinstance(model, Ensemble):
        raise ValueError(f"own_folds needs a Super Learner, which {job.name} is not.")
    found = check_weighted_columns(sample.table, sample.weight)
    split = TrainingSplit(
        sample, rows, job.queries, job.own_folds, job.keep_model or not job.queries
    )

    def cells(learner: Any) -> int:
        return len(rows) * count_columns(sample.table.schema, coding_of(learner))

    if not isinstance(model, Ensemble) or np.count_nonzero(weight) < 2:
        alone = {job.name: model}
        found += checks.check_learners(alone, sample, rows, weighted)
        size = measure_job(alone, sample, rows, split.keep_model)
        peak = size.peaks[job.name]
        task = Task(position, job.name, model, None, job.seed, cells=cells(model), peak=peak)
        return _PlannedJob(job, split, [task], size, found)

    library = resolve_library(model.library, n_classes)
    labelled = {f"Learner {name!r}": learner for name, learner in library.items()}
    found += checks.check_learners(labelled, sample, rows, weighted)
    seed = job.seed if model.random_state is None else read_seed(model.random_state)
    metalearner, cv = _settings(model)
    if job.own_folds is None:
        folds = make_folds(
            cv, sample.strata[rows], split.groups, derive_seed(seed, 0), sample.y[rows]
        )
    else:
        folds = job.own_folds.folds[rows]
    size = measure_job(labelled, sample, rows, split.keep_model)
    found += checks.check_missed_parts("The metalearner", metalearner, weighted, split.groups)
    tasks = []
    for index, (name, learner) in enumerate(library.items()):
        held_out = [] if validates_itself(learner) else np.unique(folds).tolist()
        n_cells, peak = cells(learner), size.peaks[f"Learner {name!r}"]
        for step, fold in enumerate([None, *held_out]):
            task_seed = derive_seed(seed, 1, index, step)
            tasks.append(Task(position, name, learner, fold, task_seed, n_cells, peak))
    return _PlannedJob(replace(job, seed=seed), replace(split, folds=folds), tasks, size, found)


def _finish(plan: _PlannedJob, results: dict[Task, TaskResult]) -> Fit:
    """Find what went wrong in a job's tasks, and stack the learners that worked."""
    job, split, found = plan.job, plan.split, list(plan.findings)
    failures: dict[str, str] = {}
    for task, result in results.items():
        if result.failure is not None:
            failures.setdefault(task.name, result.failure)
        elif result.warning is not None:
            found.append(_about(_WARNED, task.name, result.warning))
    if split.folds is None:
        (result,) = results.values()
        return Fit(result.answers, result.model, findings=tuple(distinct(found)))

    worked = {task: result for task, result in results.items() if task.name not in failures}
    if not worked:
        raise RuntimeError(f"Every learner of {job.name} failed: {failures}")
    found += [_about(_FAILED, name, reason) for name, reason in failures.items()]
    models = {task.name: result.model for task, result in worked.items() if task.fold is None}
    target, weight = split.sample.target[split.rows], split.sample.weight[split.rows]
    Z = np.empty((*target.shape, len(models)))
    columns = {name: column for column, name in enumerate(models)}
    for task, result in worked.items():
        if result.held_out is not None:
            tested = slice(None) if task.fold is None else split.folds == task.fold
            Z[tested, ..., columns[task.name]] = result.held_out
    metalearner, factor = _settings(job.model)[0], odds_factor_of(models.values())
    combination, further = combine(metalearner, Z, target, weight, job.seed, split.groups, factor)
    stack = Stack(
        names=[task.name for task in results if task.fold is None],
        models=models,
        failures=failures,
        Z=Z,
        target=target,
        weight=weight,
        folds=split.folds,
        classify=split.sample.classes is not None,
        seed=job.seed,
        combination=combination,
        groups=split.groups,
        non_negative=all(checks.is_log_linear(task.learner) for task in worked),
    )
    answers, library_answers = [], []
    for position, (_, at) in enumerate(split.queries):
        by_learner = np.empty((len(at), *Z.shape[1:]))
        for task, result in worked.items():
            mine = split.answered_by(task, at)
            by_learner[mine, ..., columns[task.name]] = result.answers[position]
        answers.append(stack.blend(by_learner))
        if split.own_folds is None:  # only `cross_validate` reads them, and they can be large
            library_answers.append(by_learner)
    return Fit(answers, stack, library_answers, tuple(distinct(found + further)))


def _about(finding: Finding, name: str, detail: str) -> Finding:
    """That finding for one learner, however many of its fits met it."""
    return replace(finding, about=name, detail=detail, figures={"name": name})
