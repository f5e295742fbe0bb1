"""Fitting any scikit-learn estimator on a sample: its input, weights, groups, seeds and threads."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import signature
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, TargetEncoder

from superlearn._inputs.design import Design
from superlearn._inputs.folds import derive_seed, make_folds
from superlearn._inputs.sample import Sample
from superlearn._inputs.table import Table
from superlearn._types import Array
from superlearn.learners._base import Learner, normalise_rows

_FRAME_READERS = (ColumnTransformer, OneHotEncoder, OrdinalEncoder, TargetEncoder)


def is_built_in(estimator: Any) -> bool:
    return isinstance(estimator, Learner) and type(estimator).fit is Learner.fit


def gives_probabilities(estimator: Any) -> bool:
    return hasattr(estimator, "predict_proba")


def is_label_classifier(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator)


def _settings(estimator: Any) -> dict[str, Any]:
    return dict(estimator.get_params()) if hasattr(estimator, "get_params") else {}


def _parts(estimator: Any) -> dict[int, Any]:
    """The estimator and every estimator or splitter inside it."""
    return {id(part): part for part in (estimator, *_settings(estimator).values())}


def prepare(estimator: Any, seed: int) -> Any:
    """An unfitted copy on one thread, with a seed wherever the user left none."""
    estimator = clone(estimator, safe=False)
    for position, part in enumerate(_parts(estimator).values()):
        if isinstance(part, type):
            continue
        own = part.get_params(deep=False) if hasattr(part, "get_params") else {}
        changes: dict[str, Any] = {}
        if own.get("random_state", 0) is None:
            changes["random_state"] = derive_seed(seed, position)
        # In scikit-learn None means one job; elsewhere it may mean every core.
        serial = (1, None) if type(part).__module__.startswith("sklearn") else (1,)
        if own.get("n_jobs", 1) not in serial:
            changes["n_jobs"] = 1
        if changes:
            part.set_params(**changes)
        elif hasattr(part, "split") and getattr(part, "random_state", 0) is None:
            part.random_state = derive_seed(seed, position)
    return estimator


def _routes(estimator: Any, argument: str) -> list[str]:
    """The keywords by which `fit` passes `argument` on, the final model's last (or "" if none)."""
    if isinstance(estimator, Pipeline):
        routes = []
        for name, step in estimator.steps:
            inner = _routes(step, argument) if hasattr(step, "fit") else [""]
            routes += [route and f"{name}__{route}" for route in inner]
        return routes
    parameters = signature(estimator.fit).parameters
    if argument in parameters:
        return [argument]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for wrapped in ("estimator", "regressor"):
            if hasattr(getattr(estimator, wrapped, None), "fit"):
                return _routes(getattr(estimator, wrapped), argument)
        # Voting and stacking ensembles take weights without naming them.
        inner = [model for _, model in getattr(estimator, "estimators", [])]
        if argument == "sample_weight" and inner:
            direct = all(_routes(model, argument) == [argument] for model in inner)
            return [argument if direct else ""]
    return [""]


def takes_weights(estimator: Any) -> bool:
    """Whether sample weights reach the estimator's final model."""
    if is_built_in(estimator):
        return bool(estimator._takes_weights())
    return bool(_routes(estimator, "sample_weight")[-1])


def weight_keywords(estimator: Any, weight: Array) -> dict[str, Array]:
    """The arguments of `fit` that give the weights to every step that takes them."""
    routes = _routes(estimator, "sample_weight") if (weight != 1).any() else []
    return {route: weight.copy() for route in routes if route}


def reads_frames(estimator: Any) -> bool:
    """Whether the estimator plainly picks or encodes columns for itself."""
    return any(isinstance(part, _FRAME_READERS) for part in _parts(estimator).values())


def _keep_groups_whole(estimator: Any, sample: Sample, seed: int) -> None:
    """Replace a wrapped estimator's own folds by ones that respect the groups."""
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            _keep_groups_whole(step, sample, seed)
    elif (
        "cv" in _settings(estimator)
        and "groups" not in signature(estimator.fit).parameters
        and not isinstance(estimator, TargetEncoder)  # it takes only a count
    ):
        cv = estimator.cv
        count = 5 if cv is None else getattr(cv, "n_splits", cv)
        if isinstance(cv, LeaveOneGroupOut):
            count = len(sample.y)
        if isinstance(count, Integral):
            folds = make_folds(count, sample.strata, sample.groups, seed)
            tests = [folds == fold for fold in range(folds.max() + 1)]
            estimator.set_params(cv=[(np.flatnonzero(~t), np.flatnonzero(t)) for t in tests])


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """For estimators that draw from the global generators, whose state is then put back."""
    numpy_state, python_state = np.random.get_state(), random.getstate()
    np.random.seed(seed)
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


@dataclass
class Adapted:
    """A fitted estimator from elsewhere, which predicts from tables like a built-in learner."""

    estimator: Any
    design: Design
    form: str
    classes: Array | None
    codes: Array
    n_rows: int = 0

    def _input(self, table: Table) -> Any:
        if self.form == "frame":
            assert table.original is not None
            return table.original if table.schema.named else table.original.to_numpy()
        matrix = np.array(self.design.matrix(table))  # a copy, which the estimator may overwrite
        return matrix if self.form == "matrix" else pd.DataFrame(matrix, columns=self.design.names)

    def _predict_table(self, table: Table) -> Array:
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
    design = Design.fit(sample.table, sample.weight, "contrasts")
    y, codes = sample.y.copy(), np.arange(0)
    if sample.classes is not None and gives_probabilities(template):
        codes, y = np.unique(sample.y.astype(int), return_inverse=True)
        if any(isinstance(v, dict) for k, v in _settings(template).items() if "class_weight" in k):
            y = sample.classes[codes][y]
    errors = []
    for form in forms:
        fitted = Adapted(prepare(template, seed), design, form, sample.classes, codes, len(y))
        X = fitted._input(sample.table)
        try:
            _fit(fitted.estimator, X.copy() if form == "frame" else X, y, sample, seed)
        except (LookupError, AttributeError, TypeError, ValueError) as error:
            errors.append(error)
        else:
            return fitted
    raise errors[0]


def _fit(estimator: Any, X: Any, y: Array, sample: Sample, seed: int) -> None:
    keywords = weight_keywords(estimator, sample.weight)
    if sample.groups is not None:
        keywords |= dict.fromkeys(_routes(estimator, "groups"), sample.groups)
        _keep_groups_whole(estimator, sample, seed)
    keywords.pop("", None)
    with _global_seed(seed), config_context(enable_metadata_routing=False):
        estimator.fit(X, y, **keywords)
