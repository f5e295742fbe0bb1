"""The findings of poor overlap, in words, with the cures that can work."""

from dataclasses import replace
from typing import Any

import numpy as np

from orthocate._estimands.overlap import Reweighting
from orthocate._fitting.record import Fitted
from orthocate._inference.checks.support import EXTREME_WEIGHT, NOTABLE_CLIP, Support, is_decided
from orthocate._inference.diagnostics.weighting import most_different_column
from orthocate._inputs.rows import Rows
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Finding

# By step of the reweighting: the finding's kind, and its opening words.
_KINDS = {
    "treatment": ("overlap", "Poor overlap"),
    "participation": ("overlap", "Poor overlap in the chance of participation"),
    "observation": ("missing_outcomes", "Poor overlap in the chance of being observed"),
    "follow-up": ("follow_up", "Too little follow-up"),
}
_MEMBERSHIP = {
    "treatment": "in arm {arm!r}",
    "participation": "in the trial",
    "observation": "observed in arm {arm!r}",
    "follow-up": "followed to the horizon in arm {arm!r}",
}
_COUNTS = {
    "extreme": "{extreme:,} have a chance so small that their inverse weight would be over "
    f"{EXTREME_WEIGHT} times the mean, and {{extreme_members:,}} carry such a weight",
    "clipped": "{clipped:,} were clipped at {clip:g}",
}
_CURES = {
    "participation": "Leave out the non-participants who are unlike anyone in the trial.",
    "observation": "Leave out the kinds of people whose outcome is almost never observed.",
    "follow-up": "Choose an earlier horizon, or leave out the late entrants.",
}
GIVE_CHANCES = "Check the randomisation, and pass the trial's known chances as propensity=."


def check_overlap(fitted: Fitted) -> list[Finding]:
    """At most one finding for each step of the reweighting, about the arm that fares worst."""
    steps = fitted.of_arms.reweightings(fitted.rows, fitted.nuisances, fitted.details)
    found = []
    for name in _KINDS:
        own = [step for step in steps if step.step == name]
        decided = [step for step in own if name == "treatment" and is_decided(step, fitted.rows)]
        supports = [Support.of(step, fitted.rows, fitted.plan.clip) for step in own]
        # The worst arm has the largest part of its target population resting on one member or none.
        supports.sort(key=lambda arm: max(arm.unreached_share, arm.largest_share), reverse=True)
        if decided:
            found.append(_no_overlap(fitted.rows, decided[0]))
        elif poor := [support for support in supports if support.is_poor]:
            found.append(_poor_overlap(fitted, poor))
        elif heavy := [support for support in supports if support.is_heavy]:
            found.append(_heavy_weights(fitted, heavy))
    return found


def _no_overlap(rows: Rows, step: Reweighting) -> Finding:
    """The finding that the covariates nearly decide the treatment."""
    used = (rows.weight > 0) & ~np.isnan(rows.treatment)
    column = most_different_column(rows, step.members, used)
    cause = (
        "Almost no overlap: the covariates, above all {columns[0]!r}, nearly decide the treatment. "
        "Only {undecided:,} of {rows:,} rows have a propensity from 0.05 to 0.95."
    )
    figures = {"undecided": np.sum(np.abs(step.chance[used] - 0.5) < 0.45), "rows": used.sum()}
    cure = (
        'Neither weight="overlap" nor weight="treated" mends that. Drop covariates that record '
        "the decision itself; if there are none, these data cannot answer."
    )
    found = Finding("overlap", "undermines", cause, cure, (column,), OverlapWarning, "decided")
    return replace(found, figures=figures)


