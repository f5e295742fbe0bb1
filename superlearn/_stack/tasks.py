"""One learner on one training split: the unit of parallel work."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from scipy.linalg import LinAlgWarning
from sklearn.exceptions import ConvergenceWarning

from superlearn._adapters.adapter import fit_adapted
from superlearn._adapters.nested import is_built_in, prepare
from superlearn._inputs.sample import Sample
from superlearn._inputs.table import Table
from superlearn._parallel.admission import admitted
from superlearn._parallel.warning_filters import ignoring, recording
from superlearn._types import Array
from superlearn.learners._base import Constant, FoldPredictor, SelfValidating
from superlearn.learners._held_out import position_among

_ROWS_PER_CHUNK = 20_000
# Seconds per cell of the design, for an estimator that does not state its cost.
_USUAL_COST = 1e-5
# Of our own learners. Where warnings are errors, one of these would drop the learner.
_NOT_THE_USERS_CONCERN = (ConvergenceWarning, LinAlgWarning, DeprecationWarning, FutureWarning)


class Query(Protocol):
    """Rows to predict: a `Table`, or something that builds a table of some rows when asked."""

    def __len__(self) -> int: ...

    def take(self, rows: Array) -> Table: ...

    def encoded_only(self) -> Query: ...


@dataclass(frozen=True)
class OwnFolds:
    """Folds for a Super Learner, which then answers each row by the models that left it out.

    So one fit cross-fits the learners. Their weights in the ensemble come from all training rows.

    Parameters
    ----------
    folds : ndarray of shape (n_rows,)
        A fold for every row of the sample. Rows in a fold that has no training row, such as −1, are
        answered by the models of all rows.
    query_folds : ndarray, optional
        The fold of each row of the queried tables. By default they match the sample row for row.
    query_groups : ndarray, optional
        The group of each row of the queried tables, to be given with `query_folds`.
    """

    folds: Array
    query_folds: Array | None = None
    query_groups: Array | None = None

    def folds_asked(self, at: Array) -> Array:
        """Look up the folds of queried rows.

        Parameters
        ----------
        at : ndarray of int
            Positions in a queried table.

        Returns
        -------
        ndarray
            The fold of each.
        """
        return (self.folds if self.query_folds is None else self.query_folds)[at]


@dataclass(frozen=True, eq=False)
class Task:
    """Fit a learner without `fold`, or on all rows if that is None.

    `split` is the position of its data among all the splits, `cells` the size of its design, and
    `peak` the bytes that it takes.
    """

    split: int
    name: str
    learner: Any
    fold: int | None
    seed: int
    cells: int
    peak: float = 0

    @property
    def seconds(self) -> float:
        """Roughly how long it takes."""
        return self.cells * getattr(self.learner, "_cost", _USUAL_COST)


@dataclass(frozen=True)
class TrainingSplit:
    """The data of one job: its `rows` of a sample, and other rows to predict.

    Only an ensemble has `folds`.
    """

    sample: Sample
    rows: Array
    queries: tuple[tuple[Query, Array], ...]
    own_folds: OwnFolds | None
    keep_model: bool
    folds: Array | None = None

    @property
    def groups(self) -> Array | None:
        return None if self.sample.groups is None else self.sample.groups[self.rows]

    def answered_by(self, task: Task, at: Array) -> Array:
        """Mask of the queried rows that this one of a learner's tasks predicts."""
        if self.own_folds is None or self.folds is None or validates_itself(task.learner):
            return np.full(len(at), task.fold is None)
        asked = self.own_folds.folds_asked(at)
        return ~np.isin(asked, self.folds) if task.fold is None else asked == task.fold


@dataclass
class TaskResult:
    """A task's predictions for its held-out rows and its queries, or else why it failed."""

    held_out: Array | None = None
    answers: list[Array] = field(default_factory=list)
    model: Any = None
    failure: str | None = None
    warning: str | None = None


class ConstantModel(Constant):
    """Takes the place of a learner whose training rows all have the same outcome."""

    def _predict_table(self, table: Table) -> Array:
        return self.predict(table)


def validates_itself(learner: Any) -> bool:
    """Whether its one fit on all rows also gives out-of-fold predictions."""
    return isinstance(learner, SelfValidating) and is_built_in(learner)


