"""Copies of fitted objects that hold nothing per training row."""

import copy
from collections.abc import Iterator
from functools import singledispatch
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.model_selection import PredefinedSplit

from superlearn._adapters.adapter import Adapted
from superlearn._cross_validate import CrossValidation, SummarisedCrossValidation
from superlearn._inputs.table import Table
from superlearn._notices import once_each, warn
from superlearn._stack.jobs import Fit
from superlearn._stack.stack import Stack
from superlearn.exceptions import DataWarning
from superlearn.learners._base import TableEstimator
from superlearn.screeners import _Screener

# What estimators keep per row, although they do not predict from it.
_BY_PRODUCTS = {
    "_checked_cv_orig",
    "_index",
    "_sample_weight",
    "_x_scores",
    "_y_scores",
    "folds_",
    "inlier_mask_",
    "labels_",
    "oob_decision_function_",
    "oob_prediction_",
    "outliers_",
    "x_scores_",
    "y_scores_",
}
# The training rows from which neighbours and kernels predict.
_ROWS_IN_USE = {"_fit_X", "X_fit_", "X_train_", "component_indices_", "support_vectors_"}
_FEW_VALUES = 20


@singledispatch
def without_data(item: Any) -> Any:
    """A copy that predicts as `item` does, but holds no table of its training rows.

    Warns about each learner that cannot predict without them. Add a type of your own with
    `without_data.register`.
    """
    raise TypeError(
        f"Cannot tell which parts of a {type(item).__name__} hold training rows, so they cannot be "
        "left out. Save a Super Learner or another of our own models, or use include_data=True."
    )


@without_data.register(Fit)
@without_data.register(TableEstimator)
@without_data.register(_Screener)
def _emptied_copy(item: Any) -> Any:
    duplicate = copy.deepcopy(item)
    with once_each():
        _empty(duplicate, None, 0, {})
    return duplicate


@without_data.register
def _of_an_unfitted_estimator(item: BaseEstimator) -> Any:
    """Its parameters can hold a fold for every row."""
    inside = [item, *item.get_params().values()]
    attributes = (name for part in inside if isinstance(part, BaseEstimator) for name in vars(part))
    if any(name.endswith("_") for name in attributes):
        return without_data.dispatch(object)(item)
    return _emptied_copy(item)


without_data.register(CrossValidation, SummarisedCrossValidation)


def looks_like_rows(value: Any, n_rows: int | None = None) -> bool:
    """Whether this is an array or a table of `n_rows` rows, or else of more than a few."""
    if isinstance(value, list | tuple) and value and np.isscalar(value[0]):
        length = len(value)
    elif isinstance(value, np.ndarray | pd.DataFrame | pd.Series | pd.Index) or (
        sparse.issparse(value) or type(value).__module__.startswith(("polars.", "pyarrow."))
    ):
        length = (*getattr(value, "shape", ()), 0)[0]
    else:
        return False
    return length > _FEW_VALUES and n_rows in (None, length)


def _empty(item: Any, learner: str | None, n_rows: int, seen: dict[int, Any]) -> None:
    """Remove the rows from everything inside `item`, in place. `learner` names the holder."""
    if id(item) in seen or isinstance(item, type | FunctionType | ModuleType):
        return
    seen[id(item)] = item
    if isinstance(item, Table):
        raise TypeError("This model holds its table of rows, and has no way to leave it out.")
    if isinstance(item, Fit):
        vars(item).update(answers=[], _library_answers=[])
    elif isinstance(item, Stack):
        size = 0 if item.weight is None else len(item.weight)
        item.forget_rows()
        for name, model in [*item.models.items(), ("metalearner", item.combination.estimator)]:
            _empty(model, name, size, seen)
    elif isinstance(item, Adapted):
        n_rows = item.n_rows or n_rows
    elif hasattr(type(item), "fit") or isinstance(item, PredefinedSplit):
        _empty_estimator(item, learner, n_rows)
    for part in _contents(item):
        _empty(part, learner, n_rows, seen)


def _empty_estimator(estimator: Any, learner: str | None, n_rows: int) -> None:
    state = getattr(estimator, "__dict__", {})
    if isinstance(estimator, TableEstimator) or type(estimator).__module__.startswith("sklearn."):
        state.update(dict.fromkeys(_BY_PRODUCTS & state.keys()))
    if isinstance(state.get("cv_results_"), np.ndarray):  # RidgeCV's are leave-one-out errors
        state["cv_results_"] = None
    if isinstance(estimator, PredefinedSplit):
        state["test_fold"] = state["unique_folds"]
    if pd.api.types.is_list_like(state.get("cv")):
        cv = list(state["cv"])
        state["cv"] = len(cv) if cv and isinstance(cv[0], tuple | list) else len(set(cv))
    kept = [name for name in state if name in _ROWS_IN_USE or _holds_rows(state[name], n_rows)]
    if kept:
        kind = type(estimator).__name__
        warn(
            f"Learner {learner or kind!r} keeps values of the training rows ({kind}.{kept[0]}), so "
            "they stay in the model even without its data. To share no records, fit without it.",
            DataWarning,
            about=("rows", learner or kind),
        )


def _holds_rows(value: Any, n_rows: int) -> bool:
    if isinstance(value, np.ndarray) and hasattr(next(value.flat, None), "fit"):
        return False  # a forest may have as many trees as rows
    inside = _contents(value) if isinstance(value, dict | tuple) else ()
    return looks_like_rows(value, n_rows) or any(_holds_rows(part, n_rows) for part in inside)


def _contents(item: Any) -> Iterator[Any]:
    if isinstance(item, dict):
        yield from item.values()
    elif isinstance(item, list | tuple):
        yield from item
    elif isinstance(item, np.ndarray):
        yield from item.flat if item.dtype == object else ()
    elif isinstance(item, MethodType):
        yield item.__self__
    elif not isinstance(item, pd.DataFrame | pd.Series | pd.Index):
        # A stack goes first, since it knows the names of the learners that others also refer to.
        parts = list(getattr(item, "__dict__", {}).values())
        yield from sorted(parts, key=lambda part: not isinstance(part, Stack))
