"""Rows that are not people: a column that identifies them, or measurements that repeat."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from superlearn._findings import Finding
from superlearn._inputs.checks.likeness import COVARIATES, Likeness, sample_rows, unlikely_twins
from superlearn._inputs.containers import plain
from superlearn._inputs.table import Table
from superlearn._types import Array

# Fewer repeats than this share of the rows move a standard error by about as little.
_NOTABLE_SHARE = 0.05
_FEWEST_PEOPLE = 10  # a column with fewer values is a category
_MOST_ROWS_A_PERSON = 20  # on average; larger sets may be sites
_HEAP = 10  # times the mean number of rows with one value
_ALIKE = 0.7  # a kappa that allows for a few people whose measurements agree by chance
_MANY_VALUES = 20  # make a covariate continuous
# The least share of the covariates that a person's rows share, with one treatment and without.
_SOME_BASELINE, _MOST_BASELINE = 0.25, 0.5
# The least correlation of the outcomes that matters beside a shared baseline, and on its own.
_SOME_CORRELATION, _HIGH_CORRELATION = 0.1, 0.3
# The design effect beyond which the interval of a treatment's effect misleads.
_LARGE_DESIGN_EFFECT = 1.25
_ROWS_TESTED, _MOST_COVARIATES = 10_000, 30
_HARM = (
    "The rows count as independent, so intervals can be too narrow and cross-validation too "
    "hopeful, which can make up an effect that varies."
)
_IF_TOGETHER = "If such rows are one person's, or belong together as a cluster's do, pass"


def check_repeats(
    table: Table,
    results: Sequence[Array],
    used: Array,
    groups: Array | None = None,
    others: pd.DataFrame | None = None,
) -> list[Finding]:
    """Find people who are on several rows, unless `groups` keeps their rows together.

    `results` are the outcome, and after it any treatment. Only the rows in the mask `used` are
    looked at. `others` are the other columns of a study's frame; with those, the cure gives
    `groups` a column's name instead of its values. There is at most one finding.
    """
    rows = np.flatnonzero(used)
    if len(rows) < 2 * _FEWEST_PEOPLE:
        return []
    # Of n rows in pairs, a sample of 60 √n still holds 1,800 pairs.
    tested = rows[sample_rows(len(rows), max(_ROWS_TESTED, int(60 * len(rows) ** 0.5)))]
    covariates = table.values[tested, :_MOST_COVARIATES]
    likeness = Likeness(covariates, *(values[tested] for values in results[:2]))
    found = _by_column(table, likeness, rows, tested, groups, others)
    clusters = None if groups is None else groups[tested]
    found = found or _by_measurements(table, likeness, len(rows), clusters, others is not None)
    if found is None:
        return []
    apart = "" if groups is None else " The groups that were given do not keep those rows together."
    return [replace(found, template=f"{found.template}{apart} {_HARM}")]


def _by_column(
    table: Table,
    likeness: Likeness,
    rows: Array,
    tested: Array,
    groups: Array | None,
    others: pd.DataFrame | None,
) -> Finding | None:
    """The finding about the column whose repeating values most look like people."""
    names = table.schema.names[:_MOST_COVARIATES]
    clusters, suspects = None if groups is None else groups[tested], []
    for name, column, argument in _columns(table, others):
        key = _key(column.iloc[tested])
        at = np.flatnonzero(_distinct_units(key, clusters))
        if not _FEWEST_PEOPLE <= key.max() + 1 <= len(at) - _FEWEST_PEOPLE / 2:
            continue
        own = names.index(name) if name in names else None
        baseline, treated, correlation = likeness.within(key, at, own)
        if measured := column.dtype.kind == "f" and (column.iloc[tested] % 1 > 0).any():
            correlation = 0  # of a measurement, that shows only that it predicts the outcome
        if not (baseline or correlation):
            continue
        key = _key(column.iloc[rows])
        n_values = key.max() + 1
        sizes = np.bincount(key[_distinct_units(key, None if groups is None else groups[rows])])
        n_units = sizes.sum()
        size, small = sizes @ sizes / n_units, n_units <= _MOST_ROWS_A_PERSON * n_values
        shares_baseline = baseline >= (_SOME_BASELINE if treated == 1 else _MOST_BASELINE)
        design_effect = 1 + (size - 1) * treated * correlation  # Moulton's
        if n_units - n_values >= _NOTABLE_SHARE * len(rows) and (
            (shares_baseline and (small or correlation >= _SOME_CORRELATION))
            or (small and correlation >= _HIGH_CORRELATION)
            or ((small or treated == 1) and design_effect >= _LARGE_DESIGN_EFFECT)
        ):
            shared = "baseline" if shares_baseline else "outcomes more than others do"
            cause = (
                "Column {columns[0]!r} has only {values:,} different values in {rows:,} rows, "
                f"and rows with the same value share their {shared}."
            )
            cure, figures = f"{_IF_TOGETHER} {argument}.", {"values": n_values, "rows": len(rows)}
            found = Finding("repeated_rows", "undermines", cause, cure, (name,), figures=figures)
            score = (baseline + correlation + treated) * np.log(n_units / n_values)
            strength = treated == 1, not measured, score
            suspects.append((strength, found))
    return max(suspects, key=lambda suspect: suspect[0])[1] if suspects else None


def _columns(table: Table, others: pd.DataFrame | None) -> Iterator[tuple[Any, pd.Series, str]]:
    """The other columns, covariates and levels of the index, each with its use as `groups`."""
    for name, column in () if others is None else others.items():
        yield name, column, f"groups={name!r}"
    for name, codes in zip(table.schema.names, table.values.T, strict=True):
        values = f"frame[{name!r}]" if table.schema.named else f"X[:, {name}]"
        argument = f"groups={values if others is None else repr(name)}"
        yield name, pd.Series(codes), f"{argument}, and leave it out of the covariates"
    index = table.index if others is None else others.index
    for level, name in () if isinstance(index, pd.RangeIndex) else enumerate(index.names):
        values = f"index.get_level_values({level if name is None else name!r})"
        argument = f"groups=X.{values}"
        if others is not None:
            argument = f"frame.assign(person=frame.{values}) and groups='person'"
        column = plain(pd.Series(index.get_level_values(level)))
        yield "index" if name is None else name, column, argument


def _key(column: pd.Series) -> Array:
    """The rank of each row's value among the distinct ones, or −1 where it is missing.

    A value with far more rows than one person could have, such as a code for missing, is −1 too.
    """
    try:
        key = pd.factorize(column, sort=True)[0]
    except TypeError:  # lists, or other objects that cannot be compared
        return np.full(len(column), -1)
    sizes = np.bincount(key[key >= 0], minlength=1)
    kept = sizes <= _HEAP * sizes.mean()
    return np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[key]


def _distinct_units(key: Array, groups: Array | None) -> Array:
    """Mark the rows that have a key. Of those in one group, only the first counts."""
    if groups is None:
        return key >= 0
    return (key >= 0) & ~pd.Series(key * (groups.max() + 1) + groups).duplicated().to_numpy()


def _by_measurements(
    table: Table, likeness: Likeness, n_rows: int, groups: Array | None, in_study: bool
) -> Finding | None:
    """A finding if rows agree on all continuous covariates and most others."""
    continuous = [
        position
        for position, column in enumerate(table.schema.columns[:_MOST_COVARIATES])
        if not column.levels and len(pd.unique(likeness.columns[:, position])) > _MANY_VALUES
    ]
    if len(continuous) < 2:
        return None
    # Of a person's further rows, a sample holds only its own share.
    fewest = _NOTABLE_SHARE * len(likeness.columns) ** 2 / n_rows
    for positions in continuous, [*continuous, -1]:  # the outcome too can tell copies from chance
        values = likeness.columns[:, positions]
        key = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(values), index=False))[0]
        at = np.flatnonzero(_distinct_units(key, groups))
        if len(at) - key.max() - 1 < fewest:
            return None
        at = at[unlikely_twins(key[at], values[at])]
        if len(at) - len(set(key[at])) < fewest:
            continue
        varies, constant = likeness.constant(key, at[np.argsort(key[at], kind="stable")], _ALIKE)
        if np.sum((varies & ~constant)[COVARIATES]) <= max(1, varies[COVARIATES].sum() / 4):
            names = [table.schema.names[position] for position in continuous]
            cause = (
                "Far more rows agree on {columns} than chance explains, as if one person were on "
                "several rows."
            )
            frame = "frame" if table.schema.named else "pd.DataFrame(X)"
            number = f"{frame}.groupby({names}, dropna=False).ngroup()"
            argument = f"frame.assign(person={number}) and groups='person'"
            cure = f"{_IF_TOGETHER} {argument if in_study else f'groups={number}'}."
            cure += " If a merge copied them, mend the merge."
            return Finding("repeated_rows", "undermines", cause, cure, tuple(names))
    return None
