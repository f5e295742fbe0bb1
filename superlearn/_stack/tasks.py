"""One learner on one training split: the unit of parallel work."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from superlearn._adapters.adapter import fit_adapted
from superlearn._adapters.nested import is_built_in, prepare
from superlearn._inputs.sample import Sample
from superlearn._inputs.table import Table
from superlearn._types import Array
from superlearn.learners._base import Constant, FoldPredictor, Learner, SelfValidating
from superlearn.learners._held_out import position_among

_CHUNK = 50_000


@dataclass(frozen=True)
class OwnFolds:
    """Has an ensemble use `folds`, and answer each queried row by the models that left it out.

    `folds` has a number for every row of the sample; one that no training row has, such as −1, is
    answered by the models of all rows. The queried tables match the sample row for row, unless
    `query_folds` and `query_groups` say where their rows belong.
    """

    folds: Array
    query_folds: Array | None = None
    query_groups: Array | None = None

    def folds_asked(self, at: Array) -> Array:
        """The folds of these rows of a queried table."""
        return (self.folds if self.query_folds is None else self.query_folds)[at]


@dataclass(frozen=True)
class TrainingSplit:
    """The data of one model: its `rows` of a sample, their folds, and other rows to predict."""

    sample: Sample
    rows: Array
    folds: Array | None
    queries: tuple[tuple[Table, Array], ...]
    keep_model: bool
    own_folds: OwnFolds | None = None


@dataclass(frozen=True)
class Task:
    """Fit a learner without `fold`, or on all the split's rows if that is None."""

    split: int
    name: str
    learner: Any
    fold: int | None
    seed: int
    may_fail: bool = True


@dataclass
class TaskResult:
    held_out: Array | None = None
    answers: list[Array] = field(default_factory=list)
    model: Any = None
    failure: str | None = None
    warning: str | None = None


class ConstantModel(Constant):
    def _predict_table(self, table: Table) -> Array:
        return self.predict(table)


def validates_itself(learner: Any) -> bool:
    return isinstance(learner, SelfValidating) and is_built_in(learner)


def run_task(splits: list[TrainingSplit], task: Task) -> TaskResult:
    """Only the learner's own errors are caught, where it runs, so a cluster's never are."""
    try:
        if is_built_in(task.learner):
            return _fit_and_predict(splits[task.split], task)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            outcome = _fit_and_predict(splits[task.split], task)
        if caught:
            outcome.warning = f"{caught[0].category.__name__}: {caught[0].message}"
        return outcome
    except Exception as error:
        if isinstance(error, MemoryError) or not task.may_fail:
            raise
        return TaskResult(failure=f"{type(error).__name__}: {error}")


def _fit_and_predict(split: TrainingSplit, task: Task) -> TaskResult:
    sample, rows = split.sample, split.rows
    if is_built_in(task.learner):
        sample = sample.encoded_only()
    outcome = TaskResult()
    if task.fold is not None:
        test = split.folds == task.fold
        model, _, by_fold = _fit(task, sample, rows[~test], None)
        outcome.held_out = model._predict_table(sample.table.take(rows[test]))
    else:
        folds = split.folds if validates_itself(task.learner) else None
        model, outcome.held_out, by_fold = _fit(task, sample, rows, folds)
        outcome.model = model if split.keep_model else None
    for table, at in split.queries:
        if split.own_folds is not None and by_fold is not None:
            assert outcome.held_out is not None
            outcome.answers.append(_answer_by_fold(split, by_fold, outcome.held_out, table, at))
        else:
            mine = at[answered_by(split, task, at)]
            answer = model._predict_table(table.take(mine)) if len(mine) else sample.target[:0]
            outcome.answers.append(answer)
    for predictions in (outcome.held_out, *outcome.answers):
        if predictions is not None and not np.isfinite(predictions).all():
            raise ValueError(f"{task.name} predicted NaN or infinite values")
    return outcome


def answered_by(split: TrainingSplit, task: Task, at: Array) -> Array:
    """Mask of the queried rows that this one of a learner's tasks predicts."""
    if split.own_folds is None or split.folds is None or validates_itself(task.learner):
        return np.full(len(at), task.fold is None)
    asked = split.own_folds.folds_asked(at)
    return ~np.isin(asked, split.folds) if task.fold is None else asked == task.fold


def _answer_by_fold(
    split: TrainingSplit, by_fold: FoldPredictor, held_out: Array, table: Table, at: Array
) -> Array:
    sample, own = split.sample, split.own_folds
    assert own is not None
    place = np.full(len(at), -1)
    if own.query_groups is None:
        order = np.argsort(split.rows, kind="stable")
        place = np.append(order, -1)[position_among(split.rows[order], at)]
    groups = sample.groups if own.query_groups is None else own.query_groups
    fold, unit = own.folds_asked(at), place if groups is None else groups[at]
    answer = held_out[place]
    for start in range(0, len(at), _CHUNK):
        part = np.arange(start, min(start + _CHUNK, len(at)))
        if own.query_groups is None:  # a training row, asked as it was, has its answer already
            theirs, ours = table.values[at[part]], sample.table.values[at[part]]
            same = ((theirs == ours) | (np.isnan(theirs) & np.isnan(ours))).all(axis=1)
            part = part[~(same & (place[part] >= 0) & (sample.weight[at[part]] > 0))]
        if len(part):
            answer[part] = by_fold(table.encoded_only().take(at[part]), fold[part], unit[part])
    return answer


def _fit(
    task: Task, sample: Sample, rows: Array, folds: Array | None
) -> tuple[Any, Array | None, FoldPredictor | None]:
    if folds is None:
        rows = rows[sample.weight[rows] > 0]
    if not len(rows):
        raise ValueError("a training split has no rows with weight")
    training = sample if len(rows) == len(sample.y) else sample.take(rows)
    if folds is None and training.y.min() == training.y.max():
        return ConstantModel(training.target[0]), None, None
    if not is_built_in(task.learner):
        return fit_adapted(task.learner, training, task.seed), None, None
    learner: Learner = prepare(task.learner, task.seed)
    held_out, by_fold = learner._fit_sample(training, folds)
    return (learner, None, None) if folds is None else (learner, held_out, by_fold)
