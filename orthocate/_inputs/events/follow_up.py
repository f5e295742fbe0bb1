"""Times and events that do not go together: a flag that is reversed, and times left blank."""

from collections.abc import Hashable

import numpy as np

from orthocate._inputs.events.coding import as_argument, means_no
from orthocate._inputs.events.status import Status
from orthocate._inputs.outcome import columns_of, expression
from orthocate._types import Array
from superlearn.toolkit import Design, Finding, Table

# A pile at the last time has at least so many rows, and so many times the rows of any other time.
_LEAST_IN_PILE = 10
_PILE_OVER_OTHERS = 3
_MANY_TIMES = 20
# Blank times go with the event if the shares differ by so much, and by so many standard errors.
_NOTABLE_GAP = 0.05
_CLEAR_Z = 4
_FEWEST_BLANK = 3
_MOST_ROWS_TESTED = 20_000


def check_direction(time: Array, event: Array, status: Status) -> list[Finding]:
    """Find events that pile up at the last time, as only those censored at a study's end do.

    `time` and `event` are those of the rows that count.
    """
    times, counts = np.unique(time, return_counts=True)
    least = max(_LEAST_IN_PILE, _PILE_OVER_OTHERS * int(counts[:-1].max(initial=0)))
    if len(times) <= _MANY_TIMES or counts[-1] < least or event.all():
        return []
    if not event[time == times[-1]].all():
        return []
    subject = "the event" if status.name is None else f"the event {status.name!r}"
    cause = (
        f"All {counts[-1]:,} rows that reach the last time, {times[-1]:g}, count as events, though "
        f"follow-up usually ends in censoring. Either {subject} is reversed, or later times were "
        "capped there."
    )
    cure = "If it is reversed, check which statuses censored= names."
    if any(map(means_no, status.as_censored)):
        cure = f"If it marks censoring, pass censored={as_argument(status.as_events)}."
    cure += " If the times were capped, mark those rows as censored, or use the times as they were."
    return [Finding("event_coding", "undermines", cause, cure, columns_of(status.name))]


def check_blank_times(
    time: Array, event: Array, table: Table, arms: Array | None, name: Hashable
) -> list[Finding]:
    """Find times that are missing because of how follow-up ended, which no adjustment can undo.

    Rows whose `event` is NaN do not count. A time of 0 for all the censored is as good as blank.
    """
    known = np.flatnonzero(~np.isnan(event))
    time, failed = time[known], event[known] == 1
    blank = np.isnan(time)
    if failed.all() or not failed.any():
        return []
    zeros = not (time[~failed] > 0).any() and (time[~failed] == 0).any()
    blank |= zeros & (time == 0)
    fewer, more = sorted((failed, ~failed), key=lambda rows: blank[rows].mean())
    separated = blank[more].all() and more.sum() >= _FEWEST_BLANK and blank[fewer].mean() < 0.5
    if not (separated or (blank.any() and _are_dependent(blank, failed, known, table, arms))):
        return []
    subject = "The time" if name is None else f"The time {name!r}"
    lacking = "0 or missing" if zeros else "missing"
    cause = (
        f"{subject} is {lacking} for {blank[~failed].mean():.0%} of those without the event and "
        f"{blank[failed].mean():.0%} of those with it. That is not missing at "
        "random, and no adjustment can make up for it."
    )
    code = expression("y", name)
    filling = "the time of the event" if more is failed else "the time that they were last seen"
    cure = f"Everyone needs a time: where {code} lacks one, fill in {filling}."
    return [Finding("blank_times", "undermines", cause, cure, columns_of(name))]


def _are_dependent(
    first: Array, second: Array, at: Array, table: Table, arms: Array | None
) -> bool:
    """Whether two indicators of the rows `at` still go together, given the arm and the covariates.

    It is Shah and Peters's generalised covariance measure, with linear regressions.
    """
    rows = np.linspace(0, len(at) - 1, min(len(at), _MOST_ROWS_TESTED)).astype(int)
    table = table.take(at[rows])
    design = Design.fit(table, np.ones(len(rows)), "codes")
    covariates = design.matrix(table) if table.schema.columns else table.values
    spread = np.ptp(covariates, axis=0)
    covariates = (covariates - covariates.mean(axis=0)) / np.where(spread > 0, spread, 1)
    arms = np.zeros(len(rows)) if arms is None else arms[at[rows]]
    terms = np.column_stack([arms[:, None] == np.unique(arms), covariates])
    both = np.column_stack([first, second])[rows].astype(float)
    residuals = both - terms @ np.linalg.lstsq(terms, both, rcond=None)[0]
    products = residuals.prod(axis=1)
    gap = abs(products.sum()) / max(residuals[:, 1] @ residuals[:, 1], 1)
    return gap > _NOTABLE_GAP and abs(products.sum()) > _CLEAR_Z * np.linalg.norm(products)
