"""Fitting any scikit-learn estimator on a sample, and predicting from tables with it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context, get_config
from sklearn.compose import ColumnTransformer
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, TargetEncoder

from superlearn._adapters.nested import has_method, settings_of, walk
from superlearn._adapters.routing import fit_estimator
from superlearn._inputs.design import Design, in_chunks
from superlearn._inputs.sample import Sample
from superlearn._inputs.table import Table
from superlearn._types import Array
from superlearn.learners._base import normalise_rows

_FRAME_READERS = (ColumnTransformer, OneHotEncoder, OrdinalEncoder, TargetEncoder)


def gives_probabilities(estimator: Any) -> bool:
    """Whether it will have `predict_proba` once it is fitted."""
    return has_method(estimator, "predict_proba")


def reads_frames(estimator: Any) -> bool:
    """Whether the estimator plainly picks or encodes columns for itself."""
    parts = (*walk(estimator), *settings_of(estimator, deep=True).values())
    return any(isinstance(part, _FRAME_READERS) for part in parts)


@dataclass
class Adapted:
    """A fitted estimator from elsewhere, which predicts from tables like a built-in learner.

    It was given the covariates in this `form`: a "matrix" of numbers, the user's own "frame", or
    the matrix as an "encoded frame". `codes` are the positions in `classes` of those that it saw.
    """

    estimator: Any
    design: Design
    form: str
    classes: Array | None
    codes: Array
    n_rows: int = 0
    # scikit-learn's setting during the fit, on which a pipeline's later steps rely.
    transform_output: str = "default"

    def _input(self, table: Table) -> Any:
        if self.form == "frame":
            assert table.original is not None
            return table.original if table.schema.named else table.original.to_numpy()
        matrix = np.array(self.design.matrix(table))  # a copy, which the estimator may overwrite
        return matrix if self.form == "matrix" else pd.DataFrame(matrix, columns=self.design.names)

    def _predict_table(self, table: Table) -> Array:
        width = 1 if self.form == "frame" else self.design.width
        with config_context(transform_output=self.transform_output):
            return in_chunks(self._predict_rows, table, width)

    def _predict_rows(self, table: Table) -> Array:
        X = self._input(table)
        if self.classes is None or not gives_probabilities(self.estimator):
            prediction = np.asarray(self.estimator.predict(X), dtype=float).reshape(len(table))
            if self.classes is None:
                return prediction
            return np.where(np.isfinite(prediction), np.clip(prediction, 0, 1), np.nan)
        probability = np.zeros((len(table), len(self.classes)))
        probability[:, self.codes] = self.estimator.predict_proba(X)
        return probability[:, 1] if len(self.classes) == 2 else normalise_rows(probability)


def fit_adapted(template: Any, sample: Sample, seed: int) -> Adapted:
    """Fit on the first form of the covariates that the estimator accepts.

    An estimator that asks for a column by name fails on a matrix, and then gets the frame.
    """
    forms = ["matrix"]
    if reads_frames(template):
        forms = ["frame", "encoded frame"]
    elif sample.table.schema.named:
        forms += ["frame", "encoded frame"]
    weight, groups = sample.weight, sample.groups
    design = Design.fit(sample.table, weight, "contrasts")
    y, codes = sample.y.copy(), np.arange(0)
    if sample.classes is not None and gives_probabilities(template):
        codes, y = np.unique(sample.y.astype(int), return_inverse=True)
        settings = settings_of(template, deep=True)
        # A dictionary of class weights is keyed by the user's own labels.
        if any(isinstance(value, dict) for key, value in settings.items() if "class_weight" in key):
            y = sample.classes[codes][y]
    errors, output = [], get_config()["transform_output"]
    for form in forms:
        fitted = Adapted(None, design, form, sample.classes, codes, len(y), output)
        try:
            X = fitted._input(sample.table)
            if form == "frame":  # the user's own, which the estimator may overwrite
                X = X.copy()
            fitted.estimator = fit_estimator(template, X, y, weight, groups, sample.strata, seed)
        except (LookupError, AttributeError, TypeError, ValueError) as error:
            errors.append(error)
        else:
            return fitted
    raise errors[0]
