"""Checking the inputs that have one value per row."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import column_or_1d

from superlearn._inputs.spelling import unify
from superlearn._types import Array

_IF_OUTCOME_MISSING = (
    "Recover them if you can. Filling them in biases the fit. So does leaving those rows out, "
    "unless the covariates alone explain which outcomes are missing."
)
_IF_MISSING = "Recover them if you can: leaving those rows out biases the fit if they are unusual."


def check_alignment(**inputs: Any) -> None:
    """Refuse pandas objects whose indexes disagree, since rows are matched by position."""
    indexed = [
        (name, value.index)
        for name, value in inputs.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    ]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if len(index) == len(first) and not index.equals(first) and list(index) != list(first):
            raise ValueError(
                f"The index of {name} differs from that of {first_name}, and rows are matched by "
                f"position. Align them with {name}.loc[{first_name}.index], or pass "
                f"{name}.to_numpy() if the order is already right."
            )


def read_vector(values: Any, name: str, n_rows: int, required: Array | None = None) -> pd.Series:
    """One value per row, of any type. Only rows outside the mask `required` may be missing."""
    if values is None:
        raise ValueError(f"fit requires {name} to be passed, but the target {name} is None.")
    if isinstance(values, str):
        raise ValueError(f"{name} must hold one value per row: pass frame[{values!r}] itself.")
    if np.ma.isMaskedArray(values):
        values = np.ma.asarray(values).tolist()
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim == 2 and array.shape[1] == 1:
        quiet = hasattr(values, "columns") or name != "y"
        array = array[:, 0] if quiet else column_or_1d(array, warn=True)
    if array.shape != (n_rows,):
        raise ValueError(
            f"{name} must have one value for each of the {n_rows} rows of X, but has shape "
            f"{array.shape}."
        )
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in {name}.")
    series = pd.Series(array).infer_objects()
    bad = (series.isna() | series.isin([np.inf, -np.inf])).to_numpy()
    refuse_rows(
        bad if required is None else bad & required,
        name,
        "missing (NaN) or infinite",
        _IF_OUTCOME_MISSING if name == "y" else _IF_MISSING,
    )
    series = series.where(~bad) if bad.any() else series
    return series if series.dtype.kind in "biuf" else unify(series)


def refuse_rows(bad: Array, name: str, cause: str, cure: str) -> None:
    """Raise if any row is marked, with the count and the first position."""
    if bad.any():
        raise ValueError(
            f"{name} has {bad.sum()} {cause} value(s), the first in row {bad.argmax()} (counting "
            f"from 0). {cure}"
        )


def read_numbers(values: Any, name: str, n_rows: int, required: Array | None = None) -> Array:
    """One finite number per row, as a new array. Only rows outside `required` may be NaN."""
    series = read_vector(values, name, n_rows, required)
    if series.dtype.kind not in "biuf":
        present = series.dropna()
        text = [value for value in present.unique() if not hasattr(value, "__float__")]
        if text:
            # One stray cell turns a whole column into text, so show the stray ones.
            text = [v for v in text if pd.isna(pd.to_numeric(str(v), errors="coerce"))] or text
            raise ValueError(
                f"{name} must be numeric or boolean, but holds {text[:4]}. Convert it with "
                f"pandas.to_numeric, or write a comparison such as {name} == {text[-1]!r}."
            )
    return series.to_numpy(dtype=float, na_value=np.nan, copy=True)


def read_weights(sample_weight: Any, n_rows: int) -> Array:
    """Non-negative weights, not all zero; ones if there are none."""
    if sample_weight is None:
        return np.ones(n_rows)
    weight = read_numbers(sample_weight, "sample_weight", n_rows)
    refuse_rows(weight < 0, "sample_weight", "negative", "Weights must be zero or more.")
    if not weight.any():
        raise ValueError("Every sample_weight is zero. At least one weight must be positive.")
    return weight


def read_groups(groups: Any, n_rows: int) -> Array | None:
    """Group labels of any type as codes from 0, in order of appearance."""
    if groups is None:
        return None
    codes, labels = pd.factorize(read_vector(groups, "groups", n_rows))
    if len(labels) < 2:
        raise ValueError("groups has only one group, so no fold can be held out. Leave it out.")
    return codes
