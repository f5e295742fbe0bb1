"""Saying why an estimate or an interval is missing, or cannot be right."""

from collections.abc import Hashable, Sequence

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._types import Array
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.toolkit import Finding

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


def name_gaps(names: Sequence[Hashable], column: Hashable = None, **masks: Array) -> list[Finding]:
    """Findings that name the terms without an estimate or an interval, one for each reason.

    Each mask is passed under a key of `_REASONS`. A term is named under the first that marks it.
    """
    source, columns = ("", ()) if column is None else (f" of {column!r}", (column,))
    named = np.zeros(len(names), dtype=bool)
    found = []
    for reason, mask in masks.items():
        if listed := [names[j] for j in np.flatnonzero(mask & ~named).tolist()]:
            text = f"The terms {listed}{source} {_REASONS[reason]}."
            found.append(Finding("no_interval", "caution", text, "", columns, CollinearityWarning))
        named |= mask
    return found


def check_groups_possible(fitted: Fitted, groups: Sequence[Array | slice]) -> list[Finding]:
    """`check_possible` of the groups' differences, for a ratio or a test that rests on them."""
    psi, curvature = fitted.rows.weight * [fitted.score.psi, fitted.score.curvature]
    values = [psi[at].sum() / (curvature[at].sum() or np.nan) for at in groups]
    return check_possible(fitted, np.array(values))


def check_possible(fitted: Fitted, values: Array) -> list[Finding]:
    """A finding if inverse weights have carried an estimate far beyond what the outcome allows."""
    low, high = fitted.estimand.possible(fitted.rows)
    margin = _RANGE_MARGIN * (high - low)
    impossible = values[(values < low - margin) | (values > high + margin)]
    if len(impossible) == 0 or low == high:
        return []
    cause = (
        f"An estimate of {impossible[0]:.4g} lies outside the possible range, {low:.4g} to "
        f"{high:.4g}, because it rests on a few rows or on large inverse weights."
    )
    cure = "Do not report it."
    if not fitted.plan.calibrates and fitted.rows.propensity is None:
        cure += " Refit with calibrate=True, which bounds those weights."
    if fitted.estimand.weight.name != "overlap":
        cure += " The overlap weight needs no inverse weights."
    return [Finding("out_of_range", "undermines", cause, cure, (), OverlapWarning, "impossible")]
