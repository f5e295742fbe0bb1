"""From a table to the design matrix: the complete numeric matrix that a learner sees."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from superlearn._inputs.memory import BYTES_PER_NUMBER, require
from superlearn._inputs.table import Schema, Table
from superlearn._inputs.terms import Terms
from superlearn._types import Array

Coding = Literal["dummies", "contrasts", "codes"]
# A design's column holds a covariate's value, its missingness, or the dummy of a level's code.
_Part = Literal["value", "missing"] | int
# The most cells of a design matrix that prediction builds at once.
_CHUNK_CELLS = 30_000_000


@dataclass(frozen=True)
class Design:
    """How a table becomes a design matrix. Make one with `Design.fit`.

    A missing number is replaced by its column's mean. A numeric column that had missing values in
    training is followed by an indicator of them. In a categorical column, missing is a level.

    Parameters
    ----------
    schema : Schema
        The table's columns.
    coding : {"contrasts", "dummies", "codes"}
        With "contrasts", a categorical column gets a dummy for each level but its first. With
        "dummies" the first such column keeps that level too, as R does for glmnet and xgboost. With
        "codes" it stays one column.
    means : ndarray of shape (n_columns,)
        What is imputed in each column.
    """

    schema: Schema
    coding: Coding
    means: Array

    @classmethod
    def fit(cls, table: Table, weight: Array, coding: Coding) -> Design:
        """Learn what to impute: each column's weighted mean, or 0 if it has no values.

        Parameters
        ----------
        table : Table
            The training rows.
        weight : ndarray of shape (n_rows,)
            Their weights.
        coding : {"contrasts", "dummies", "codes"}
            How categorical columns are expanded. See `Design`.

        Returns
        -------
        Design
            For this table, and for others with its schema.
        """
        means = weight @ table.values / weight.sum()
        for position in np.flatnonzero(np.isnan(means)):
            seen = ~np.isnan(table.values[:, position]) & (weight > 0)
            values = table.values[seen, position]
            means[position] = np.average(values, weights=weight[seen]) if seen.any() else 0.0
        return cls(table.schema, coding, means)

    def matrix(self, table: Table) -> Array:
        """Build the design matrix, unless it would not fit in memory.

        Parameters
        ----------
        table : Table
            Rows with this design's schema.

        Returns
        -------
        ndarray of shape (n_rows, width)
            Floats without NaN, and no intercept. It may share memory with the table.
        """
        size = BYTES_PER_NUMBER * len(table) * self.width
        require(size, *describe_width(self.schema, len(table), self.coding, "The design"))
        return self.terms(table).dense()

    def terms(self, table: Table) -> Terms:
        """Build the design matrix without writing out its dummies.

        Parameters
        ----------
        table : Table
            Rows with this design's schema.

        Returns
        -------
        Terms
            The numeric columns, and a column of codes for each categorical one.
        """
        layout = self._layout()
        source = np.array([position for position, _ in layout])
        is_dummy = np.array([isinstance(part, int) for _, part in layout])
        is_indicator = np.array([part == "missing" for _, part in layout])
        missing = np.isnan(table.values)
        numbers = np.where(missing, self.means, table.values) if missing.any() else table.values
        if list(source[~is_dummy]) != list(range(numbers.shape[1])):  # else no copy is needed
            numbers = numbers.take(source[~is_dummy], axis=1)
            numbers[:, is_indicator[~is_dummy]] = missing[:, source[is_indicator]]
        categorical = np.unique(source[is_dummy])
        codes = table.values[:, categorical].astype(np.int32)
        if self.coding == "dummies":  # in Terms, code 0 is the level without a dummy
            codes[:, :1] += 1
        level_places = tuple(np.flatnonzero(source == position) for position in categorical)
        return Terms(numbers, np.flatnonzero(~is_dummy), codes, level_places)

    @property
    def width(self) -> int:
        """The number of columns of the matrix."""
        return len(self._layout())

    @property
    def categorical(self) -> tuple[int, ...]:
        """The columns of the matrix that hold the codes of more than two levels."""
        return tuple(
            place
            for place, (position, part) in enumerate(self._layout())
            if part == "value" and len(self.schema.columns[position].levels or ()) > 2
        )

    @property
    def names(self) -> list[str]:
        """A label for each column of the matrix, such as "age (missing)" or "ward = east"."""
        names = []
        for position, part in self._layout():
            column = self.schema.columns[position]
            numbered = not self.schema.named and isinstance(column.name, int)
            name = f"x{column.name}" if numbered else str(column.name)
            level = column.levels[part] if column.levels and isinstance(part, int) else None
            if part != "value":
                name += " (missing)" if level is None else f" = {level}"
            names.append(name)
        return names

    def _layout(self) -> list[tuple[int, _Part]]:
        """For each column of the matrix: its covariate's position, and which part of it it is."""
        layout: list[tuple[int, _Part]] = []
        first_level = 0 if self.coding == "dummies" else 1
        for position, column in enumerate(self.schema.columns):
            if column.levels is None or self.coding == "codes":
                layout.append((position, "value"))
            else:
                layout += [(position, code) for code in range(first_level, len(column.levels))]
                first_level = 1
            if column.levels is None and column.has_missing:
                layout.append((position, "missing"))
        return layout or [(0, "value")]  # learners need a column, if only a constant one


