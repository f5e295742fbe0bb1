"""From a table to the complete numeric matrix that a learner sees."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from superlearn._inputs.table import Schema, Table
from superlearn._types import Array

Coding = Literal["dummies", "contrasts", "codes"]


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
        missing = np.isnan(table.values)
        values = np.where(missing, self.means, table.values) if missing.any() else table.values
        layout = self._layout()
        if [(j, None) for j in range(values.shape[1])] == layout:
            return values
        matrix = np.empty((len(table), len(layout)))
        for target, (position, part) in enumerate(layout):
            if part is None:
                matrix[:, target] = values[:, position]
            elif part == "missing":
                matrix[:, target] = missing[:, position]
            else:
                matrix[:, target] = values[:, position] == part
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
