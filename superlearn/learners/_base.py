"""What the built-in learners share: the door, imputation, and one-against-the-rest classes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from superlearn._inputs.design import Coding, Design, count_columns, describe_width, in_chunks
from superlearn._inputs.folds import derive_seed, make_folds, read_seed
from superlearn._inputs.memory import BYTES_PER_NUMBER, require
from superlearn._inputs.sample import Sample, read_sample
from superlearn._inputs.table import Schema, Table
from superlearn._notices import once_each
from superlearn._parallel.threads import one_thread
from superlearn._types import Array
from superlearn.learners._held_out import HeldOut, position_among

# From a table, and each row's fold and unit (its group, or else its place in the training sample).
FoldPredictor = Callable[[Table, Array, Array], Array]


class SolvedModel(Protocol):
    def predict(self, X: Array) -> Array: ...


@dataclass(frozen=True)
class Constant:
    value: Any

    def predict(self, X: Any) -> Array:
        return np.full((len(X), *np.shape(self.value)), self.value, dtype=float)


@dataclass(frozen=True)
class Problem:
    """Complete numeric rows with positive weights and an outcome that varies."""

    X: Array
    y: Array
    weight: Array
    groups: Array | None
    folds: Array
    binary: bool
    seed: int


class TableEstimator(BaseEstimator):
    """An estimator that reads any container and predicts from the checked table."""

    def _remember_inputs(self, sample: Sample) -> None:
        self._schema = schema = sample.table.schema
        self.n_features_in_ = len(schema.columns)
        self.__dict__.pop("feature_names_in_", None)
        if schema.named and all(isinstance(name, str) for name in schema.names):
            self.feature_names_in_ = np.array(schema.names, dtype=object)
        if sample.classes is not None:
            self.classes_ = sample.classes

    def _read(self, X: Any) -> Table:
        check_is_fitted(self)
        return self._schema.read(X, type(self).__name__)

    def _predict_table(self, table: Table) -> Array:
        """Predictions shaped like `Sample.target`."""
        raise NotImplementedError

    def _predict(self, X: Any) -> Array:
        with once_each(), one_thread():
            return self._predict_table(self._read(X))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags


class Regressor(RegressorMixin, TableEstimator):
    def predict(self, X: Any) -> Array:
        """The predicted outcome of each row."""
        return self._predict(X)


class Classifier(ClassifierMixin, TableEstimator):
    def predict_proba(self, X: Any) -> Array:
        """The probability of each class, in the order of `classes_`."""
        probability = self._predict(X)
        if probability.ndim == 1:
            return np.column_stack([1 - probability, probability])
        return probability

    def predict(self, X: Any) -> Array:
        """The likeliest class of each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


