"""The checked training data of one supervised fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from superlearn._inputs.mistakes import check_outcome
from superlearn._inputs.table import Table, read_table, warn_of_empty_columns
from superlearn._inputs.vectors import (
    check_alignment,
    read_groups,
    read_numbers,
    read_vector,
    read_weights,
)
from superlearn._notices import warn
from superlearn._types import Array
from superlearn.exceptions import DataWarning


@dataclass(frozen=True)
class Sample:
    """Covariates, outcome, weights and groups. With `classes`, `y` holds codes into it."""

    table: Table
    y: Array
    weight: Array
    groups: Array | None = None
    classes: Array | None = None

    def take(self, rows: Array) -> "Sample":
        """The given rows."""
        groups = None if self.groups is None else self.groups[rows]
        return Sample(self.table.take(rows), self.y[rows], self.weight[rows], groups, self.classes)

    def encoded_only(self) -> "Sample":
        """Without the reference to the user's frame."""
        return replace(self, table=self.table.encoded_only())

    @property
    def target(self) -> Array:
        """What learners predict: a number per row, or an indicator per class beyond two classes."""
        if self.classes is None or len(self.classes) <= 2:
            return self.y.astype(float, copy=False)
        return np.eye(len(self.classes))[self.y.astype(int)]

    @property
    def strata(self) -> Array:
        """What folds should spread evenly: the classes, and the rows without weight."""
        strata = np.zeros(len(self.y), int) if self.classes is None else self.y.astype(int)
        return np.where(self.weight > 0, strata, -1)


def read_sample(X: Any, y: Any, sample_weight: Any, groups: Any, *, classify: bool) -> Sample:
    check_alignment(X=X, y=y, sample_weight=sample_weight, groups=groups)
    table = read_table(X)
    n_rows = len(table)
    classes, outcome = (
        _read_classes(y, n_rows) if classify else (None, read_numbers(y, "y", n_rows))
    )
    weight = read_weights(sample_weight, n_rows)
    if np.count_nonzero(weight) < 2:
        raise ValueError("Fitting needs at least 2 rows with weight, but there is only 1 sample.")
    if classes is not None and len(np.unique(outcome[weight > 0])) < 2:
        raise ValueError("y has only one class among the rows with weight; it needs two or more.")
    warn_of_empty_columns(table, weight)
    if classes is None:
        check_outcome(outcome[weight > 0])
    copy = find_copy(table, outcome) if table.schema.named else None
    if copy is not None:
        warn(
            f"Column {copy!r} of X is a copy of the outcome. Drop it from the covariates.",
            DataWarning,
        )
    return Sample(table, outcome, weight, read_groups(groups, n_rows), classes)


def _read_classes(y: Any, n_rows: int) -> tuple[Array, Array]:
    series = read_vector(y, "y", n_rows)
    labels = series.to_numpy()
    distinct = series.nunique()
    fractional = labels.dtype.kind == "f" and (labels != np.round(labels)).any()
    if distinct > max(2 if fractional else 20, n_rows / (10 if fractional else 3)):
        raise ValueError(
            f"Unknown label type: y looks continuous, with {distinct} values in {n_rows} rows. Use "
            "a regressor for it."
        )
    try:
        classes, codes = np.unique(labels, return_inverse=True)
    except TypeError:
        raise ValueError("y mixes text and numbers. Convert it with .astype(str).") from None
    return classes, codes


def find_copy(table: Table, values: Array) -> Any:
    """The name of a column that is `values` up to scale or labels, or None. NaN are skipped."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 10:  # agreement could be chance
        return None
    candidates = np.arange(table.values.shape[1])
    for tried in (rows[:200], rows):  # the first rows rule out nearly every column
        target = values[tried] - values[tried].mean()
        if target.any():
            block = table.values[np.ix_(tried, candidates)]
            block -= block.mean(axis=0)
            spread = np.linalg.norm(block, axis=0) * np.linalg.norm(target)
            candidates = candidates[np.abs(target @ block) > (1 - 1e-12) * spread]
    return table.schema.names[candidates[0]] if len(candidates) and target.any() else None
