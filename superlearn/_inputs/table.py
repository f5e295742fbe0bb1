"""Covariates as one numeric matrix, and the schema that says what its columns mean."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from superlearn._inputs import mistakes, spelling
from superlearn._inputs.containers import as_frame
from superlearn._notices import warn
from superlearn._types import Array, TableLike
from superlearn.exceptions import UnseenLevelWarning

# What pandas' infer_dtype calls a column of Python objects that are numbers, or dates and times.
_NUMERIC_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
_TIME_KINDS = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}


@dataclass(frozen=True)
class Column:
    """A column as it was in training.

    `levels` is None for a numeric column. A categorical one with missing values has None as its
    last level. `commonest` is the code, that is the position in `levels`, of the most frequent
    level that is not missing.
    """

    name: Hashable
    levels: tuple[Any, ...] | None = None
    commonest: int = 0
    has_missing: bool = False


@dataclass(frozen=True)
class Schema:
    """The training columns, by which new rows are read. `named` is False for an array's."""

    columns: tuple[Column, ...]
    named: bool

    @property
    def names(self) -> list[Hashable]:
        """The column names, or their positions if the input had none."""
        return [column.name for column in self.columns]

    def positions(self, names: Sequence[Hashable]) -> list[int]:
        """The positions of these columns. Names that look the same count as the same."""
        found = spelling.match(names, self.names)
        unknown = [name for name, at in zip(names, found, strict=True) if at is None]
        if unknown:
            raise ValueError(f"X has no columns {unknown}. Its columns are {self.names}.")
        return [at for at in found if at is not None]

    def read(self, X: TableLike | Table, owner: str = "the model") -> Table:
        """Encode new rows like the training rows. `owner` is what messages call the model."""
        if isinstance(X, Table):
            return X
        frame = self._training_columns_of(X, owner)
        values = np.empty(frame.shape)
        for position, (_, series) in enumerate(frame.items()):
            column = self.columns[position]
            if column.levels is not None:
                frame, series = _respelled(frame, position, series, column.levels)
            values[:, position] = _encode(column, series)
            if not column.has_missing:
                mistakes.check_still_filled(column.name, series)
        return Table(values, self, frame)

    def _training_columns_of(self, X: TableLike, owner: str) -> pd.DataFrame:
        """X's columns in the training order: by name if both have names, else by position."""
        frame, named = as_frame(X)
        if named and self.named:
            found = spelling.match(self.names, frame.columns)
            # One column cannot stand in for two whose names only look the same.
            taken = {at for name, at in zip(self.names, found, strict=True) if name in frame}
            absent = [
                name
                for name, at in zip(self.names, found, strict=True)
                if at is None or (name not in frame and at in taken)
            ]
            if absent:
                raise ValueError(f"X lacks the columns {absent}, which {owner} was fitted on.")
            frame = frame.iloc[:, found]
        elif frame.shape[1] != len(self.columns):
            raise ValueError(
                f"X has {frame.shape[1]} features, but {owner} is expecting "
                f"{len(self.columns)} features as input."
            )
        if list(frame.columns) == self.names:
            return frame
        return frame.set_axis(pd.Index(self.names, tupleize_cols=False), axis=1)


@dataclass(frozen=True)
class Table:
    """Checked covariates, as `read_table` gives them.

    Parameters
    ----------
    values : ndarray of shape (n_rows, n_columns)
        A numeric column's numbers, with NaN where missing, and a categorical column's codes.
    schema : Schema
        The columns' names and levels. `schema.read(X)` encodes new rows in the same way.
    original : DataFrame, optional
        The same rows before encoding, for estimators that select columns by name.
    """

    values: Array
    schema: Schema
    original: pd.DataFrame | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def index(self) -> pd.Index:
        """The row labels of the input."""
        return pd.RangeIndex(len(self)) if self.original is None else self.original.index

    def take(self, rows: Array) -> Table:
        """Select rows.

        Parameters
        ----------
        rows : ndarray of int or bool
            Their positions, or a mask.

        Returns
        -------
        Table
            Those rows, with the same schema.
        """
        original = None if self.original is None else self.original.iloc[rows]
        return Table(self.values[rows], self.schema, original)

    def select(self, names: Sequence[Hashable]) -> Table:
        """Select columns.

        Parameters
        ----------
        names : list
            Their names, or their positions in the input if it had no names.

        Returns
        -------
        Table
            Those columns, in the order given.
        """
        positions = self.schema.positions(names)
        schema = replace(self.schema, columns=tuple(self.schema.columns[j] for j in positions))
        original = None if self.original is None else self.original.iloc[:, positions]
        return Table(self.values[:, positions], schema, original)

    def prepend(self, name: str, values: Array, levels: tuple[Any, ...] | None = None) -> Table:
        """Add a column in front of the others.

        Parameters
        ----------
        name : str
            Its name. Underscores are appended until no other column has it.
        values : ndarray of shape (n_rows,)
            Numbers, or positions in `levels`, without missing values.
        levels : tuple, optional
            The levels, if the column is categorical.

        Returns
        -------
        Table
            A new table. This one is unchanged.
        """
        while name in self.schema.names:
            name += "_"
        schema = replace(self.schema, columns=(Column(name, levels), *self.schema.columns))
        original = self.original
        if original is not None:
            original = original.copy(deep=False)
            original.insert(0, name, values)
        return Table(np.column_stack([values, self.values]), schema, original)

    def encoded_only(self) -> Table:
        """Drop the user's frame, so that it is neither stored nor sent to workers.

        Returns
        -------
        Table
            The same values and schema, with `original` None.
        """
        return Table(self.values, self.schema)

    def column(self, name: Hashable) -> pd.Series:
        """Decode one column.

        Parameters
        ----------
        name : hashable
            Its name, or its position in the input if it had no names.

        Returns
        -------
        Series
            Floats, or a categorical of the levels, indexed from 0.
        """
        table = self.select([name])
        values = table.values[:, 0]
        levels = table.schema.columns[0].levels
        if levels is None:
            return pd.Series(values, name=name)
        categories = [level for level in levels if level is not None]
        codes = np.where(values < len(categories), values, -1).astype(int)  # -1 means missing
        return pd.Series(pd.Categorical.from_codes(codes, categories), name=name)


