"""Covariates in any container, as one numeric matrix and the schema that explains it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from scipy import sparse

from superlearn._inputs import mistakes, spelling
from superlearn._inputs.memory import BYTES_PER_NUMBER, require
from superlearn._notices import warn
from superlearn._types import Array
from superlearn.exceptions import UnseenLevelWarning

_NUMERIC_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
_TIME_KINDS = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}
# The dense input, its checked values, a training split of them, and a learner's working copy.
_DENSE_COPIES = 4


@dataclass(frozen=True)
class Column:
    """A column as it was in training. `levels` is None if numeric; a level None means missing."""

    name: Hashable
    levels: tuple[Any, ...] | None = None
    commonest: int = 0
    has_missing: bool = False


@dataclass(frozen=True)
class Schema:
    """The training columns, by which new rows are read."""

    columns: tuple[Column, ...]
    named: bool

    @property
    def names(self) -> list[Hashable]:
        """The column names, or their positions if the input had none."""
        return [column.name for column in self.columns]

    def positions(self, names: Sequence[Hashable]) -> list[int]:
        """Where these columns are. Names that look the same are the same."""
        found = spelling.match(names, self.names)
        unknown = [name for name, at in zip(names, found, strict=True) if at is None]
        if unknown:
            raise ValueError(f"X has no columns {unknown}. Its columns are {self.names}.")
        return [at for at in found if at is not None]

    def read(self, X: Any, owner: str = "the model") -> "Table":
        """Encode new rows like the training rows, matching columns by name where both have any."""
        if isinstance(X, Table):
            return X
        frame, named = _as_frame(X)
        if named and self.named:
            found = spelling.match(self.names, frame.columns)
            # One column cannot stand in for two whose names only look the same.
            given = {at for name, at in zip(self.names, found, strict=True) if name in frame}
            absent = [
                name
                for name, at in zip(self.names, found, strict=True)
                if at is None or (name not in frame and at in given)
            ]
            if absent:
                raise ValueError(f"X lacks the columns {absent}, which {owner} was fitted on.")
            frame = frame.iloc[:, found]
        elif frame.shape[1] != len(self.columns):
            raise ValueError(
                f"X has {frame.shape[1]} features, but {owner} is expecting "
                f"{len(self.columns)} features as input."
            )
        if list(frame.columns) != self.names:
            frame = frame.set_axis(pd.Index(self.names, tupleize_cols=False), axis=1)
        values = np.empty(frame.shape)
        for position, (column, (_, series)) in enumerate(
            zip(self.columns, frame.items(), strict=True)
        ):
            if column.levels is not None:
                frame, series = _respelled(frame, position, series, column.levels)
            values[:, position] = _encode(column, series)
            if not column.has_missing:
                mistakes.check_still_filled(column.name, series)
        return Table(values, self, frame)


@dataclass(frozen=True)
class Table:
    """Checked covariates. `values` holds numbers (NaN if missing) and the codes of levels."""

    values: Array
    schema: Schema
    original: pd.DataFrame | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def index(self) -> pd.Index:
        """The row labels of the input."""
        return pd.RangeIndex(len(self)) if self.original is None else self.original.index

    def take(self, rows: Array) -> "Table":
        """The given rows."""
        original = None if self.original is None else self.original.iloc[rows]
        return Table(self.values[rows], self.schema, original)

    def select(self, names: Sequence[Hashable]) -> "Table":
        """The given columns."""
        positions = self.schema.positions(names)
        schema = replace(self.schema, columns=tuple(self.schema.columns[j] for j in positions))
        original = None if self.original is None else self.original.iloc[:, positions]
        return Table(self.values[:, positions], schema, original)

    def prepend(self, name: str, values: Array, levels: tuple[Any, ...] | None = None) -> "Table":
        """With one more column in front: numbers, or codes into `levels`."""
        while name in self.schema.names:
            name += "_"
        schema = replace(self.schema, columns=(Column(name, levels), *self.schema.columns))
        original = self.original
        if original is not None:
            original = original.copy(deep=False)
            original.insert(0, name, values)
        return Table(np.column_stack([values, self.values]), schema, original)

    def encoded_only(self) -> "Table":
        """Without the reference to the user's frame."""
        return Table(self.values, self.schema)

    def column(self, name: Hashable) -> pd.Series:
        """One column, decoded: floats, or a categorical."""
        table = self.select([name])
        values, levels = table.values[:, 0], table.schema.columns[0].levels
        if levels is None:
            return pd.Series(values, name=name)
        present = [level for level in levels if level is not None]
        codes = np.where(values < len(present), values, -1).astype(int)
        return pd.Series(pd.Categorical.from_codes(codes, present), name=name)


