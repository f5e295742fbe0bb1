"""Rows that are not people: a column that identifies them, or measurements that repeat."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from superlearn._inputs.checks.codes import find_codes
from superlearn._inputs.checks.likeness import Likeness, spread, unlikely_twins
from superlearn._inputs.containers import plain
from superlearn._inputs.labels import means_no_answer
from superlearn._inputs.table import Table
from superlearn._notices import Finding
from superlearn._types import Array

# Fewer repeats than this share of the rows move a standard error by about as little.
_NOTABLE_SHARE = 0.05
_FEWEST_PEOPLE = 10  # a column with fewer values is a category
_MOST_ROWS_A_PERSON = 20  # on average; larger sets may be sites
_MANY_VALUES = 20  # make a covariate continuous
# The least correlation of the outcomes that matters beside a shared baseline, and on its own.
_SOME_CORRELATION, _HIGH_CORRELATION = 0.1, 0.3
# Where sets are treated as wholes, Kish's design effect beyond which the intervals mislead.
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

    Parameters
    ----------
    table : Table
        The covariates.
    results : list of ndarray of shape (n_rows,)
        The outcome, and after it the treatment if there is one.
    used : ndarray of bool, of shape (n_rows,)
        The rows to look at.
    groups : ndarray of shape (n_rows,), optional
        Each row's cluster, numbered from 0.
    others : DataFrame, optional
        The other columns of the frame that these came from. With it, the cure gives `groups` a
        column's name instead of its values.

    Returns
    -------
    list of Finding
        One of the kind "repeated_rows", or none.
    """
    rows = np.flatnonzero(used)
    if len(rows) < 2 * _FEWEST_PEOPLE:
        return []
    # Of n rows in pairs, a sample of 60 √n still holds 1,800 pairs.
    tested = rows[spread(len(rows), max(_ROWS_TESTED, int(60 * len(rows) ** 0.5)))]
    found = _by_column(table, results, rows, tested, groups, others)
    found = found or _by_measurements(table, results[0], rows, groups, others is not None)
    if found is None:
        return []
    cause, cure, columns = found
    if groups is not None:
        cause += " The groups that were given do not keep those rows together."
    return [Finding("repeated_rows", "undermines", f"{cause} {_HARM}", cure, columns)]


def _by_column(
    table: Table,
    results: Sequence[Array],
    rows: Array,
    tested: Array,
    groups: Array | None,
    others: pd.DataFrame | None,
) -> tuple[str, str, tuple[Hashable, ...]] | None:
    """The cause, cure and name of the column whose repeating values most look like people."""
    covariates = table.values[tested, :_MOST_COVARIATES]
    likeness = Likeness(covariates, *(values[tested] for values in results[:2]))
    clusters, suspects = None if groups is None else groups[tested], []
    for position, (name, column, argument) in enumerate(_columns(table, others)):
        key = _key(column.iloc[tested])
        at = np.flatnonzero(_distinct_units(key, clusters))
        if not _FEWEST_PEOPLE <= key.max() + 1 <= len(at) - _FEWEST_PEOPLE / 2:
            continue
        own = position if position < covariates.shape[1] else None
        baseline, treated_alike, correlation = likeness.within(key, at, own)
        if not (baseline or correlation):
            continue
        key = _key(column.iloc[rows])
        n_values = key.max() + 1
        n_units = _distinct_units(key, None if groups is None else groups[rows]).sum()
        size, small = n_units / n_values, n_units <= _MOST_ROWS_A_PERSON * n_values
        if n_units - n_values >= _NOTABLE_SHARE * len(rows) and (
            (baseline >= 0.5 and (small or correlation >= _SOME_CORRELATION))
            or (small and correlation >= _HIGH_CORRELATION)
            or (treated_alike and 1 + (size - 1) * correlation >= _LARGE_DESIGN_EFFECT)
        ):
            shared = "baseline" if baseline >= 0.5 else "outcomes more than others do"
            cause = (
                f"Column {name!r} has only {n_values:,} different values in {len(rows):,} rows, "
                f"and rows with the same value share their {shared}."
            )
            strength = (baseline + correlation + treated_alike) * np.log(size), position
            suspects.append((strength, (cause, f"{_IF_TOGETHER} {argument}.", (name,))))
    return max(suspects, key=lambda suspect: suspect[0])[1] if suspects else None