def _poor_overlap(fitted: Fitted, poor: list[Support]) -> Finding:
    """The finding that part of the population rests on one member or none, in the worst arm."""
    support, step, rows = poor[0], poor[0].step, fitted.rows
    kind, opening = _KINDS[step.step]
    if step.step == "treatment" and rows.randomised and rows.propensity is None:
        opening = "Some fitted chances are extreme"
    membership, figures = _MEMBERSHIP[step.step], _figures(fitted, support)
    if support.extrapolates:
        part = support.unreached
        whole = "the population" if kind == "overlap" else "an arm"
        problem = (
            f"{{unreached_share:.0%}} of {whole} ({{unreached:,}} rows) are less likely to be "
            f"{membership} than anyone who is, so their outcomes are extrapolated."
        )
    else:
        part = step.chance <= step.chance[step.members & (rows.weight > 0)].min()
        problem = f"of those {membership}, one carries {{largest_share:.0%}} of the weight."
    column = most_different_column(rows, part, step.target > 0)
    where = "" if column is None else " The column that most sets them apart is {columns[0]!r}."
    return Finding(
        kind=kind,
        severity="undermines",
        template=f"{opening}: {problem}{where}{_counts(figures)}",
        cure=_cure(fitted, poor),
        columns=() if column is None else (column,),
        category=OverlapWarning,
        about=(step.step, fitted.estimand.weight.name),
        figures=figures,
    )


def _heavy_weights(fitted: Fitted, heavy: list[Support]) -> Finding:
    """The caution that inverse weights are large, in the worst arm."""
    support, step = heavy[0], heavy[0].step
    membership, figures = _MEMBERSHIP[step.step], _figures(fitted, support)
    cause = f"Some rows have little chance of being {membership}, so estimates may be unstable."
    if support.size_after < support.size / 2:
        cause += (
            " Weighting takes the effective size of those who are from {size:,.0f} to "
            "{size_after:,.0f}."
        )
    return Finding(
        kind="heavy_weights",
        severity="caution",
        template=cause + _counts(figures),
        cure=_cure(fitted, heavy),
        category=OverlapWarning,
        about=(step.step, fitted.estimand.weight.name),
        figures=figures,
    )


def _figures(fitted: Fitted, support: Support) -> dict[str, Any]:
    """The support in numbers, with a count in place of each mask."""
    step = support.step
    return {
        "arm": fitted.rows.arm_labels[step.arm or 0],
        "rows": np.count_nonzero(step.target * fitted.rows.weight),
        "unreached": support.unreached.sum(),
        "unreached_share": support.unreached_share,
        "largest_share": support.largest_share,
        "size": support.size,
        "size_after": support.size_after,
        "extreme": support.extreme.sum(),
        "extreme_members": np.sum(support.extreme & step.members),
        "clipped": support.clipped.sum(),
        "clip": fitted.plan.clip,
    }


def _counts(figures: dict[str, Any]) -> str:
    """A sentence that counts the extreme weights and the clipped chances, if there are any."""
    clauses = "; ".join(clause for name, clause in _COUNTS.items() if figures[name])
    return f" Of {{rows:,}} rows, {clauses}." if clauses else ""


def _cure(fitted: Fitted, lacking: list[Support]) -> str:
    """What to try. Another weight is suggested only if it does without the lacking arms' rows."""
    step = lacking[0].step.step
    if step != "treatment":
        return _CURES[step]
    rows, current = fitted.rows, fitted.estimand.weight.name
    if rows.trial is not None or (rows.randomised and rows.propensity is None):
        return GIVE_CHANCES
    arms = {support.step.arm for support in lacking}
    cures, futile = [], ""
    if current != "overlap":
        cures.append('the overlap weight, weight="overlap", asks only about comparable people')
    if current not in ("overlap", "treated", "controls"):
        if 0 in arms:
            futile = ' weight="treated" will not help, since some of the treated lack controls.'
        elif rows.n_arms > 2:
            cures.append('that arm and the control alone can take weight="treated"')
        else:
            cures.append('weight="treated" needs only controls who are like the treated')
        if rows.n_arms == 2 and arms == {0}:
            cures.append('weight="controls" asks about the untreated')
    if rows.propensity is None and not fitted.plan.calibrates:
        cures.append("calibrate=True bounds the inverse weights that come from a model")
    if fitted.plan.clip > NOTABLE_CLIP:
        cures.append("a smaller clip moves fewer chances")
    others = f" Otherwise: {'; '.join(cures)}." if cures else ""
    return f"Leave out the kinds of people who seldom or never get that arm.{others}{futile}"