def read_table(X: Any) -> Table:
    """Check training covariates and learn their schema."""
    if isinstance(X, Table):
        return X
    frame, named = _as_frame(X)
    mistakes.check_names(frame.columns)
    values = np.empty(frame.shape)
    columns = []
    for position, (name, series) in enumerate(frame.items()):
        if _is_numeric(name, series):
            numbers = values[:, position] = _numbers(name, series)
            mistakes.check_numeric(name, numbers)
            columns.append(Column(name, has_missing=bool(np.isnan(numbers).any())))
        else:
            frame, series = _respelled(frame, position, series)
            columns.append(_describe_levels(name, series))
            values[:, position] = _encode(columns[-1], series)
    table = Table(values, Schema(tuple(columns), named), frame)
    warn_of_empty_columns(table)
    return table


def warn_of_empty_columns(table: Table, weight: Array | None = None) -> None:
    """Name the columns that have no value in any row, or in any row with weight."""
    if weight is not None and (weight.all() or not weight.any()):
        return
    empty = []
    for column, values in zip(table.schema.columns, table.values.T, strict=True):
        if column.levels is not None:
            blank = [code for code, level in enumerate(column.levels) if spelling.is_blank(level)]
            missing = np.isin(values, blank)
        elif column.has_missing:
            missing = np.isnan(values)
        else:
            continue
        if missing.all() if weight is None else missing[weight > 0].all() and not missing.all():
            empty.append(column.name)
    if empty:
        mistakes.warn_of_empty(empty, "any row" if weight is None else "the rows with weight")


def _respelled(
    frame: pd.DataFrame, position: int, series: pd.Series, known: Sequence[Hashable] = ()
) -> tuple[pd.DataFrame, pd.Series]:
    """With one spelling per level, in the frame too, since a user's own encoder may read it."""
    unified = spelling.unify(series, known)
    if unified is not series:
        frame = frame.copy(deep=False)
        frame.isetitem(position, unified.array)
    return frame, unified


def _as_frame(X: Any) -> tuple[pd.DataFrame, bool]:
    named = True
    if isinstance(X, pd.DataFrame):
        frame = X
    elif isinstance(X, pd.Series):
        raise ValueError(
            "X is a Series, but must be a table. Reshape your data: X.to_frame() for one "
            "covariate, or frame.iloc[[row]] for one row."
        )
    elif isinstance(X, dict) and not sparse.issparse(X):
        frame = pd.DataFrame(X)
    elif type(X).__module__.startswith("polars") and hasattr(X, "get_columns"):
        frame = pd.DataFrame({column.name: _from_polars(column) for column in X.get_columns()})
    elif hasattr(X, "to_pandas"):
        frame = pd.DataFrame(X.to_pandas())
    else:
        if sparse.issparse(X):
            _require_room_when_dense(X.shape)
            X = X.toarray()
        elif np.ma.isMaskedArray(X):
            X = np.ma.filled(X.astype(float), np.nan)
        array = np.asarray(X, dtype=object if isinstance(X, list | tuple) else None)
        if array.ndim != 2:
            raise ValueError(
                f"X must have rows and columns, but has shape {array.shape}. Reshape your data: "
                "X.reshape(-1, 1) for one covariate, or X.reshape(1, -1) for one row."
            )
        frame, named = pd.DataFrame(array, copy=False), False
    for size, what in zip(frame.shape, ("sample(s)", "feature(s)"), strict=True):
        if size == 0:
            raise ValueError(
                f"X has 0 {what} (shape={frame.shape}) while a minimum of 1 is required."
            )
    if named and any(isinstance(dtype, pd.SparseDtype) for dtype in frame.dtypes):
        _require_room_when_dense(frame.shape)
    if frame.columns.has_duplicates:
        repeated = list(frame.columns[frame.columns.duplicated()].unique())
        raise ValueError(f"X has more than one column named {repeated}. Rename or drop them.")
    return frame, named


