"""Copies of fitted objects that hold nothing per training row."""

from __future__ import annotations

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
from superlearn._adapters.nested import is_from
from superlearn._cross_validate import CrossValidation, SummarisedCrossValidation
from superlearn._inputs.table import Table
from superlearn._stack.jobs import Fit
from superlearn._stack.stack import Stack
from superlearn.learners._base import TableEstimator
from superlearn.learners._kernel.learner import KernelClassifier, KernelRegressor
from superlearn.screeners import _Screener

# Attributes in which estimators keep a value per row, although they do not predict from it.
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
# Attributes that hold the training rows from which nearest neighbours and kernel methods predict.
_ROWS_IN_USE = {"_fit_X", "X_fit_", "X_train_", "component_indices_", "support_vectors_"}
# An array of this length or less is taken for settings or coefficients, not for rows.
_FEW_VALUES = 20


@singledispatch
def without_data(item: object) -> Any:
    """Copy a model or a result, leaving out its training rows.

    A learner that cannot predict without them is refused with a `ValueError`. Add a type of your
    own with `without_data.register`.

    Parameters
    ----------
    item : object
        One of this distribution's models or results, or an estimator that is not yet fitted.
        Anything else is refused with a `TypeError`.

    Returns
    -------
    object
        A copy that predicts as `item` does. What needs the rows raises `NoDataError`.
    """
    raise TypeError(
        f"Cannot tell which parts of a {type(item).__name__} hold training rows, so they cannot be "
        "left out. Save a Super Learner or another of our own models, or use include_data=True."
    )


@without_data.register(Fit)
@without_data.register(TableEstimator)
@without_data.register(_Screener)
def _copy_without_rows(item: object) -> object:
    """A deep copy from which `_remove_rows` has removed the rows."""
    duplicate = copy.deepcopy(item)
    _remove_rows(duplicate, learner=None, n_rows=0, seen={})
    return duplicate


@without_data.register
def _copy_if_unfitted(item: BaseEstimator) -> object:
    """Another package's estimator, if no part of it is fitted. Its `cv` may have a fold per row."""
    for part in [item, *item.get_params().values()]:
        if isinstance(part, BaseEstimator) and any(name.endswith("_") for name in vars(part)):
            return without_data.dispatch(object)(item)  # refuses it
    return _copy_without_rows(item)


without_data.register(CrossValidation, SummarisedCrossValidation)


def holds_rows(item: Any) -> bool:
    """Whether this very object, apart from its parts, has a value for each training row.

    Another package's record says so by a class attribute `holds_rows`.
    """
    if isinstance(item, Stack):
        return item.kept_risks is None
    if isinstance(item, Fit):
        return bool(item.answers)
    if isinstance(item, BaseEstimator):
        by_products = (vars(item).get(name) for name in ("cv", *_BY_PRODUCTS))
        return bool(_rows_in_use(item, n_rows=0)) or any(map(looks_like_rows, by_products))
    marked = getattr(type(item), "holds_rows", False) is True
    return marked or type(item) in (Table, CrossValidation)


def looks_like_rows(value: Any, n_rows: int | None = None) -> bool:
    """Whether this is an array or a table of more than a few rows, and of `n_rows` if given."""
    if isinstance(value, list | tuple) and value and np.isscalar(value[0]):
        length = len(value)
    elif isinstance(value, np.ndarray | pd.DataFrame | pd.Series | pd.Index) or (
        sparse.issparse(value) or type(value).__module__.startswith(("polars.", "pyarrow."))
    ):
        shape = getattr(value, "shape", ())
        length = shape[0] if shape else 0
    else:
        return False
    return length > _FEW_VALUES and n_rows in (None, length)


