"""Fitting many models, ensembles or not, as one list of tasks."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgWarning
from sklearn.exceptions import ConvergenceWarning

from superlearn._adapters.nested import is_built_in
from superlearn._adapters.routing import takes_weights
from superlearn._inputs.design import count_columns
from superlearn._inputs.folds import derive_seed, make_folds, read_seed
from superlearn._inputs.sample import Sample
from superlearn._inputs.table import Table, warn_of_empty_columns
from superlearn._notices import warn
from superlearn._parallel.threads import one_thread
from superlearn._parallel.workers import count_workers, run_tasks
from superlearn._stack import checks
from superlearn._stack.library import PRESETS, check_estimator_kind, resolve_library
from superlearn._stack.metalearners import check_metalearner, combine
from superlearn._stack.stack import Stack
from superlearn._stack.tasks import (
    OwnFolds,
    Task,
    TaskResult,
    TrainingSplit,
    answered_by,
    run_task,
    validates_itself,
)
from superlearn._types import Array
from superlearn.exceptions import (
    LearnerFailedWarning,
    LearnerWarning,
    SlowFitWarning,
)
from superlearn.learners._base import TableEstimator

_SLOW_SECONDS = 15 * 60
_SMALL_CELLS = 200_000
# Beyond a few threads, Python's share of the work starts to hold them up on small data.
_FEW_THREADS = 4


class Ensemble(TableEstimator):
    """An estimator whose learners' fits join the task list one by one."""

    library: Any
    metalearner: Any
    cv: Any
    n_jobs: int | None
    random_state: Any
    verbose: bool


@dataclass(frozen=True)
class Job:
    """Fit `model` on `rows` of a sample (None: all), and predict each `(table, rows)` query.

    `name` is what messages call the model. With queries, the fitted model is kept only with
    `keep_model`. `own_folds` cross-fits an ensemble in one fit.
    """

    name: str
    model: Any
    sample: Sample
    seed: int
    rows: Array | None = None
    queries: tuple[tuple[Table, Array], ...] = ()
    own_folds: OwnFolds | None = None
    keep_model: bool = False


@dataclass(frozen=True)
class Fit:
    """A finished job. Predictions are means, or probabilities of the second class."""

    answers: list[Array]
    _model: Any = field(repr=False)
    _library_answers: list[Array] = field(repr=False, default_factory=list)

    def predict(self, table: Table) -> Array:
        """Predict further rows; only for a job that kept its model."""
        with one_thread():
            return self._model._predict_table(table)

    def summary(self) -> pd.DataFrame | None:
        """An ensemble's risks and weights; None for any other model."""
        return self._model.summary() if isinstance(self._model, Stack) else None


@dataclass(frozen=True)
class _PlannedJob:
    job: Job
    split: TrainingSplit
    tasks: list[Task]
    # How many of its tasks fit in memory at once.
    room: float
    metalearner: Any = None


def fit_jobs(
    jobs: Sequence[Job], *, n_jobs: int | None = None, progress: str | None = None
) -> list[Fit]:
    """Check every job, then run all their fits together. `progress` labels a progress bar."""
    plans = [_plan(job, position) for position, job in enumerate(jobs)]
    tasks = [task for plan in plans for task in plan.tasks]
    splits = [plan.split for plan in plans]
    built_in = all(is_built_in(task.learner) for task in tasks)
    if built_in:
        splits = _without_frames(splits)

    @cache
    def width(split: int, coding: Any) -> int:
        return count_columns(splits[split].sample.table.schema, coding)

    def cells(task: Task) -> int:
        return len(splits[task.split].rows) * width(task.split, checks.coding_of(task.learner))

    def seconds(task: Task) -> float:
        return cells(task) * getattr(task.learner, "_cost", 1e-5)

    tasks.sort(key=seconds, reverse=True)  # the long ones first, so that workers end together
    workers = count_workers(n_jobs)
    if (room := min((plan.room for plan in plans), default=workers)) < workers:
        n_jobs = workers = int(room)
    _warn_if_slow(sum(seconds(t) for t in tasks if t.name in PRESETS["paper"]) / workers)
    small = max(map(cells, tasks), default=0) < _SMALL_CELLS
    # On small data, threads queue for Python's lock: worth avoiding if processes would pay off.
    in_python = sum(getattr(task.learner, "_python_seconds", 0) for task in tasks)
    queueing = in_python > 2 or (workers > _FEW_THREADS and sum(map(seconds, tasks)) > 30)
    outcomes: list[dict[tuple[str, int | None], TaskResult]] = [{} for _ in plans]
    # Threads share the warning filters and restore them over each other. This block gives them all
    # the filters that built-in learners need, and undoes their changes at the end.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", LinAlgWarning)
        for position, outcome in run_tasks(
            run_task,
            splits,
            tasks,
            n_jobs=n_jobs,
            progress=progress,
            threads=built_in and not (small and queueing),
            start_here=small and not built_in,
        ):
            task = tasks[position]
            outcomes[task.split][task.name, task.fold] = outcome
    with one_thread():
        return [_finish(plan, done) for plan, done in zip(plans, outcomes, strict=True)]


def _without_frames(splits: list[TrainingSplit]) -> list[TrainingSplit]:
    """Built-in learners need no frames, so workers are not sent any."""
    return [
        replace(
            split,
            sample=split.sample.encoded_only(),
            queries=tuple((table.encoded_only(), rows) for table, rows in split.queries),
        )
        for split in splits
    ]


def _warn_if_slow(seconds: float) -> None:
    if seconds > _SLOW_SECONDS:
        warn(
            f"The paper's library will take roughly {seconds / 60:,.0f} minutes on these data. "
            'library="fast" is many times quicker and usually as accurate.',
            SlowFitWarning,
            about="slow",
        )