def _require_room_when_dense(shape: tuple[int, ...]) -> None:
    require(
        _DENSE_COPIES * BYTES_PER_NUMBER * shape[0] * shape[-1],
        f"X is sparse, but learners take dense rows, and its {shape[0]:,} rows and {shape[-1]:,} "
        "columns",
        "Drop the columns that are nearly always zero, or reduce them first, as "
        "sklearn.decomposition.TruncatedSVD does.",
    )


def _from_polars(column: Any) -> Any:
    # Not to_pandas, which needs pyarrow.
    if column.dtype.is_numeric():
        return column.to_numpy()
    kind = type(column.dtype).__name__
    if kind == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    return pd.Series(column.to_list(), dtype="category" if kind == "Categorical" else object)


def _is_numeric(name: Hashable, series: pd.Series) -> bool:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return False
    if series.dtype.kind in "mM":
        mistakes.refuse_dates(name)
    if series.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in column {name!r}.")
    if series.dtype.kind in "biuf":
        return True
    kind = types.infer_dtype(series.dropna().astype(object))
    if kind in _TIME_KINDS:
        mistakes.refuse_dates(name)
    if kind.startswith("mixed") and not all(map(types.is_scalar, series)):
        raise TypeError(
            f"Column {name!r} holds lists or other objects: each argument must be a string or a "
            "number. Spread it over several columns, or drop it."
        )
    return kind in _NUMERIC_KINDS


def _numbers(name: Hashable, series: pd.Series) -> Array:
    values = series.to_numpy(dtype=float, na_value=np.nan)
    infinite = np.isinf(values)
    if infinite.any():
        raise ValueError(
            f"Column {name!r} has {infinite.sum()} infinite value(s), the first in row "
            f"{infinite.argmax()}. Replace them with NaN, which is imputed, or a finite number."
        )
    return values


def _describe_levels(name: Hashable, series: pd.Series) -> Column:
    declared = isinstance(series.dtype, pd.CategoricalDtype)
    counts = series.astype(object).value_counts(sort=False)
    if len(counts):
        mistakes.check_text(name, counts, declared=declared)
    if declared and series.cat.ordered:
        levels = [level for level in series.cat.categories if level in counts.index]
    else:
        levels = sorted(
            counts.index, key=lambda level: (isinstance(level, str), spelling.appearance(level))
        )
    commonest = int(counts.loc[levels].to_numpy().argmax()) if levels else 0
    has_missing = bool(series.isna().any())
    return Column(name, (*levels, None) if has_missing else tuple(levels), commonest, has_missing)


def _encode(column: Column, series: pd.Series) -> Array:
    if column.levels is None:
        if isinstance(series.dtype, pd.CategoricalDtype):
            series = series.astype(object)
        if not _is_numeric(column.name, series):
            raise ValueError(
                f"Column {column.name!r} was numeric in training but holds text now. Convert it "
                "with pandas.to_numeric."
            )
        return _numbers(column.name, series)
    codes, seen = pd.factorize(series.astype(object))
    known = {level: code for code, level in enumerate(column.levels)}
    unseen = [level for level in seen if level not in known]
    if unseen:
        warn(
            f"Column {column.name!r} has levels that were not seen in training, such as "
            f"{unseen[:5]}. They are treated as its commonest level, "
            f"{column.levels[column.commonest]!r}.",
            UnseenLevelWarning,
        )
    # factorize codes a missing value as -1, the last entry here.
    return np.array([known.get(level, column.commonest) for level in [*seen, None]])[codes]