def _columns(table: Table, others: pd.DataFrame | None) -> Iterator[tuple[Any, pd.Series, str]]:
    """The covariates, other columns and levels of the index, each with its use as `groups`."""
    for name in table.schema.names:
        values = f"frame[{name!r}]" if table.schema.named else f"X[:, {name}]"
        argument = f"groups={values if others is None else repr(name)}"
        yield name, table.column(name), f"{argument}, and leave it out of the covariates"
    for name, column in () if others is None else others.items():
        yield name, column, f"groups={name!r}"
    index = table.index if others is None else others.index
    for level, name in () if isinstance(index, pd.RangeIndex) else enumerate(index.names):
        values = f"index.get_level_values({level if name is None else name!r})"
        argument = f"groups=X.{values}"
        if others is not None:
            argument = f"frame.assign(person=frame.{values}) and groups='person'"
        column = plain(pd.Series(index.get_level_values(level)))
        yield "index" if name is None else name, column, argument


def _key(column: pd.Series) -> Array:
    """The rank of each row's value among the distinct ones, or −1 where it says nothing."""
    try:
        key, distinct = pd.factorize(column, sort=True)
    except TypeError:  # lists, or other objects that cannot be compared
        return np.full(len(column), -1)
    if column.dtype.kind in "iuf":
        unknown = distinct.isin(find_codes(column.to_numpy(float)))
    else:
        commonest = np.bincount(key + 1, minlength=2)[1:].argmax()
        unknown = np.arange(len(distinct)) == commonest
        unknown &= bool(len(distinct)) and means_no_answer(distinct[commonest])
    return np.append(np.where(unknown, -1, np.cumsum(~unknown) - 1), -1)[key]


def _distinct_units(key: Array, groups: Array | None) -> Array:
    """Mark the rows that have a key. Of those in one group, only the first counts."""
    if groups is None:
        return key >= 0
    return (key >= 0) & ~pd.Series(key * (groups.max() + 1) + groups).duplicated().to_numpy()


def _by_measurements(
    table: Table, outcome: Array, rows: Array, groups: Array | None, in_study: bool
) -> tuple[str, str, tuple[Hashable, ...]] | None:
    """The same of rows that agree on all the continuous covariates, or on those and the outcome."""
    head = rows[spread(len(rows), _ROWS_TESTED // 5)]
    columns = zip(table.schema.columns[:_MOST_COVARIATES], table.values[head].T, strict=False)
    names = [
        x.name for x, own in columns if not x.levels and len(set(own[own == own])) >= _MANY_VALUES
    ]
    if not names:
        return None
    measured = table.select(names).values[rows]
    for values in measured, np.column_stack([measured, outcome[rows]]):
        key = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(values), index=False))[0]
        at = _distinct_units(key, None if groups is None else groups[rows])
        if at.sum() - key.max() - 1 < _NOTABLE_SHARE * len(rows):
            return None
        if (twins := unlikely_twins(key[at], values[at])) >= _NOTABLE_SHARE * len(rows):
            copies = values is not measured
            cause = (
                f"{twins:,} of the {len(rows):,} rows equal another row in {names}"
                f"{' and in the outcome' * copies}. That is far more than chance explains, as if "
                "one person were on several rows."
            )
            frame = "frame" if table.schema.named else "pd.DataFrame(X)"
            number = f"{frame}.groupby({names}, dropna=False).ngroup()"
            argument = f"frame.assign(person={number}) and groups='person'"
            cure = f"{_IF_TOGETHER} {argument if in_study else f'groups={number}'}."
            return cause, f"{cure} If a merge copied them, mend the merge.", tuple(names)
    return None