def read_table(X: TableLike | Table) -> Table:
    """Check training covariates, and learn their names and levels.

    Columns that are probably mistakes, such as dates, identifiers and numbers stored as text, give
    a `ValueError` or a `DataWarning`.

    Parameters
    ----------
    X : DataFrame, array-like of shape (n_rows, n_columns), dict of columns, or Table
        The covariates: numbers, booleans, text or categories, with or without missing values.

    Returns
    -------
    Table
        The encoded covariates. A `Table` is returned as it is.
    """
    if isinstance(X, Table):
        return X
    frame, named = as_frame(X)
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
    mistakes.warn_of_empty(_empty_columns(table, slice(None)), "any row")
    return table


def warn_of_empty_columns(table: Table, weight: Array) -> None:
    """Name the columns whose only values are in rows of weight zero."""
    if weight.any() and not weight.all():
        already_named = _empty_columns(table, slice(None))
        empty = [name for name in _empty_columns(table, weight > 0) if name not in already_named]
        mistakes.warn_of_empty(empty, "the rows with weight")


def _empty_columns(table: Table, rows: Array | slice) -> list[Hashable]:
    """The names of the columns that are missing or blank in all these rows."""
    empty = []
    for column, values in zip(table.schema.columns, table.values.T, strict=True):
        if column.levels is not None:
            blank = [code for code, level in enumerate(column.levels) if spelling.is_blank(level)]
            if np.isin(values[rows], blank).all():
                empty.append(column.name)
        elif column.has_missing and np.isnan(values[rows]).all():
            empty.append(column.name)
    return empty


def _respelled(
    frame: pd.DataFrame, position: int, series: pd.Series, known: Sequence[Hashable] = ()
) -> tuple[pd.DataFrame, pd.Series]:
    """The frame and one of its columns, with one spelling for each of that column's levels.

    The frame needs it too, since a user's own encoder may read it.
    """
    unified = spelling.unify(series, known)
    if unified is not series:
        frame = frame.copy(deep=False)
        frame.isetitem(position, unified.array)
    return frame, unified


def _is_numeric(name: Hashable, series: pd.Series) -> bool:
    """Whether a column is numeric rather than categorical. One that is neither is refused."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return False
    if series.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in column {name!r}.")
    if series.dtype.kind in "biuf":
        return True
    kind = types.infer_dtype(series.dropna().astype(object))
    if series.dtype.kind in "mM" or kind in _TIME_KINDS:
        mistakes.refuse_dates(name)
    if kind.startswith("mixed") and not all(map(types.is_scalar, series)):
        raise TypeError(
            f"Column {name!r} holds lists or other objects: each argument must be a string or a "
            "number. Spread it over several columns, or drop it."
        )
    return kind in _NUMERIC_KINDS


def _numbers(name: Hashable, series: pd.Series) -> Array:
    """A numeric column as floats, with NaN where missing. Infinite values are refused."""
    values = series.to_numpy(dtype=float, na_value=np.nan)
    infinite = np.isinf(values)
    if infinite.any():
        raise ValueError(
            f"Column {name!r} has {infinite.sum()} infinite value(s), the first in row "
            f"{infinite.argmax()}. Replace them with NaN, which is imputed, or a finite number."
        )
    return values


def _describe_levels(name: Hashable, series: pd.Series) -> Column:
    """A categorical column's levels: in their declared order, or else sorted, numbers first."""
    declared = isinstance(series.dtype, pd.CategoricalDtype)
    counts = series.astype(object).value_counts(sort=False)
    if counts.empty:
        return Column(name, levels=(None,), has_missing=True)
    mistakes.check_text(name, counts, declared=declared)
    if declared and series.cat.ordered:
        levels = [level for level in series.cat.categories if level in counts.index]
    else:
        levels = sorted(
            counts.index, key=lambda level: (isinstance(level, str), spelling.appearance(level))
        )
    commonest = int(counts.loc[levels].to_numpy().argmax())
    has_missing = bool(series.isna().any())
    return Column(name, (*levels, None) if has_missing else tuple(levels), commonest, has_missing)


def _encode(column: Column, series: pd.Series) -> Array:
    """A column's numbers, or its codes. A level that training lacked gets the commonest one's."""
    if column.levels is None:
        if isinstance(series.dtype, pd.CategoricalDtype):
            series = series.astype(object)
        if not _is_numeric(column.name, series):
            raise ValueError(
                f"Column {column.name!r} was numeric in training but holds text now. Convert it "
                "with pandas.to_numeric."
            )
        return _numbers(column.name, series)
    which, labels = pd.factorize(series.astype(object))
    code_of = {level: code for code, level in enumerate(column.levels)}
    unseen = [label for label in labels if label not in code_of]
    if unseen:
        warn(
            f"Column {column.name!r} has levels that were not seen in training, such as "
            f"{unseen[:5]}. They are treated as its commonest level, "
            f"{column.levels[column.commonest]!r}.",
            UnseenLevelWarning,
        )
    # factorize gives -1 for a missing value, which picks the last entry here.
    return np.array([code_of.get(label, column.commonest) for label in [*labels, None]])[which]
