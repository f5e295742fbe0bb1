"""Covariates as one numeric matrix, and the schema that says what its columns mean."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from superlearn._findings import Finding
from superlearn._inputs import spelling
from superlearn._inputs.checks import mistakes
from superlearn._inputs.column import Column, as_trained, encode, read_column
from superlearn._inputs.containers import as_frame
from superlearn._inputs.disclosure import rare_values
from superlearn._inputs.naming import Source
from superlearn._inputs.refusals import Intake, all_at_once
from superlearn._types import Array, TableLike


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
        values, found = np.empty(frame.shape), []
        for position, (_, series) in enumerate(frame.items()):
            column = self.columns[position]
            source = _source(column.name, position, named=self.named)
            restored = as_trained(column, series, source)
            frame = frame if restored is series else _replaced(frame, position, restored)
            values[:, position], unseen = encode(column, restored)
            found += unseen + mistakes.check_range(column.name, values[:, position], column.fences)
            if not column.has_missing:
                found += mistakes.check_still_filled(column.name, restored)
        return Table(values, self, frame, tuple(found))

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
    findings : tuple of Finding, default=()
        What was found in reading it.
    """

    values: Array
    schema: Schema
    original: pd.DataFrame | None = None
    findings: tuple[Finding, ...] = ()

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
        return Table(self.values[:, positions], schema, original, self.findings)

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
        schema = replace(self.schema, columns=(Column(name, levels, rare=()), *self.schema.columns))
        original = self.original
        if original is not None:
            original = original.copy(deep=False)
            original.insert(0, name, values)
        return Table(np.column_stack([values, self.values]), schema, original)

    def held_by(self, weight: Array, groups: Array | None) -> Table:
        """Count the people behind each level again, now that the weights and groups are known.

        Parameters
        ----------
        weight : ndarray of shape (n_rows,)
            Each row's weight.
        groups : ndarray of shape (n_rows,) or None
            Each row's group, numbered from 0.

        Returns
        -------
        Table
            The same rows, whose columns know their `rare` levels.
        """
        columns = [
            column.with_rare(rare_values(values, weight, groups)) if column.levels else column
            for column, values in zip(self.schema.columns, self.values.T, strict=True)
        ]
        return replace(self, schema=replace(self.schema, columns=tuple(columns)))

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


def read_table(X: TableLike | Table, intake: Intake | None = None) -> Table:
    """Check training covariates, and learn their names and levels.

    Columns that are probably mistakes, such as dates, identifiers, numbers stored as text and codes
    for missing, give findings, or one `ValueError` for them all. What a file has garbled is
    restored where there is one reading.

    With an `intake`, the findings and refusals go there, and the table lacks the columns that are
    refused, so that other checks can go on.
    """
    if isinstance(X, Table):
        return X
    if intake is None:
        with all_at_once() as own:
            table = read_table(X, own)
        return replace(table, findings=tuple(own.findings))
    frame, named = as_frame(X)
    values = np.empty(frame.shape)
    columns = {}
    for position, (name, series) in enumerate(frame.items()):
        if read := intake.read(read_column, series, _source(name, position, named=named)):
            columns[position], restored, values[:, position] = read
            frame = frame if restored is series else _replaced(frame, position, restored)
    if len(columns) < frame.shape[1]:
        values, frame = values[:, list(columns)], frame.iloc[:, list(columns)]
    table = Table(values, Schema(tuple(columns.values()), named), frame)
    intake.findings += mistakes.name_empty(_empty_columns(table, slice(None)), "any row")
    return table


def check_weighted_columns(table: Table, weight: Array) -> list[Finding]:
    """Find the columns whose only values are in rows of weight zero."""
    if weight.all() or not weight.any():
        return []
    already_named = _empty_columns(table, slice(None))
    empty = [name for name in _empty_columns(table, weight > 0) if name not in already_named]
    return mistakes.name_empty(empty, "the rows with weight")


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


def _source(name: Hashable, position: int, *, named: bool) -> Source:
    return Source("X", name) if named else Source("X", position=position)


def _replaced(frame: pd.DataFrame, position: int, series: pd.Series) -> pd.DataFrame:
    """A copy of the frame with this column as it was read, for a user's own encoder to see."""
    frame = frame.copy(deep=False)
    frame.isetitem(position, series.array)
    return frame
