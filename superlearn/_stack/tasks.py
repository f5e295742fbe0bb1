"""One learner on one training split: the unit of parallel work."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from superlearn._inputs.sample import Sample
from superlearn._inputs.table import Table
from superlearn._stack.adapter import fit_adapted, is_built_in, prepare
from superlearn._types import Array
from superlearn.learners._base import Constant, Learner, SelfValidating


@dataclass(frozen=True)
class Split:
    """The data of one model: its `rows` of a sample, their folds, and other rows to predict."""

    sample: Sample
    rows: Array
    folds: Array | None
    queries: tuple[tuple[Table, Array], ...]
    keep_model: bool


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
class Outcome:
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


def run_task(splits: list[Split], task: Task) -> Outcome:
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
        return Outcome(failure=f"{type(error).__name__}: {error}")


def _fit_and_predict(split: Split, task: Task) -> Outcome:
    sample, rows = split.sample, split.rows
    if is_built_in(task.learner):
        sample = sample.encoded_only()
    outcome = Outcome()
    if task.fold is not None:
        test = split.folds == task.fold
        model, _ = _fit(task, sample, rows[~test], None)
        outcome.held_out = model._predict_table(sample.table.take(rows[test]))
    else:
        folds = split.folds if validates_itself(task.learner) else None
        model, outcome.held_out = _fit(task, sample, rows, folds)
        outcome.answers = [model._predict_table(table.take(at)) for table, at in split.queries]
        outcome.model = model if split.keep_model else None
    for predictions in (outcome.held_out, *outcome.answers):
        if predictions is not None and not np.isfinite(predictions).all():
            raise ValueError(f"{task.name} predicted NaN or infinite values")
    return outcome


def _fit(task: Task, sample: Sample, rows: Array, folds: Array | None) -> tuple[Any, Array | None]:
    if folds is None:
        rows = rows[sample.weight[rows] > 0]
    if not len(rows):
        raise ValueError("a training split has no rows with weight")
    training = sample if len(rows) == len(sample.y) else sample.take(rows)
    if folds is None and training.y.min() == training.y.max():
        return ConstantModel(training.target[0]), None
    if not is_built_in(task.learner):
        return fit_adapted(task.learner, training, task.seed), None
    learner: Learner = prepare(task.learner, task.seed)
    held_out = learner._fit_sample(training, folds)
    return learner, None if folds is None else held_out
