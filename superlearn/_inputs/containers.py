"""Covariates in any container, as a pandas frame."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from superlearn._inputs.checks.layout import explain_layout
from superlearn._inputs.memory import BYTES_PER_NUMBER, require

# The dense input, its checked values, a training split of them, and a learner's working copy.
_DENSE_COPIES = 4


def as_frame(X: Any) -> tuple[pd.DataFrame, bool]:
    """X as a frame, and whether its columns have names. An array's are only numbered."""
    named = True
    if isinstance(X, pd.Series):
        raise ValueError(
            "X is a Series, but must be a table. Reshape your data: X.to_frame() for one "
            "covariate, or frame.iloc[[row]] for one row."
        )
    if isinstance(X, pd.DataFrame):
        frame = X
    elif isinstance(X, dict) and not sparse.issparse(X):  # scipy's dok_array is a dict
        frame = pd.DataFrame(X)
    elif type(X).__module__.startswith("polars") and hasattr(X, "get_columns"):
        frame = pd.DataFrame({column.name: _from_polars(column) for column in X.get_columns()})
    elif hasattr(X, "to_pandas"):
        frame = pd.DataFrame(X.to_pandas())
    else:
        frame = pd.DataFrame(_as_matrix(X), copy=False)
        named = False
    if frame.empty:  # scikit-learn's estimator checks ask for these words
        lacking = "sample(s)" if len(frame) == 0 else "feature(s)"
        raise ValueError(
            f"X has 0 {lacking} (shape={frame.shape}) while a minimum of 1 is required. "
            f"{explain_layout(frame) if len(frame) == 0 else ''}".strip()
        )
    if any(isinstance(dtype, pd.SparseDtype) for dtype in frame.dtypes):
        _require_room_when_dense(frame.shape)
    if frame.columns.has_duplicates:
        repeated = list(frame.columns[frame.columns.duplicated()].unique())
        raise ValueError(f"X has more than one column named {repeated}. Rename or drop them.")
    return frame, named


def _as_matrix(X: Any) -> np.ndarray:
    """A dense two-dimensional array, from nested lists or from a plain, masked or sparse array."""
    if sparse.issparse(X):
        _require_room_when_dense(X.shape)
        X = X.toarray()
    elif np.ma.isMaskedArray(X):
        X = np.ma.filled(X.astype(float), np.nan)
    # Without dtype=object, NumPy would turn the numbers of a list that also has text into text.
    matrix = np.asarray(X, dtype=object if isinstance(X, list | tuple) else None)
    if matrix.ndim != 2:
        raise ValueError(
            f"X must have rows and columns, but has shape {matrix.shape}. Reshape your data: "
            "X.reshape(-1, 1) for one covariate, or X.reshape(1, -1) for one row."
        )
    return matrix


def _require_room_when_dense(shape: tuple[int, ...]) -> None:
    """Refuse a sparse X whose dense copies would not fit in memory."""
    require(
        _DENSE_COPIES * BYTES_PER_NUMBER * shape[0] * shape[-1],
        f"X is sparse, but learners take dense rows, and its {shape[0]:,} rows and {shape[-1]:,} "
        "columns",
        "Drop the columns that are nearly always zero, or reduce them first, as "
        "sklearn.decomposition.TruncatedSVD does.",
    )


def _from_polars(column: Any) -> np.ndarray | pd.Categorical | pd.Series:
    """A polars column for pandas. The `to_pandas` of polars, and of narwhals, needs pyarrow."""
    if column.dtype.is_numeric():
        return column.to_numpy()
    kind = type(column.dtype).__name__
    if kind == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    return pd.Series(column.to_list(), dtype="category" if kind == "Categorical" else object)
