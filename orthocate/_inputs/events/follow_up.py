"""Times and events that do not go together: a flag that is reversed, and times left blank."""

from collections.abc import Hashable

import numpy as np

from orthocate._inputs.events.coding import as_argument, means_no
from orthocate._inputs.events.status import Status
from orthocate._types import Array
from superlearn.toolkit import Design, Finding, Source, Table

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
    subject = "the event" if status.name is None else "the event {columns[0]!r}"
    cause = (
        "All {rows:,} rows that reach the last time, {time:g}, count as events, though follow-up "
        f"usually ends in censoring. Either {subject} is reversed, or later times were capped "
        "there."
    )
    cure = "If it is reversed, check which statuses censored= names."
    if any(map(means_no, status.as_censored)):
        cure = f"If it marks censoring, pass censored={as_argument(status.as_events)}."
    cure += " If the times were capped, mark those rows as censored, or use the times as they were."
    columns, figures = Source("event", status.name).columns, {"rows": counts[-1], "time": times[-1]}
    return [Finding("event_coding", "undermines", cause, cure, columns, figures=figures)]


def check_blank_times(
    time: Array, event: Array, weight: Array, table: Table, arms: Array | None, name: Hashable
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
    both = np.column_stack([blank, failed])
    if not (separated or (blank.any() and _are_dependent(both, known, weight, table, arms))):
        return []
    subject = "The time" if name is None else "The time {columns[0]!r}"
    cause = (
        f"{subject} is {'0 or missing' if zeros else 'missing'} for "
        "{without_event:.0%} of those without the event and {with_event:.0%} of those with it. "
        "That is not missing at random, and no adjustment can make up for it."
    )
    source = Source("y", name)
    shares = {"without_event": blank[~failed].mean(), "with_event": blank[failed].mean()}
    filling = "the time of the event" if more is failed else "the time that they were last seen"
    cure = f"Everyone needs a time: where {source.code} lacks one, fill in {filling}."
    return [Finding("blank_times", "undermines", cause, cure, source.columns, figures=shares)]


def _are_dependent(both: Array, at: Array, weight: Array, table: Table, arms: Array | None) -> bool:
    """Whether two indicators of the rows `at` still go together, given the arm and the covariates.

    It is Shah and Peters's generalised covariance measure, with linear regressions. Sampling by
    the event makes them go together too, so the gap must remain under the sample weights.
    """
    rows = np.linspace(0, len(at) - 1, min(len(at), _MOST_ROWS_TESTED)).astype(int)
    table = table.take(at[rows])
    design = Design.fit(table, np.ones(len(rows)), "codes")
    covariates = design.matrix(table) if table.schema.columns else table.values
    spread = np.ptp(covariates, axis=0)
    covariates = (covariates - covariates.mean(axis=0)) / np.where(spread > 0, spread, 1)
    arms = np.zeros(len(rows)) if arms is None else arms[at[rows]]
    terms = np.column_stack([arms[:, None] == np.unique(arms), covariates])
    indicators = both[rows].astype(float)

    def gap_and_products(root: Array) -> tuple[float, Array]:
        x, y = terms * root[:, None], indicators * root[:, None]
        residuals = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
        products = residuals.prod(axis=1)
        return abs(products.sum()) / max(residuals[:, 1] @ residuals[:, 1], 1), products

    gap, products = gap_and_products(np.ones(len(rows)))
    if gap <= _NOTABLE_GAP or abs(products.sum()) <= _CLEAR_Z * np.linalg.norm(products):
        return False
    weight = weight[at[rows]]
    return gap_and_products(np.sqrt(weight / weight.mean()))[0] > _NOTABLE_GAP