def _remove_rows(item: Any, learner: str | None, n_rows: int, seen: dict[int, Any]) -> None:
    """Remove the rows from everything inside `item`, in place.

    `learner` is the name of the library's learner that `item` is a part of, and `n_rows` the number
    of rows that it was fitted on, or 0 if unknown. `seen` holds what has been visited, by id.
    """
    if id(item) in seen or isinstance(item, type | FunctionType | ModuleType):
        return
    seen[id(item)] = item
    if isinstance(item, Table):
        raise TypeError("This model holds its table of rows, and has no way to leave it out.")
    if isinstance(item, Fit):
        vars(item).update(answers=[], _library_answers=[], findings=())
    elif isinstance(item, Stack):
        size = 0 if item.weight is None else len(item.weight)
        item.forget_rows()
        for name, model in [*item.models.items(), ("metalearner", item.combination.estimator)]:
            _remove_rows(model, learner=name, n_rows=size, seen=seen)
    elif isinstance(item, Adapted):
        n_rows = item.n_rows or n_rows
        _refuse_rare_levels(item, learner)
    elif hasattr(item, "node_count") and is_from("sklearn.", item):
        _clear_padding(item)
    elif hasattr(type(item), "fit") or isinstance(item, PredefinedSplit):
        _clear_estimator(item, learner, n_rows)
    for part in _contents(item):
        _remove_rows(part, learner, n_rows, seen)


def _clear_padding(tree: Any) -> None:
    """Zero the unused bytes of a tree's nodes, which can hold scraps of rows from freed memory."""
    state = tree.__getstate__()
    nodes = np.zeros(len(state["nodes"]), state["nodes"].dtype)
    for name in state["nodes"].dtype.names:
        nodes[name] = state["nodes"][name]
    tree.__setstate__(state | {"nodes": nodes})


def _clear_estimator(estimator: object, learner: str | None, n_rows: int) -> None:
    """Clear the rows that an estimator can predict without, and refuse it if it has others."""
    state = getattr(estimator, "__dict__", {})
    if isinstance(estimator, TableEstimator) or is_from("sklearn.", estimator):
        state.update(dict.fromkeys(_BY_PRODUCTS & state.keys()))
    if isinstance(state.get("cv_results_"), np.ndarray):  # RidgeCV's are leave-one-out errors
        state["cv_results_"] = None
    if isinstance(estimator, PredefinedSplit):
        state["test_fold"] = state["unique_folds"]
    if pd.api.types.is_list_like(state.get("cv")):  # splits or labels become their count
        cv = list(state["cv"])
        state["cv"] = len(cv) if cv and isinstance(cv[0], tuple | list) else len(set(cv))
    if kept := _rows_in_use(estimator, n_rows):
        kind = type(estimator).__name__
        raise ValueError(
            f"Learner {learner or kind!r} keeps values of the training rows ({kind}.{kept[0]}), so "
            'it cannot be saved without them. Fit again without it, as with library="fast". To '
            "keep the rows in the file, write include_data=True."
        )


def _rows_in_use(estimator: object, n_rows: int) -> list[str]:
    """The attributes in which an estimator keeps training rows, or a value for each of `n_rows`."""
    state = getattr(estimator, "__dict__", {})
    if isinstance(estimator, KernelRegressor | KernelClassifier) and "_models" in state:
        return ["centres"]
    return [name for name in state if name in _ROWS_IN_USE or _has_rows(state[name], n_rows)]


def _refuse_rare_levels(model: Adapted, learner: str | None) -> None:
    """Refuse a user's estimator that was given a rare level's text, which its encoder keeps."""
    for column in () if model.form == "matrix" else model.design.schema.columns:
        if column.shareable.levels != column.levels:
            raise ValueError(
                f"Learner {learner or type(model.estimator).__name__!r} keeps the levels of the "
                f"column {column.name!r}, some of which fewer than five people hold. Merge those "
                "and fit again. To keep them in the file, write include_data=True."
            )


def _has_rows(value: Any, n_rows: int) -> bool:
    """Whether an attribute has a value per training row, itself or in a dictionary or tuple."""
    if isinstance(value, np.ndarray) and hasattr(next(value.flat, None), "fit"):
        return False  # a forest may have as many trees as rows
    inside = _contents(value) if isinstance(value, dict | tuple) else ()
    return looks_like_rows(value, n_rows) or any(_has_rows(part, n_rows) for part in inside)


def _contents(item: Any) -> Iterator[Any]:
    """The objects that `item` refers to directly, among which estimators may be."""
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
