"""What the built-in learners share: input checks, imputation, and one-against-the-rest classes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from superlearn._docstrings import shared_parameters
from superlearn._findings import warn, warned
from superlearn._inputs.design import Coding, Design, in_chunks
from superlearn._inputs.folds import derive_seed, make_folds, read_seed
from superlearn._inputs.memory import require
from superlearn._inputs.sample import Sample, read_sample
from superlearn._inputs.settings import refuse_absurd_settings
from superlearn._inputs.size import describe_size, estimate_memory
from superlearn._inputs.table import Table
from superlearn._parallel.contained import contained
from superlearn._types import Array, TableLike
from superlearn.learners._case_control import PriorCorrected, odds_to_correct, sampled_weights
from superlearn.learners._held_out import HeldOut, position_among

# Gives held-out predictions from a table, each row's fold, and each row's unit (its group, or else
# its position in the training sample).
FoldPredictor = Callable[[Table, Array, Array], Array]
_FALLBACK_FOLDS = 5


class SolvedModel(Protocol):
    """The fitted model of one outcome, or of one class against the rest."""

    def predict(self, X: Array) -> Array: ...


@dataclass(frozen=True)
class Constant:
    """A model that predicts the same number, or the same row of numbers, for every row."""

    value: float | Array

    def predict(self, X: Array | Table) -> Array:
        return np.full((len(X), *np.shape(self.value)), self.value, dtype=float)


@dataclass(frozen=True)
class Problem:
    """Complete numeric rows with positive weights and an outcome that varies.

    A `binary` outcome is the 0/1 indicator of a class. `folds` has a label for each row, and means
    something only to a learner with a `cv` parameter. `categorical` lists the columns that hold the
    codes of more than two levels.
    """

    X: Array
    y: Array
    weight: Array
    groups: Array | None
    folds: Array
    binary: bool
    seed: int
    categorical: tuple[int, ...] = ()


class TableEstimator(BaseEstimator):
    """An estimator that reads any container and predicts from the checked table."""

    def _remember_inputs(self, sample: Sample) -> None:
        """Keep the columns' schema, and set scikit-learn's attributes for columns and classes."""
        self._schema = schema = sample.table.schema
        self.n_features_in_ = len(schema.columns)
        self.__dict__.pop("feature_names_in_", None)
        if schema.named and all(isinstance(name, str) for name in schema.names):
            self.feature_names_in_ = np.array(schema.names, dtype=object)
        if sample.classes is not None:
            self.classes_ = sample.classes

    def _read(self, X: TableLike) -> Table:
        """Check new rows, and encode them as the training rows were."""
        check_is_fitted(self)
        return self._schema.read(X, type(self).__name__)

    def _predict_table(self, table: Table) -> Array:
        """Give predictions shaped like `Sample.target`."""
        raise NotImplementedError

    def _predict(self, X: TableLike) -> Array:
        with contained():
            table = self._read(X)
            return warned((self._predict_table(table), list(table.findings)))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags


class Regressor(RegressorMixin, TableEstimator):
    """The `predict` of every regressor, ensembles included."""

    def predict(self, X: TableLike) -> Array:
        """Predict each row's outcome.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_columns)
            The covariates. Columns are matched to those of `fit` by name, where both have names.

        Returns
        -------
        ndarray of shape (n_rows,)
            The predicted outcomes.
        """
        return self._predict(X)


class Classifier(ClassifierMixin, TableEstimator):
    """The `predict_proba` and `predict` of every classifier, ensembles included."""

    def predict_proba(self, X: TableLike) -> Array:
        """Predict each row's probability of each class.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_columns)
            The covariates. Columns are matched to those of `fit` by name, where both have names.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            The probabilities, in the order of `classes_`.
        """
        probability = self._predict(X)
        if probability.ndim == 1:
            return np.column_stack([1 - probability, probability])
        return probability

    def predict(self, X: TableLike) -> Array:
        """Predict each row's likeliest class.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_columns)
            The covariates. Columns are matched to those of `fit` by name, where both have names.

        Returns
        -------
        ndarray of shape (n_rows,)
            Labels from `classes_`.
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


