"""Covariates that give the outcome away: the outcome rescaled, ranked or cut."""

from dataclasses import replace

import numpy as np
import pandas as pd

from superlearn._findings import Finding
from superlearn._inputs.checks.likeness import sample_rows
from superlearn._inputs.table import Table
from superlearn._types import Array

# With fewer rows outside the commonest value, a strong predictor could separate them by chance.
_FEWEST_ROWS = 10
_MANY_VALUES, _MOST_CUTS = 10, 20
_ROWS_TRIED_FIRST = 200
_RELATIONS = {
    "rescaled": "is the {role} recoded, rescaled or ranked",
    "cut": "is the {role} cut into ranges",
    "source": "gives the {role} exactly when it is cut into ranges",
}


def check_giveaways(
    table: Table, values: Array, role: str = "outcome", *, sources: bool = True
) -> list[Finding]:
    """Find the columns that are `values` rescaled, ranked or cut.

    A column must keep their order without exception, or reverse it, or have a range of them for
    each of its levels. Rows where either is missing are skipped.
    `role` is what findings call the values. With `sources`, a column from which they were cut is
    found too.
    """
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 2 * _FEWEST_ROWS or not table.schema.columns:
        return []
    found = []
    for at in _candidates(table, values, rows[sample_rows(len(rows), _ROWS_TRIED_FIRST)]):
        column, own = table.schema.columns[at], table.values[rows, at]
        if column.levels is not None and column.has_missing:
            own = np.where(own == len(column.levels) - 1, np.nan, own)
        seen = ~np.isnan(own)
        relation = _relation(own[seen], values[rows][seen], numeric=column.levels is None)
        if relation and (sources or relation != "source"):
            cause = f"Column {{columns[0]!r}} {_RELATIONS[relation]}, so it gives the answer away."
            cure = f"Leave it out of the covariates, as in frame.drop(columns=[{column.name!r}])."
            leak = Finding("outcome_leak", "undermines", cause, cure, (column.name,))
            found.append(replace(leak, figures={"role": role}))
    return found


def _candidates(table: Table, values: Array, rows: Array) -> Array:
    """The columns that these few rows do not rule out, as they do nearly all."""
    rows = rows[np.argsort(values[rows])]
    block, ordered = table.values[rows], values[rows]
    numeric = np.array([column.levels is None for column in table.schema.columns])
    for at in np.flatnonzero(~numeric):
        levels = table.schema.columns[at].levels or ()
        if levels[-1] is None:
            block[block[:, at] == len(levels) - 1, at] = np.nan
    # The least and greatest of each column, for each distinct value in turn.
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
    low, high = np.fmin.reduceat(block, starts), np.fmax.reduceat(block, starts)
    monotone = ~(high[:-1] > low[1:]).any(axis=0) | ~(low[:-1] < high[1:]).any(axis=0)
    steps = (np.abs(np.diff(low, axis=0)) > 0).sum(axis=0)
    stepwise = ~(high > low).any(axis=0) & (steps <= _MOST_CUTS)
    return np.flatnonzero((monotone & numeric) | stepwise)


def _relation(column: Array, values: Array, *, numeric: bool) -> str:
    """How a column gives the values away, as a key of `_RELATIONS`; nothing if it does not."""
    if len(column) < 2 * _FEWEST_ROWS:
        return ""
    sizes = [np.bincount(pd.factorize(x)[0]) for x in (column, values)]
    if min(len(column) - size.max() for size in sizes) < _FEWEST_ROWS:
        return ""
    n_own, n_values = map(len, sizes)
    order = np.lexsort((column, values))
    steps, tied = np.diff(column[order]), np.diff(values[order]) == 0
    is_function = not steps[tied].any()
    few_cuts = np.count_nonzero(steps) <= min(_MOST_CUTS, len(column) / _FEWEST_ROWS)
    if is_function and few_cuts and n_own < n_values:
        # Each level has one range; among many values one may have two, as "abnormal" has.
        if np.count_nonzero(steps) > n_own - (n_values < _MANY_VALUES):
            return ""
        return "" if _cut_at_trough(values[order], steps) else "cut"
    if is_function and few_cuts:
        return "rescaled"
    if not numeric:
        return ""
    if (steps < 0).any() and (np.diff(column[np.lexsort((-column, values))]) > 0).any():
        return ""
    # Both may have been rounded, so with many values neither need be a function of the other.
    if min(n_own, n_values) >= _MANY_VALUES or (is_function and n_own == n_values):
        return "rescaled"
    if is_function:
        return "cut"
    n_pairs = np.count_nonzero((steps != 0) | ~tied) + 1
    return "source" if n_pairs == n_own else ""


def _cut_at_trough(ordered: Array, steps: Array) -> bool:
    """Whether the values thin out towards a cut from both sides.

    Then the column is a predictor so strong that its levels' outcomes do not meet, as sex is of
    testosterone. A cut that was made afterwards falls where values lie as densely as on one side.
    """
    distinct = np.unique(ordered)
    cuts = np.searchsorted(distinct, ordered[1:][steps != 0])
    ends, half = [0, *cuts, len(distinct)], _MANY_VALUES // 2

    def width(at: int) -> float:
        return distinct[at + half - 1] - distinct[at - half]

    return any(
        width(cut) > 3 * max(width((start + cut) // 2), width((cut + stop) // 2))
        for start, cut, stop in zip(ends, ends[1:], ends[2:], strict=False)
        if min(cut - start, stop - cut) >= _MANY_VALUES
    )