def run_task(splits: list[TrainingSplit], task: Task) -> TaskResult:
    """Run a task, and keep the first warning of a user's estimator.

    The error of a library's learner is caught here, where it runs, so that an error of the cluster
    is never taken for one.
    """
    split = splits[task.split]
    try:
        if is_built_in(task.learner):
            with admitted(task.peak), ignoring(*_NOT_THE_USERS_CONCERN):
                return _fit_and_predict(replace(split, sample=split.sample.encoded_only()), task)
        with admitted(task.peak), recording() as caught:
            result = _fit_and_predict(split, task)
        if caught:
            result.warning = f"{caught[0].category.__name__}: {caught[0].message}"
        return result
    except Exception as error:
        # Where warnings are errors, dropping the learner would make the result depend on threads.
        unrecorded = isinstance(error, Warning) and not is_built_in(task.learner)
        if unrecorded or isinstance(error, MemoryError) or split.folds is None:
            raise
        return TaskResult(failure=f"{type(error).__name__}: {error}")


def _fit_and_predict(split: TrainingSplit, task: Task) -> TaskResult:
    sample, rows = split.sample, split.rows
    held_out, by_fold = None, None
    if task.fold is not None:
        test = split.folds == task.fold
        model = _fit(task, sample, rows[~test])
        held_out = model._predict_table(sample.table.take(rows[test]))
    elif split.folds is not None and validates_itself(task.learner):
        model = prepare(task.learner, task.seed)
        held_out, by_fold = model._fit_sample(_take(sample, rows), split.folds)
    else:
        model = _fit(task, sample, rows)
    answers = []
    for table, at in split.queries:
        if is_built_in(task.learner):
            table = table.encoded_only()
        if split.own_folds is not None and by_fold is not None and held_out is not None:
            answers.append(_answer_by_fold(split, by_fold, held_out, table, at))
        elif len(mine := at[split.answered_by(task, at)]):
            # A user's model gets a user's table whole, as it would from scikit-learn.
            parts = [mine] if isinstance(table, Table) else _chunks(mine)
            answers.append(np.concatenate([model._predict_table(table.take(p)) for p in parts]))
        else:
            answers.append(sample.target[:0])
    for predictions in (held_out, *answers):
        if predictions is not None and not np.isfinite(predictions).all():
            raise ValueError(f"{task.name} predicted NaN or infinite values")
    return TaskResult(held_out, answers, model if split.keep_model and task.fold is None else None)


def _fit(task: Task, sample: Sample, rows: Array) -> Any:
    """A copy of the task's learner, fitted on those of these rows that have weight."""
    training = _take(sample, rows[sample.weight[rows] > 0])
    if not len(training.y):
        raise ValueError("a training split has no rows with weight")
    if training.y.min() == training.y.max():
        return ConstantModel(training.target[0])
    if not is_built_in(task.learner):
        return fit_adapted(task.learner, training, task.seed)
    learner = prepare(task.learner, task.seed)
    learner._fit_sample(training)
    return learner


def _take(sample: Sample, rows: Array) -> Sample:
    """These rows, without a copy if they are all that there are."""
    return sample if len(rows) == len(sample.y) else sample.take(rows)


def _chunks(rows: Array) -> list[Array]:
    return np.array_split(rows, 1 + len(rows) // _ROWS_PER_CHUNK)


def _answer_by_fold(
    split: TrainingSplit, by_fold: FoldPredictor, held_out: Array, table: Query, at: Array
) -> Array:
    """A self-validating learner's prediction for each queried row, by the models without it."""
    sample, own = split.sample, split.own_folds
    assert own is not None
    if own.query_groups is not None:
        return np.concatenate(
            [by_fold(table.take(p), own.folds_asked(p), own.query_groups[p]) for p in _chunks(at)]
        )
    order = np.argsort(split.rows, kind="stable")
    # Each one's position among the training rows, if it has one.
    place = np.append(order, -1)[position_among(split.rows[order], at)]
    fold = own.folds_asked(at)
    unit = place if sample.groups is None else sample.groups[at]
    answer = held_out[place]
    for part in _chunks(np.arange(len(at))):
        # A training row, asked as it was, has its answer already.
        asked, trained = table.take(at[part]).values, sample.table.values[at[part]]
        same = ((asked == trained) | (np.isnan(asked) & np.isnan(trained))).all(axis=1)
        part = part[~(same & (place[part] >= 0) & (sample.weight[at[part]] > 0))]
        if len(part):
            answer[part] = by_fold(table.take(at[part]), fold[part], unit[part])
    return answer
