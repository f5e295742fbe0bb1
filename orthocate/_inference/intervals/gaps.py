"""Saying why an estimate or an interval is missing, or cannot be right."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._types import Array
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.toolkit import Finding

_FATES = {
    "no_ratio": "have an arm whose mean is at the edge of its range, as it is without events, and "
    "get no ratio. Their difference can still be estimated",
    "collinear": "are constant or collinear in the target population, and get no estimate",
    "one_arm": "have no row of an arm to compare with, and get no estimate. Merge or drop them",
    "unfollowed": "have an arm in which nobody is followed to the horizon, and get no estimate",
    "thin": "rest on under two units of an arm, or on an outcome that does not vary, and get no "
    "interval",
}


def name_gaps(names: Sequence[Any], column: Any = None, **masks: Array) -> list[Finding]:
    """One finding for each cause in `_FATES`; a term is named under the first that applies."""
    named, found = np.zeros(len(names), dtype=bool), []
    for cause, mask in masks.items():
        if (fresh := mask & ~named).any():
            listed = [names[j] for j in np.flatnonzero(fresh).tolist()]
            source, columns = ("", ()) if column is None else (f" of {column!r}", (column,))
            text = f"The terms {listed}{source} {_FATES[cause]}."
            found.append(Finding("no_interval", "caution", text, "", columns, CollinearityWarning))
        named |= mask
    return found


def check_possible(fitted: Fitted, values: Array) -> list[Finding]:
    """Inverse weights can carry an average far beyond anything that the outcome allows."""
    low, high = fitted.estimand.possible(fitted.rows)
    slack = 0.05 * (high - low)
    wild = values[(values < low - slack) | (values > high + slack)]
    if not (len(wild) and slack):
        return []
    cause = (
        f"An estimate of {wild[0]:.4g} lies outside the possible range, {low:.4g} to {high:.4g}, "
        "because it rests on a few rows or on large inverse weights."
    )
    cure = "Do not report it."
    if not fitted.plan.calibrates and fitted.rows.propensity is None:
        cure += " Refit with calibrate=True, which bounds those weights."
    if fitted.estimand.weight.name != "overlap":
        cure += " The overlap weight needs no inverse weights."
    return [Finding("out_of_range", "undermines", cause, cure, (), OverlapWarning, "impossible")]