def count_columns(schema: Schema, coding: Coding) -> int:
    """The width of the design matrix, which is known before any imputation is."""
    return Design(schema, coding, means=np.empty(0)).width


def in_chunks(predict: Callable[[Table], Array], table: Table, width: int) -> Array:
    """Predict a part of the rows at a time, if a design of `width` columns would be large."""
    count = math.ceil(len(table) * width / _CHUNK_CELLS)
    if count <= 1:
        return predict(table)
    chunks = np.array_split(np.arange(len(table)), min(count, len(table)))
    return np.concatenate([predict(table.take(rows)) for rows in chunks])


def describe_width(schema: Schema, n_rows: int, coding: Coding, user: str) -> tuple[str, str]:
    """The subject and the cure for `require`'s refusal of a design. `user` is what needs it.

    They name the column with most levels, if it has 3 or more and at least a tenth of the width.
    """
    width = count_columns(schema, coding)
    subject = f"{user}, on {n_rows:,} rows and {width:,} columns,"
    widest = max(schema.columns, key=lambda column: len(column.levels or ()))
    n_levels = len(widest.levels or ())
    if coding == "codes" or n_levels < max(width / 10, 3):
        return subject, "Use fewer columns or rows, or a machine with more memory."
    return (
        f"Column {widest.name!r} has {n_levels:,} levels. {subject}",
        "Merge its rare levels, drop it, or pass it as groups=. Or use only learners that need no "
        "dummies: 'ranger', 'boosting', 'mean', or a Pipeline that starts with an encoder of its "
        "own.",
    )


def standardisation(X: Array, weight: Array) -> tuple[Array, Array]:
    """Each column's weighted mean and standard deviation (dividing by n, not n − 1).

    A column that is constant up to rounding gets an infinite one, and so standardises to zero.
    """
    share = weight / weight.sum()
    mean = share @ X
    centred = X - mean
    scale = np.sqrt(np.einsum("i,ij,ij->j", share, centred, centred))
    return mean, np.where(scale > 1e-12 * np.abs(mean), scale, np.inf)


def independent_columns(X: Array, weight: Array) -> Array:
    """Find the columns that are not linear combinations of earlier ones, by Gram-Schmidt.

    A column is kept if more than 1e-7 of its weighted length is left once the earlier ones are
    projected out. That is also the tolerance of R's `lm`.

    Parameters
    ----------
    X : ndarray of shape (n_rows, n_columns)
        The matrix. No intercept is added.
    weight : ndarray of shape (n_rows,)
        The rows' weights. Rows of weight zero are ignored.

    Returns
    -------
    ndarray of bool, of shape (n_columns,)
        True for the columns to keep.
    """
    # The R of a QR decomposition has the same inner products between columns, in far fewer rows.
    columns = np.asarray(np.linalg.qr(X * np.sqrt(weight)[:, None], mode="r")).T
    basis = np.empty((columns.shape[1], columns.shape[1]))
    keep = np.zeros(len(columns), dtype=bool)
    rank = 0
    for position, column in enumerate(columns):
        residual = column
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality
            residual = residual - basis[:, :rank] @ (residual @ basis[:, :rank])
        length = np.linalg.norm(residual)
        if rank < len(basis) and length > 1e-7 * np.linalg.norm(column):
            basis[:, rank] = residual / length
            keep[position] = True
            rank += 1
    return keep
