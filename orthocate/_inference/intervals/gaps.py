"""Saying why an estimate or an interval is missing, or cannot be right."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._types import Array
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.toolkit import Finding, round_outwards

# An estimate is impossible once it leaves its range by more than this share of the range.
_RANGE_MARGIN = 0.05
_REASONS = {
    "no_ratio": "have an arm whose mean is at the edge of its range, as it is without events, and "
    "get no ratio. Their difference can still be estimated",
    "collinear": "are constant or collinear in the target population, and get no estimate",
    "one_arm": "have no row of an arm to compare with, and get no estimate. Merge or drop them",
    "unfollowed": "have an arm in which nobody is followed to the horizon, and get no estimate",
    "thin": "rest on under two units of an arm, or on an outcome that does not vary, and get no "
    "interval",
}

# A name and some rows. The name None stands for all the rows.
Group = tuple[Hashable, Array | slice]


def name_gaps(names: Sequence[Hashable], column: Hashable = None, **masks: Array) -> list[Finding]:
    """Findings that name the terms without an estimate or an interval, one for each reason.

    Each mask is passed under a key of `_REASONS`. A term is named under the first that marks it.
    """
    source, columns = ("", ()) if column is None else (" of {columns[0]!r}", (column,))
    named = np.zeros(len(names), dtype=bool)
    found = []
    for reason, mask in masks.items():
        if listed := [names[j] for j in np.flatnonzero(mask & ~named).tolist()]:
            text = f"The terms {{terms}}{source} {_REASONS[reason]}."
            gap = Finding("no_interval", "caution", text, "", columns, CollinearityWarning)
            found.append(replace(gap, figures={"terms": listed}))
        named |= mask
    return found


def check_group(fitted: Fitted, group: Group, what: str, **figures: object) -> list[Finding]:
    """`check_possible` of a group's mean, on which a ratio or a test rests without showing it."""
    (name, at), score = group, fitted.score
    weight = fitted.rows.weight[at]
    value = weight @ score.psi[at] / (weight @ score.curvature[at] or np.nan)
    where = "" if name is None else " in the group {group}"
    return check_possible(fitted, np.array([value]), what + where, group=name, **figures)


def check_possible(
    fitted: Fitted, values: Array, what: str = "", **figures: object
) -> list[Finding]:
    """A finding if inverse weights have carried an estimate far beyond what the outcome allows.

    `what` names the estimate, with any further `figures`, where the result does not show it.
    """
    low, high = fitted.ranges.possible
    margin = _RANGE_MARGIN * (high - low)
    impossible = values[(values < low - margin) | (values > high + margin)]
    if len(impossible) == 0 or low == high:
        return []
    low, high = round_outwards(low, high)
    subject = what + ", {value:.4g}," if what else "An estimate of {value:.4g}"
    cause = subject + (
        " lies outside the possible range, {low:.4g} to {high:.4g}, because it rests on a few rows "
        "or on large inverse weights."
    )
    cure = "Do not report it, or what rests on it." if what else "Do not report that estimate."
    if not fitted.plan.calibrates and fitted.rows.propensity is None:
        cure += " Refit with calibrate=True, which bounds those weights."
    if fitted.estimand.weight.name != "overlap":
        cure += " The overlap weight needs no inverse weights."
    found = Finding("out_of_range", "undermines", cause, cure, (), OverlapWarning, "impossible")
    return [replace(found, figures=figures | {"value": impossible[0], "low": low, "high": high})]