class Learner(TableEstimator):
    """A built-in learner. A subclass supplies `_solve`."""

    _coding: ClassVar[Coding] = "dummies"
    # Seconds per row and column of one fit, roughly: it orders the jobs and foresees slow fits.
    _cost: ClassVar[float] = 1e-7
    # Seconds of one fit that go on Python itself, however small the data.
    _python_seconds: ClassVar[float] = 0

    @shared_parameters
    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit on any table, text columns and missing values included.

        Parameters
        ----------
        {X, y, sample_weight, groups}

        Returns
        -------
        self
            The fitted learner.
        """
        with contained():
            classify = isinstance(self, Classifier)
            sample, found = read_sample(X, y, sample_weight, groups, classify=classify, split=False)
            n_classes = 0 if sample.classes is None else len(sample.classes)
            name = type(self).__name__
            refuse_absurd_settings(name, self, len(sample.y))
            self._check_settings(name)
            self._check_outcome(name, sample.y, sample.weight > 0, n_classes)
            rows = np.arange(len(sample.y))
            size = estimate_memory(self, sample, rows, self._coding)
            require(size.peak, *describe_size(sample, len(rows), self._coding, name, size))
            self._fit_sample(sample)
        warn(found)
        return self

    def _takes_weights(self) -> bool:
        return True

    def _check_settings(self, name: str) -> None:
        """Refuse parameters with which no data could be fitted."""

    def _check_outcome(self, name: str, y: Array, counted: Array, n_classes: int) -> None:
        """Refuse an outcome that, in the rows marked `counted`, this learner cannot model."""

    def _encode(self, table: Table) -> Any:
        """Give the design matrix, in whatever form `_solve` takes it."""
        return self._design.matrix(table)

    def _solve(self, problem: Problem) -> SolvedModel:
        raise NotImplementedError

    def _solve_one_outcome(self, problem: Problem) -> tuple[SolvedModel, HeldOut | None]:
        return self._solve(problem), None

    def _fit_sample(
        self, sample: Sample, folds: Array | None = None
    ) -> tuple[Array, FoldPredictor]:
        """Fit, and give out-of-fold predictions and a function that gives them for other rows.

        Only those of a `SelfValidating` learner are truly out of fold. `folds` replaces its `cv`.
        """
        seed = read_seed(getattr(self, "random_state", 0))
        has_weight = sample.weight > 0
        used = slice(None) if has_weight.all() else has_weight  # a slice makes no copy
        groups = None if sample.groups is None else sample.groups[used]
        if folds is None and hasattr(self, "cv"):
            folds = make_folds(self.cv, sample.strata, sample.groups, seed, sample.y)
        folds = np.zeros(has_weight.sum(), dtype=int) if folds is None else folds[used]
        known_folds = np.unique(folds)
        if hasattr(self, "cv") and len(known_folds) == 1:
            # All the weight lies in one fold. New folds are drawn, which no caller's label names.
            folds = make_folds(_FALLBACK_FOLDS, sample.strata[used], groups, seed)
            known_folds = np.array([-2])
        self._design = Design.fit(sample.table, sample.weight, self._coding)
        X = self._encode(sample.table)
        targets = sample.target.reshape(len(X), -1)  # beyond two classes, a column for each
        held_out = np.full(targets.shape, np.nan)
        self._models: list[Any] = []
        validations: list[HeldOut | None] = []
        for position, y in enumerate(targets[used].T):
            model: SolvedModel
            if y.min() == y.max():
                model, validation = Constant(y[0]), None
                held_out[:, position] = y[0]
            else:
                problem = Problem(
                    X=X[used],
                    y=y,
                    weight=sample.weight[used],
                    groups=groups,
                    folds=folds,
                    binary=sample.classes is not None,
                    seed=derive_seed(seed, position),
                    categorical=self._design.categorical,
                )
                model, validation = self._solve_one_outcome(problem)
            if validation is not None:
                held_out[used, position] = validation.predictions
                if not has_weight.all():  # no fit saw the rows without weight
                    held_out[~has_weight, position] = model.predict(X[~has_weight])
            self._models.append(model)
            validations.append(validation)
        self._remember_inputs(sample)
        known_units = np.flatnonzero(has_weight) if groups is None else np.unique(groups)

        def predict_held_out(table: Table, fold: Array, unit: Array) -> Array:
            X = self._encode(table)
            fold, unit = position_among(known_folds, fold), position_among(known_units, unit)
            columns = [
                model.predict(X) if validation is None else validation.predict(X, fold, unit)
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
        """Shape the models' predictions like `Sample.target`, and make probabilities valid."""
        if hasattr(self, "classes_"):
            columns = np.clip(columns, 0, 1)
        return columns[:, 0] if columns.shape[1] == 1 else normalise_rows(columns)

    def _per_class(self, attribute: str, constant: Any = np.nan) -> Any:
        """Give an attribute of the fitted model; beyond two classes, a list with one per class.

        The model of an outcome that did not vary lacks it, and gives `constant`.
        """
        check_is_fitted(self)
        values = [getattr(model, attribute, constant) for model in self._models]
        return values[0] if len(values) == 1 else values


class SelfValidating(Learner):
    """A learner that tunes itself on the stack's folds and hands back out-of-fold predictions.

    A subclass supplies `_solve_and_validate`.
    """

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        raise NotImplementedError

    def _solve_one_outcome(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        factor = odds_to_correct(problem.y, problem.weight) if problem.binary else 1
        if factor == 1:
            return self._solve_and_validate(problem)
        weight = sampled_weights(problem.y, problem.weight, factor)
        model, held_out = self._solve_and_validate(replace(problem, weight=weight))
        corrected = PriorCorrected(model, factor)
        return corrected, corrected.held_out(held_out)

    def _odds_factor(self) -> float:
        """Give the factor by which a fit of two classes corrects its odds; otherwise 1."""
        model, *others = self._models
        return model.factor if isinstance(model, PriorCorrected) and not others else 1.0


def normalise_rows(probabilities: Array) -> Array:
    """Scale each row to sum to one. A row of zeros gets equal shares."""
    positive = np.maximum(probabilities, 1e-15)
    return positive / positive.sum(axis=1, keepdims=True)