class Learner(TableEstimator):
    """A built-in learner. A subclass supplies `_solve`."""

    _coding: ClassVar[Coding] = "dummies"
    # Seconds per row and column of one fit, roughly: it orders the jobs and foresees slow fits.
    _cost: ClassVar[float] = 1e-7
    # Seconds of one fit that go on Python itself, however small the data.
    _python_seconds: ClassVar[float] = 0
    # How many times the size of its design matrix a fit takes, roughly.
    _copies: ClassVar[float] = 5

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit on any table, text columns and missing values included."""
        with once_each(), one_thread():
            classify = isinstance(self, Classifier)
            sample = read_sample(X, y, sample_weight, groups, classify=classify)
            n_classes = 0 if sample.classes is None else len(sample.classes)
            name, schema, n_rows = type(self).__name__, sample.table.schema, len(sample.y)
            self._check_outcome(name, sample.y, sample.weight > 0, n_classes)
            size = self._bytes_needed(schema, n_rows)
            require(size, *describe_width(schema, n_rows, self._coding, name))
            self._fit_sample(sample)
        return self

    def _takes_weights(self) -> bool:
        return True

    def _check_outcome(self, name: str, y: Array, counted: Array, n_classes: int) -> None:
        """Refuse an outcome that, in the rows marked `counted`, this learner cannot model."""

    def _bytes_needed(self, schema: Schema, n_rows: int) -> float:
        return self._copies * BYTES_PER_NUMBER * n_rows * count_columns(schema, self._coding)

    def _encode(self, table: Table) -> Any:
        return self._design.matrix(table)

    def _solve(self, problem: Problem) -> SolvedModel:
        raise NotImplementedError

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut | None]:
        return self._solve(problem), None

    def _fit_sample(
        self, sample: Sample, folds: Array | None = None
    ) -> tuple[Array, FoldPredictor]:
        """Fit. Returns out-of-fold predictions, and a function that gives them for other rows.

        Only a `SelfValidating` learner has either.
        """
        seed = read_seed(getattr(self, "random_state", 0))
        if folds is None:
            folds = np.zeros(len(sample.y), dtype=int)
            if hasattr(self, "cv"):
                folds = make_folds(self.cv, sample.strata, sample.groups, seed, sample.y)
        self._design = Design.fit(sample.table, sample.weight, self._coding)
        X = self._encode(sample.table)
        weighted = sample.weight > 0
        used = slice(None) if weighted.all() else weighted
        groups = None if sample.groups is None else sample.groups[used]
        folds = folds[used]
        known_folds = np.unique(folds)
        if hasattr(self, "cv") and folds.min() == folds.max():  # all the weight lies in one fold
            folds, known_folds = make_folds(5, sample.strata[used], groups, seed), np.array([-2])
        targets = sample.target.reshape(len(X), -1)
        held_out = np.full(targets.shape, np.nan)
        self._models: list[Any] = []
        validations: list[HeldOut | None] = []
        for position, y in enumerate(targets[used].T):
            model: SolvedModel = Constant(y[0])
            validation = None
            if y.min() < y.max():
                binary = sample.classes is not None
                parts = (X[used], y, sample.weight[used], groups, folds, binary)
                problem = Problem(*parts, derive_seed(seed, position))
                model, validation = self._solve_and_validate(problem)
            self._models.append(model)
            validations.append(validation)
            if validation is not None or y.min() == y.max():
                held_out[used, position] = y if validation is None else validation.predictions
                if not weighted.all():
                    held_out[~weighted, position] = model.predict(X[~weighted])
        self._remember_inputs(sample)
        known_units = np.flatnonzero(weighted) if groups is None else np.unique(groups)

        def predict_held_out(table: Table, fold: Array, unit: Array) -> Array:
            X = self._encode(table)
            place = position_among(known_folds, fold), position_among(known_units, unit)
            columns = [
                model.predict(X) if validation is None else validation.predict(X, *place)
                for model, validation in zip(self._models, validations, strict=True)
            ]
            return self._as_target(np.column_stack(columns))

        return self._as_target(held_out), predict_held_out

    def _predict_table(self, table: Table) -> Array:
        return in_chunks(self._predict_rows, table, self._design.width)

    def _predict_rows(self, table: Table) -> Array:
        X = self._encode(table)
        return self._as_target(np.column_stack([model.predict(X) for model in self._models]))

    def _as_target(self, columns: Array) -> Array:
        if hasattr(self, "classes_"):
            columns = np.clip(columns, 0, 1)
        return columns[:, 0] if columns.shape[1] == 1 else normalise_rows(columns)

    def _per_class(self, attribute: str, constant: Any = np.nan) -> Any:
        """A fitted attribute: one value, or one per class beyond two classes."""
        check_is_fitted(self)
        values = [getattr(model, attribute, constant) for model in self._models]
        return values[0] if len(values) == 1 else values


class SelfValidating(Learner):
    """A learner that tunes itself on the stack's folds and hands back out-of-fold predictions.

    A subclass supplies `_solve_and_validate`.
    """


def normalise_rows(probabilities: Array) -> Array:
    positive = np.maximum(probabilities, 1e-15)
    return positive / positive.sum(axis=1, keepdims=True)
