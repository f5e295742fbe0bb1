"""The door: any frame or column becomes plain pandas, and no other code knows other containers.

A plain column holds NumPy's numbers, booleans, dates or durations; text; or pandas' categories.
"""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api import types
from scipy import sparse
from sklearn.utils.validation import column_or_1d

from superlearn._inputs.memory import BYTES_PER_NUMBER, require

# The dense input, its checked values, a training split of them, and a learner's working copy.
_DENSE_COPIES = 4
# What pandas' infer_dtype calls Python objects that are numbers, or that are all missing.
_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
_TEXT = pd.Series(["text"]).dtype  # object, or from pandas 3 "str"


def plain_frame(X: object) -> pd.DataFrame | None:
    """Convert a table with named columns to a pandas frame of plain columns.

    Parameters
    ----------
    X : object
        A pandas, polars or Arrow table, or a dict of columns. It is not changed.

    Returns
    -------
    DataFrame or None
        None for anything else, such as an array.
    """
    other: Any = X if isinstance(X, pd.DataFrame) else nw.from_native(X, pass_through=True)
    if isinstance(other, nw.DataFrame):
        other = other.to_dict(as_series=True)
    if isinstance(other, dict) and not sparse.issparse(other):  # scipy's dok_array is a dict
        other = pd.DataFrame({name: _from_other_package(x) for name, x in other.items()})
    if not isinstance(other, pd.DataFrame):
        return None
    if any(isinstance(dtype, pd.SparseDtype) for dtype in other.dtypes):
        _require_room_when_dense(other.shape)
    frame = pd.DataFrame(other, copy=False)
    for position, dtype in enumerate(frame.dtypes):
        if not _is_plain(dtype):
            frame.isetitem(position, plain(frame.iloc[:, position]))
    return frame


def as_frame(X: Any) -> tuple[pd.DataFrame, bool]:
    """X as a plain frame, and whether its columns have names. An array's are only numbered."""
    if isinstance(X, pd.Series):
        raise ValueError(
            "X is a Series, but must be a table. Reshape your data: X.to_frame() for one "
            "covariate, or frame.iloc[[row]] for one row."
        )
    column = _from_other_package(X)
    frame = plain_frame(X if column is X else column.to_frame())
    named = frame is not None
    if frame is None:
        frame = plain_frame(pd.DataFrame(_as_matrix(X), copy=False))
        assert frame is not None
    if frame.empty:  # scikit-learn's estimator checks ask for these words
        lacking = "sample(s)" if len(frame) == 0 else "feature(s)"
        raise ValueError(
            f"X has 0 {lacking} (shape={frame.shape}) while a minimum of 1 is required. "
            "Check the file, and any filter or merge that was applied to it."
        )
    if frame.columns.has_duplicates:
        repeated = list(frame.columns[frame.columns.duplicated()].unique())
        raise ValueError(f"X has more than one column named {repeated}. Rename or drop them.")
    return frame, named


def plain_column(values: ArrayLike, name: str, n_rows: int) -> pd.Series:
    """Convert one value per row to a plain column, and refuse any other shape.

    Parameters
    ----------
    values : array-like of shape (n_rows,) or (n_rows, 1)
        A list, an array, or a pandas, polars or Arrow column. It is not changed.
    name : str
        What messages call the argument.
    n_rows : int
        The number of rows of X.

    Returns
    -------
    Series
        It is indexed by position, and keeps the column's own name.
    """
    if values is None:
        raise ValueError(f"fit requires {name} to be passed, but the target {name} is None.")
    if isinstance(values, str):
        raise ValueError(f"{name} must hold one value per row: pass frame[{values!r}] itself.")
    column = _from_other_package(values)
    frame = None if isinstance(values, dict) else plain_frame(values)
    if frame is not None and frame.shape[1] == 1:
        column = frame.iloc[:, 0]
    if not isinstance(column, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        column = _as_array(column)
        if column.ndim == 2 and column.shape[1] == 1:
            column = column_or_1d(column, warn=name == "y")  # as scikit-learn's contract asks
        if column.dtype.names:
            raise ValueError(
                f"{name} must have one value for each row, but has the fields "
                f"{list(column.dtype.names)}. Pass one of them. A censored time needs a learner "
                "that takes its status as event=."
            )
    if column.shape != (n_rows,):
        raise ValueError(
            f"{name} must have one value for each of the {n_rows} rows of X, but has shape "
            f"{column.shape}."
        )
    return plain(pd.Series(column, copy=False).reset_index(drop=True))


def plain(column: pd.Series) -> pd.Series:
    """A pandas column of any dtype as a plain one. Numbers with gaps become floats."""
    dtype, index, name = column.dtype, column.index, column.name
    if _is_plain(dtype):
        return column
    if isinstance(dtype, pd.CategoricalDtype):
        categories = pd.Index(plain(pd.Series(dtype.categories)), tupleize_cols=False)
        return column.cat.rename_categories(categories)
    if isinstance(dtype, pd.ArrowDtype):
        column = column.array.__arrow_array__().to_pandas().set_axis(index).rename(name)
        return plain(column)
    if dtype in (object, _TEXT) and types.infer_dtype(column) == "string" and column.notna().any():
        return column
    values = np.asarray(column)
    if values.dtype.kind in "OSU":
        values = np.where(pd.isna(values), np.nan, values.astype(object))
    column = pd.Series(values, index, name=name).infer_objects()
    is_number = column.dtype == object and types.infer_dtype(column) in _NUMBERS
    return column.astype(float) if is_number else column


def _is_plain(dtype: object) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind not in "OSU"


def _from_other_package(values: Any) -> Any:
    """A polars or Arrow column as pandas', and anything else as it is."""
    column = nw.from_native(values, series_only=True, pass_through=True)
    if isinstance(values, pd.Series) or not isinstance(column, nw.Series):
        return values
    dtype, name = column.dtype, column.name or None
    if not column.implementation.is_polars():
        return column.to_arrow().to_pandas().rename(name)
    # The to_pandas of polars needs pyarrow.
    if isinstance(dtype, nw.Enum):
        return pd.Series(pd.Categorical(column.to_list(), dtype.categories, True), name=name)
    if dtype.is_integer() or dtype.is_float() or dtype == nw.Duration:
        return pd.Series(column.to_numpy(), name=name)
    kind = "category" if dtype == nw.Categorical else None
    return pd.Series(column.to_list(), name=name, dtype=kind)


def _as_array(values: Any) -> np.ndarray:
    if np.ma.isMaskedArray(values):
        values = values.tolist()  # with None where masked
    # Without dtype=object, NumPy would turn the numbers of a list that also has text into text.
    return np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)


def _as_matrix(X: Any) -> np.ndarray:
    """A dense two-dimensional array, from nested lists or from a plain, masked or sparse array."""
    if sparse.issparse(X):
        _require_room_when_dense(X.shape)
        X = X.toarray()
    matrix = _as_array(X)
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
