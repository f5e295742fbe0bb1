"""From a table to the complete numeric matrix that a learner sees."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from superlearn._inputs.memory import BYTES_PER_NUMBER, require, room_for
from superlearn._inputs.table import Schema, Table
from superlearn._inputs.terms import Terms
from superlearn._types import Array

Coding = Literal["dummies", "contrasts", "codes"]
_CHUNK_CELLS = 30_000_000


@dataclass(frozen=True)
class Design:
    """Imputes by the training rows' weighted means, with indicators, and expands text columns.

    With "contrasts" every text column drops its first level. With "dummies" the first text
    column keeps it, as R does for glmnet and xgboost. With "codes" a text column stays one column.
    """

    schema: Schema
    coding: Coding
    means: Array

    @classmethod
    def fit(cls, table: Table, weight: Array, coding: Coding) -> "Design":
        """Learn the imputation from these rows."""
        means = weight @ table.values / weight.sum()
        for position in np.flatnonzero(np.isnan(means)):
            seen = ~np.isnan(table.values[:, position]) & (weight > 0)
            values = table.values[seen, position]
            means[position] = np.average(values, weights=weight[seen]) if seen.any() else 0.0
        return cls(table.schema, coding, means)

    def matrix(self, table: Table) -> Array:
        """The table's rows as floats without NaN. It may share memory with the table."""
        layout = self._layout()
        if room_for(size := BYTES_PER_NUMBER * len(table) * len(layout)) < 1:
            require(size, *describe_width(self.schema, len(table), self.coding, "The design"))
        return self._columns(table, layout)

    @property
    def width(self) -> int:
        """The number of columns of the matrix."""
        return count_columns(self.schema, self.coding)

    def terms(self, table: Table) -> Terms:
        """What `matrix` gives under "contrasts", with each text column left as its codes."""
        layout = self._layout()
        dummy = np.array([isinstance(part, int) for _, part in layout])
        source = np.array([position for position, _ in layout])
        categories = np.unique(source[dummy])
        return Terms(
            self._columns(table, [layout[place] for place in np.flatnonzero(~dummy)]),
            np.flatnonzero(~dummy),
            table.values[:, categories].astype(np.int32),
            tuple(np.flatnonzero(source == position) for position in categories),
        )

    def _columns(self, table: Table, layout: list[tuple[int, int | str | None]]) -> Array:
        missing = np.isnan(table.values)
        values = np.where(missing, self.means, table.values) if missing.any() else table.values
        if [(j, None) for j in range(values.shape[1])] == layout:
            return values
        matrix = np.zeros((len(table), len(layout)))
        for target, (position, part) in enumerate(layout):
            if part is None:
                matrix[:, target] = values[:, position]
            elif part == "missing":
                matrix[:, target] = missing[:, position]
            elif target == 0 or layout[target - 1][0] != position:  # all its dummies at once
                rows = np.flatnonzero(values[:, position] >= int(part))
                matrix[rows, target + values[rows, position].astype(int) - int(part)] = 1
        return matrix

    @property
    def names(self) -> list[str]:
        """A label for each column of the matrix."""
        names = []
        for position, part in self._layout():
            column = self.schema.columns[position]
            name = str(column.name) if self.schema.named else _positional(column.name)
            level = column.levels[part] if column.levels and isinstance(part, int) else None
            if part is not None:
                name += " (missing)" if level is None else f" = {level}"
            names.append(name)
        return names

    def _layout(self) -> list[tuple[int, int | str | None]]:
        layout: list[tuple[int, int | str | None]] = []
        first_level = 0 if self.coding == "dummies" else 1
        for position, column in enumerate(self.schema.columns):
            if column.levels is None or self.coding == "codes":
                layout.append((position, None))
            else:
                layout += [(position, code) for code in range(first_level, len(column.levels))]
                first_level = 1
            if column.levels is None and column.has_missing:
                layout.append((position, "missing"))
        return layout or [(0, None)]  # learners need a column, if only a constant one


def count_columns(schema: Schema, coding: Coding) -> int:
    """The width of the design matrix."""
    return len(Design(schema, coding, np.empty(0))._layout())


def in_chunks(predict: Callable[[Table], Array], table: Table, width: int) -> Array:
    """Predict a part of the rows at a time, if a design of `width` columns would be large."""
    count = -(-len(table) * width // _CHUNK_CELLS)
    if count <= 1:
        return predict(table)
    chunks = np.array_split(np.arange(len(table)), min(count, len(table)))
    return np.concatenate([predict(table.take(rows)) for rows in chunks])


def describe_width(schema: Schema, n_rows: int, coding: Coding, user: str) -> tuple[str, str]:
    """What makes the design of `user` large, and the cure."""
    width = count_columns(schema, coding)
    size = f"{user}, on {n_rows:,} rows and {width:,} columns,"
    widest = max(schema.columns, key=lambda column: len(column.levels or ()))
    if coding == "codes" or len(widest.levels or ()) < max(width / 10, 3):
        return size, "Use fewer columns or rows, or a machine with more memory."
    return (
        f"Column {widest.name!r} has {len(widest.levels or ()):,} levels. {size}",
        "Merge its rare levels, drop it, or pass it as groups=. Or use only learners that need no "
        "dummies: 'ranger', 'mean', or a Pipeline that starts with an encoder of its own.",
    )


def _positional(name: object) -> str:
    return f"x{name}" if isinstance(name, int) else str(name)


def standardisation(X: Array, weight: Array) -> tuple[Array, Array]:
    """Weighted means and population deviations. A constant column's deviation is infinite."""
    share = weight / weight.sum()
    mean = share @ X
    centred = X - mean
    scale = np.sqrt(np.einsum("i,ij,ij->j", share, centred, centred))
    return mean, np.where(scale > 1e-12 * np.abs(mean), scale, np.inf)


def independent_columns(X: Array, weight: Array) -> Array:
    """Mask of the columns that no earlier ones determine, on the rows with weight."""
    weighted = X * np.sqrt(weight)[:, None]
    if len(weighted) > weighted.shape[1]:
        weighted = np.asarray(np.linalg.qr(weighted, mode="r"))
    basis = np.empty((len(weighted), min(weighted.shape)))
    keep = np.zeros(X.shape[1], dtype=bool)
    rank = 0
    for position, column in enumerate(weighted.T):
        rest = column
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality
            rest = rest - basis[:, :rank] @ (rest @ basis[:, :rank])
        length = np.linalg.norm(rest)
        if rank < basis.shape[1] and length > 1e-7 * np.linalg.norm(column):
            basis[:, rank] = rest / length
            keep[position] = True
            rank += 1
    return keep