def check_model(name: str, model: Any, *, n_classes: int, weighted: bool) -> None:
    """Raise what `fit_jobs` would for this model, so that a later stage cannot fail late.

    `n_classes` is 0 for a continuous outcome.
    """
    check_estimator_kind(name, model, n_classes)
    if isinstance(model, Ensemble):
        resolve_library(model.library, n_classes)
        check_metalearner(_defaults(model)[0], classify=n_classes > 0, weighted=weighted)
    elif weighted and not takes_weights(model):
        raise ValueError(
            f"{name} ({type(model).__name__}) cannot take sample weights, which this fit needs. "
            "Choose an estimator whose fit has sample_weight."
        )


def _defaults(ensemble: Ensemble) -> tuple[Any, Any]:
    fast = isinstance(ensemble.library, str) and ensemble.library == "fast"
    metalearner, cv = ("cc_ls", 5) if fast else ("nnls", 10)
    return (
        metalearner if ensemble.metalearner is None else ensemble.metalearner,
        cv if ensemble.cv is None else ensemble.cv,
    )


def _plan(job: Job, position: int) -> _PlannedJob:
    sample, model = job.sample, job.model
    rows = np.arange(len(sample.y)) if job.rows is None else job.rows
    weight = sample.weight[rows]
    if not weight.any():
        raise ValueError(f"A training split of {job.name} has no rows with weight.")
    weighted = bool(np.ptp(weight[weight > 0]) > 0)
    n_classes = 0 if sample.classes is None else len(sample.classes)
    check_model(job.name, model, n_classes=n_classes, weighted=weighted)
    split = TrainingSplit(
        sample, rows, None, job.queries, job.keep_model or not job.queries, job.own_folds
    )
    if job.own_folds is not None and not isinstance(model, Ensemble):
        raise ValueError(f"own_folds needs a Super Learner, which {job.name} is not.")
    warn_of_empty_columns(sample.table, sample.weight)
    if not isinstance(model, Ensemble) or np.count_nonzero(weight) < 2:
        room = checks.check_learners({job.name: model}, sample, rows, weighted)
        task = Task(position, job.name, model, None, job.seed, may_fail=False)
        return _PlannedJob(job, split, [task], room)

    library = resolve_library(model.library, n_classes)
    labelled = {f"Learner {name!r}": learner for name, learner in library.items()}
    room = checks.check_learners(labelled, sample, rows, weighted)
    seed = job.seed if model.random_state is None else read_seed(model.random_state)
    metalearner, cv = _defaults(model)
    groups = None if sample.groups is None else sample.groups[rows]
    if job.own_folds is None:
        folds = make_folds(cv, sample.strata[rows], groups, derive_seed(seed, 0), sample.y[rows])
    else:
        folds = job.own_folds.folds[rows]
    checks.warn_of_missed_parts("The metalearner", metalearner, weighted, groups)
    tasks = []
    for index, (name, learner) in enumerate(library.items()):
        held_out = [] if validates_itself(learner) else np.unique(folds).tolist()
        for step, fold in enumerate([None, *held_out]):
            tasks.append(Task(position, name, learner, fold, derive_seed(seed, 1, index, step)))
    return _PlannedJob(
        replace(job, seed=seed), replace(split, folds=folds), tasks, room, metalearner
    )


def _finish(plan: _PlannedJob, outcomes: dict[tuple[str, int | None], TaskResult]) -> Fit:
    failures: dict[str, str] = {}
    for task in plan.tasks:
        outcome = outcomes[task.name, task.fold]
        if outcome.failure is not None:
            failures.setdefault(task.name, outcome.failure)
        elif outcome.warning is not None:
            warn(f"{task.name!r} warned: {outcome.warning}", LearnerWarning, about=task.name)
    sample, rows, folds = plan.split.sample, plan.split.rows, plan.split.folds
    if folds is None:
        (outcome,) = outcomes.values()
        return Fit(outcome.answers, outcome.model)

    names = list(dict.fromkeys(task.name for task in plan.tasks))
    full = {name: outcomes[name, None] for name in names if name not in failures}
    if not full:
        raise RuntimeError(f"Every learner of {plan.job.name} failed: {failures}")
    for name, reason in failures.items():
        warn(f"Learner {name!r} failed and was dropped: {reason}", LearnerFailedWarning, about=name)
    target, weight = sample.target[rows], sample.weight[rows]
    Z = np.empty((*target.shape, len(full)))
    for (name, fold), outcome in outcomes.items():
        if name in full and outcome.held_out is not None:
            at = slice(None) if fold is None else folds == fold
            Z[at, ..., list(full).index(name)] = outcome.held_out
    models = {name: outcome.model for name, outcome in full.items()}
    classify, seed = sample.classes is not None, plan.job.seed
    groups = None if sample.groups is None else sample.groups[rows]
    combination = combine(plan.metalearner, Z, target, weight, seed, groups)
    stack = Stack(names, models, failures, Z, target, weight, folds, classify, seed, combination)
    non_negative = all(checks.is_log_linear(t.learner) for t in plan.tasks if t.name in full)
    stack = replace(stack, groups=groups, non_negative=non_negative)
    library_answers = [np.empty((len(at), *Z.shape[1:])) for _, at in plan.split.queries]
    for task in plan.tasks:
        for position, (_, at) in enumerate(plan.split.queries if task.name in full else ()):
            place = answered_by(plan.split, task, at), ..., list(full).index(task.name)
            library_answers[position][place] = outcomes[task.name, task.fold].answers[position]
    return Fit([stack.blend(answers) for answers in library_answers], stack, library_answers)
