"""The checked training data of one supervised fit."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from superlearn._findings import Finding, Found
from superlearn._inputs import vectors
from superlearn._inputs.checks import mistakes
from superlearn._inputs.checks.codes import check_codes
from superlearn._inputs.checks.giveaways import check_giveaways
from superlearn._inputs.checks.repeats import check_repeats
from superlearn._inputs.containers import plain_column
from superlearn._inputs.refusals import all_at_once
from superlearn._inputs.table import Table, check_weighted_columns, read_table
from superlearn._types import Array, TableLike


@dataclass(frozen=True)
class Sample:
    """The checked rows that a model is fitted on.

    Parameters
    ----------
    table : Table
        The covariates.
    y : ndarray of shape (n_rows,)
        The outcome: numbers, or positions in `classes`.
    weight : ndarray of shape (n_rows,)
        Each row's weight.
    groups : ndarray of shape (n_rows,), optional
        Each row's cluster, numbered from 0.
    classes : ndarray, optional
        The labels of the classes. None means that the outcome is continuous.
    """

    table: Table
    y: Array
    weight: Array
    groups: Array | None = None
    classes: Array | None = None

    def take(self, rows: Array) -> Sample:
        """Select rows.

        Parameters
        ----------
        rows : ndarray of int or bool
            Their positions, or a mask.

        Returns
        -------
        Sample
            Those rows, with the same classes.
        """
        groups = None if self.groups is None else self.groups[rows]
        return Sample(self.table.take(rows), self.y[rows], self.weight[rows], groups, self.classes)

    def encoded_only(self) -> Sample:
        """Drop the user's frame, so that it is neither stored nor sent to workers.

        Returns
        -------
        Sample
            The same rows, with `table.original` None.
        """
        return replace(self, table=self.table.encoded_only())

    @property
    def target(self) -> Array:
        """What learners predict: a number per row, or an indicator per class beyond two classes."""
        if self.classes is None or len(self.classes) <= 2:
            return self.y.astype(float, copy=False)
        return (self.y[:, None] == np.arange(len(self.classes))).astype(float)

    @property
    def strata(self) -> Array:
        """What folds should spread evenly: the classes, and the rows without weight."""
        strata = np.zeros(len(self.y), int) if self.classes is None else self.y.astype(int)
        return np.where(self.weight > 0, strata, -1)


def read_sample(
    X: TableLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None,
    groups: ArrayLike | None,
    *,
    classify: bool,
    split: bool = True,
) -> Found[Sample]:
    """Check the arguments of a `fit`. With `classify`, y holds class labels.

    `split` says that the rows will be split into folds, which repeated people would leak across.
    """
    vectors.check_alignment(X=X, y=y, sample_weight=sample_weight, groups=groups)
    with all_at_once() as intake:
        table = read_table(X, intake)
        n_rows = len(table)
        weight = intake.read(vectors.read_weights, sample_weight, n_rows)
        clusters = intake.read(vectors.read_groups, groups, n_rows)
        weight = np.ones(n_rows) if weight is None else weight
        classes, given = None, plain_column(y, "y", n_rows)
        if classify:
            classes, outcome = _read_classes(given, n_rows)
        else:
            outcome, _ = vectors.read_numbers(given, "y", n_rows)
        sample = Sample(table.held_by(weight, clusters), outcome, weight, clusters, classes)
        intake.findings += _check_sample(sample, given)
        if split and (groups is None or clusters is not None):
            intake.findings += check_repeats(table, [outcome], weight > 0, clusters)
    return sample, intake.findings


def _check_sample(sample: Sample, y: pd.Series) -> list[Finding]:
    """Refuse a sample with nothing to learn from, and find what is doubtful in its outcome, `y`."""
    table, used = sample.table, sample.weight > 0
    outcome = sample.y[used]
    if len(outcome) < 2:
        raise ValueError("Fitting needs at least 2 rows with weight, but there is only 1 sample.")
    if sample.classes is not None and len(np.unique(outcome)) < 2:
        raise ValueError("y has only one class among the rows with weight; it needs two or more.")
    values = outcome if sample.classes is None else sample.classes[outcome]
    codes = check_codes(values, "y", y.name, given=y)
    found = check_weighted_columns(table, sample.weight) + codes
    if sample.classes is None and not codes:
        found += mistakes.check_outcome(outcome)
    if not table.schema.named:
        return found
    if (copy := find_copy(table, sample.y)) is not None:
        cause = "Column {columns[0]!r} of X is a copy of the outcome."
        found.append(Finding("data", "caution", cause, "Drop it from the covariates.", (copy,)))
    # Classes that one column separates are an easy problem, not a mistake.
    giveaways = check_giveaways(table, np.where(used, sample.y, np.nan), sources=False)
    return found + [finding for finding in giveaways if finding.columns != (copy,)]


def _read_classes(y: ArrayLike, n_rows: int) -> tuple[Array, Array]:
    """The sorted classes, and each row's position among them. A continuous y is refused."""
    series, _ = vectors.read_vector(y, "y", n_rows)
    labels = series.to_numpy()
    distinct = series.nunique()
    if labels.dtype.kind == "f" and (labels % 1).any():
        raise ValueError(
            "Unknown label type: y holds fractions, which are continuous and not classes. For a "
            "proportion use a regressor, with the numbers of trials as sample_weight. If they are "
            "labels, write y = y.astype(str)."
        )
    if distinct > max(20, n_rows / 3):
        raise ValueError(
            f"Unknown label type: y looks continuous, with {distinct} values in {n_rows} rows. Use "
            "a regressor for it."
        )
    try:
        return np.unique(labels, return_inverse=True)
    except TypeError:
        raise ValueError("y mixes text and numbers. Convert it with .astype(str).") from None


def find_copy(table: Table, values: Array) -> Hashable | None:
    """Find a column whose correlation with `values` is 1 or −1.

    Such a column is `values` in other units or, if there are two levels, under other labels.

    Parameters
    ----------
    table : Table
        The covariates.
    values : ndarray of shape (n_rows,)
        Numbers, such as the outcome. Rows where they are NaN are skipped.

    Returns
    -------
    hashable or None
        The name of the first such column. None if there is none, or if `values` is constant or has
        fewer than 10 numbers.
    """
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 10:  # agreement could be chance
        return None
    candidates = np.arange(table.values.shape[1])
    for tried in (rows[:200], rows):  # the first rows rule out nearly every column
        target = values[tried] - values[tried].mean()
        if target.any():
            block = table.values[np.ix_(tried, candidates)]
            block -= block.mean(axis=0)
            norms = np.linalg.norm(block, axis=0) * np.linalg.norm(target)
            candidates = candidates[np.abs(target @ block) > (1 - 1e-12) * norms]
    return table.schema.names[candidates[0]] if len(candidates) and target.any() else None
