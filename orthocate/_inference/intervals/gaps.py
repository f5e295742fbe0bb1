"""Saying why an estimate or an interval is missing, or cannot be right."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._types import Array, Scale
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


def check_groups_possible(
    fitted: Fitted, groups: Iterable[tuple[Hashable, Array | slice]], scale: Scale
) -> list[Finding]:
    """`check_possible` of what a ratio or a test rests on but does not show, in the named groups.

    That is each arm's mean for a ratio, and otherwise the estimand. A group whose name is None
    stands for all the rows.
    """
    records = {"The estimate": fitted}
    if scale != "difference":
        labels = fitted.rows.arm_labels
        records = {
            f'The mean of arm "{labels[a]}"': fitted.for_arms(a) for a in fitted.estimand.arms
        }
    for name, at in groups:
        for what, record in records.items():
            weight, score = record.rows.weight[at], record.score
            value = weight @ score.psi[at] / (weight @ score.curvature[at] or np.nan)
            where = "" if name is None else f" in the group {name}"
            if found := check_possible(record, np.array([value]), f"{what}{where}"):
                return found
    return []


def check_possible(fitted: Fitted, values: Array, what: str = "") -> list[Finding]:
    """A finding if inverse weights have carried an estimate far beyond what the outcome allows.

    `what` names the estimate, where the user does not see it in the result.
    """
    low, high = fitted.estimand.possible(fitted.rows)
    margin = _RANGE_MARGIN * (high - low)
    impossible = values[(values < low - margin) | (values > high + margin)]
    if len(impossible) == 0 or low == high:
        return []
    low, high = round_outwards(low, high)
    subject = f"{what}, {impossible[0]:.4g}," if what else f"An estimate of {impossible[0]:.4g}"
    cause = (
        f"{subject} lies outside the possible range, {low:.4g} to {high:.4g}, because it rests on "
        "a few rows or on large inverse weights."
    )
    cure = "Do not report it, or what rests on it." if what else "Do not report that estimate."
    if not fitted.plan.calibrates and fitted.rows.propensity is None:
        cure += " Refit with calibrate=True, which bounds those weights."
    if fitted.estimand.weight.name != "overlap":
        cure += " The overlap weight needs no inverse weights."
    return [Finding("out_of_range", "undermines", cause, cure, (), OverlapWarning, "impossible")]
