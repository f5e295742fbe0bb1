"""Whether every part of the target population has rows that speak for it.

Weights are judged against their arm's own mean, and shares against its effective size. So a small
arm, sample weights and clusters raise no alarm by themselves.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orthocate._estimands.overlap import Reweighting
from orthocate._fitting.record import Fitted
from orthocate._inference.diagnostics import most_different_column
from orthocate._inputs.rows import Rows, cluster_correlation, effective_size, expected_members, kish
from orthocate._types import Array
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Finding

# The covariates decide the treatment if they leave less than this share of its variance.
_LEAST_UNEXPLAINED = 0.15
# Of the target population. A part below the first never matters, and one above the second does.
_NOTABLE_SHARE, _LARGE_SHARE = 0.02, 0.1
# A part that would hold this many members, were they spread evenly, is not empty by chance.
_EXPECTED_MEMBERS = 10
# One member may carry the first share of its arm with a caution, and the second not at all.
_HEAVY_MEMBER, _DECISIVE_MEMBER = 0.1, 0.2
# An inverse weight over its arm's mean.
_EXTREME_WEIGHT = 50
# Weights are heavy if they leave under this share of an arm's effective size, and under this many.
_HEAVY_LOSS, _AMPLE_SIZE = 0.1, 100
_NOTABLE_CLIP = 1e-4

# By step: the finding's kind, its opening, and what makes a member.
_WORDS = {
    "treatment": ("overlap", "Poor overlap", "in the arm {arm!r}"),
    "participation": ("overlap", "Poor overlap in the chance of participation", "in the trial"),
    "observation": (
        "missing_outcomes",
        "Poor overlap in the chance of being observed",
        "observed in the arm {arm!r}",
    ),
    "follow-up": (
        "follow_up",
        "Too little follow-up",
        "followed to the horizon in the arm {arm!r}",
    ),
}
_WHOSE = {
    "treatment": "the population",
    "participation": "the population",
    "observation": "an arm",
    "follow-up": "an arm",
}
_CURES = {
    "participation": "Leave out the non-participants who are unlike anyone in the trial.",
    "observation": "Leave out the kinds of people whose outcome is almost never observed.",
    "follow-up": "Choose an earlier horizon, or leave out the late entrants.",
}


def check_overlap(fitted: Fitted) -> list[Finding]:
    """At most one finding for each step of the reweighting, about the arm that fares worst."""
    steps = fitted.estimand.reweightings(fitted.rows, fitted.nuisances, fitted.details)
    found = []
    for name in _WORDS:
        own = [step for step in steps if step.step == name]
        supports = [_Support.of(step, fitted.rows, fitted.plan.clip) for step in own]
        supports.sort(key=lambda support: support.unsupported_share, reverse=True)
        if name == "treatment" and (decided := [s for s in own if _is_decided(s, fitted.rows)]):
            found.append(_no_overlap(fitted, decided[0]))
        elif poor := [support for support in supports if support.is_poor]:
            found.append(_poor_overlap(fitted, poor))
        elif heavy := [support for support in supports if support.is_heavy]:
            found.append(_heavy_weights(fitted, heavy))
    return found


@dataclass(frozen=True)
class _Support:
    """How well the members of one reweighting cover its target population.

    `unreached` marks the rows less likely to be members than any member, which rest on the outcome
    model alone. `largest_share` is the most that one member with a large inverse weight carries.
    `size` and `size_after` are the members' effective size before and after this step. `extreme`
    marks the rows whose inverse weight would be extreme.
    """

    step: Reweighting
    unreached: Array
    unreached_share: float
    expected_in_unreached: float
    largest_share: float
    size: float
    size_after: float
    extreme: Array
    extreme_share: float
    clipped: Array

    @classmethod
    def of(cls, step: Reweighting, rows: Rows, clip: float) -> Self:
        before = rows.weight * step.earlier
        target = before * step.target
        counted, members = target > 0, step.members & (before > 0)
        chance = np.maximum(step.chance, 1e-12)
        unreached = counted & (chance < chance[members].min(initial=np.inf))
        weight = target / chance * members
        # Were the covariates to play no part, each member would have this inverse weight.
        usual = target.sum() / (before[members].sum() or np.nan)
        extreme = counted & (step.target / chance > _EXTREME_WEIGHT * usual)
        heavy = weight * (step.target / chance > _EXPECTED_MEMBERS * usual)
        at_clip = counted & (step.chance <= clip * (1 + 1e-6))
        # Clusters count as units where they become members as wholes.
        whole = cluster_correlation(step.members - chance, rows.weight * counted, rows.groups)
        groups = rows.groups if whole else None
        size = _size(before * members, groups, whole)
        return cls(
            step,
            unreached,
            target[unreached].sum() / target.sum(),
            expected_members(unreached, members, target, size, groups),
            (heavy if groups is None else np.bincount(groups, heavy)).max() / (weight.sum() or 1),
            size,
            _size(weight, groups, whole),
            extreme,
            target[extreme].sum() / target.sum(),
            at_clip if clip > _NOTABLE_CLIP else at_clip & extreme,
        )

    @property
    def unsupported_share(self) -> float:
        """The largest part of the target population that rests on one member or none."""
        return max(self.unreached_share, self.largest_share)

    @property
    def extrapolates(self) -> bool:
        # An error of one standard deviation in a share of 2 / √n is two standard errors.
        least = np.clip(2 / np.sqrt(self.size_after or 1), _NOTABLE_SHARE, _LARGE_SHARE)
        return bool(self.unreached_share > least and self.expected_in_unreached > _EXPECTED_MEMBERS)

    def one_carries(self, share: float) -> bool:
        return self.largest_share > max(share, _EXPECTED_MEMBERS / (self.size or 1))

    @property
    def is_poor(self) -> bool:
        handful = self.size_after < min(_HEAVY_LOSS * self.size, _EXPECTED_MEMBERS)
        return self.extrapolates or self.one_carries(_DECISIVE_MEMBER) or handful

    @property
    def is_heavy(self) -> bool:
        collapsed = self.size_after < min(_HEAVY_LOSS * self.size, _AMPLE_SIZE)
        extreme = self.extreme_share > _NOTABLE_SHARE or bool(self.clipped.any())
        return collapsed or extreme or self.one_carries(_HEAVY_MEMBER)


def _size(weight: Array, groups: Array | None, correlation: float) -> float:
    if groups is None or not weight.any():
        return kish(weight)
    return float(effective_size(np.zeros(len(weight), dtype=int), weight, groups, correlation)[0])


def _is_decided(step: Reweighting, rows: Rows) -> bool:
    """By the Brier score, out of fold, so that an overconfident model decides nothing."""
    weight = rows.weight * ~np.isnan(rows.treatment)
    share = np.average(step.members, weights=weight)
    unexplained = np.average((step.members - step.chance) ** 2, weights=weight)
    return bool(unexplained < _LEAST_UNEXPLAINED * share * (1 - share))


def _no_overlap(fitted: Fitted, step: Reweighting) -> Finding:
    rows = fitted.rows
    used = (rows.weight > 0) & ~np.isnan(rows.treatment)
    column = most_different_column(rows, step.members, used)
    return Finding(
        "overlap",
        "undermines",
        f"Almost no overlap: the covariates, above all {column!r}, nearly decide the treatment. "
        f"Only {np.sum(np.abs(step.chance[used] - 0.5) < 0.45):,} of {used.sum():,} rows have a "
        "propensity from 0.05 to 0.95.",
        'Neither weight="overlap" nor weight="treated" mends that. Drop covariates that record '
        "the decision itself; if there are none, these data cannot answer.",
        (column,),
        OverlapWarning,
        about="decided",
    )


def _poor_overlap(fitted: Fitted, poor: list[_Support]) -> Finding:
    support, step, rows = poor[0], poor[0].step, fitted.rows
    kind, opening, _ = _WORDS[step.step]
    if support.extrapolates:
        part = support.unreached
        problem = (
            f"{support.unreached_share:.0%} of {_WHOSE[step.step]} ({part.sum():,} rows) are less "
            f"likely to be {_membership(step, rows)} than anyone who is, so their outcomes are "
            "extrapolated."
        )
    else:
        part = step.chance <= step.chance[step.members & (rows.weight > 0)].min()
        problem = (
            f"of those {_membership(step, rows)}, one carries {support.largest_share:.0%} of the "
            "weight."
        )
    column = most_different_column(rows, part, step.target > 0)
    where = "" if column is None else f" The column that most sets them apart is {column!r}."
    return Finding(
        kind,
        "undermines",
        f"{opening}: {problem}{where}{_counts(fitted, support)}",
        _cure(fitted, poor),
        () if column is None else (column,),
        OverlapWarning,
        about=(step.step, fitted.estimand.weight.name),
    )


def _heavy_weights(fitted: Fitted, heavy: list[_Support]) -> Finding:
    support, step = heavy[0], heavy[0].step
    sizes = ""
    if support.size_after < support.size / 2:
        sizes = (
            f" Weighting takes the effective size of those who are from {support.size:,.0f} to "
            f"{support.size_after:,.0f}."
        )
    return Finding(
        "heavy_weights",
        "caution",
        f"Some rows have little chance of being {_membership(step, fitted.rows)}, so estimates "
        f"may be unstable.{sizes}{_counts(fitted, support)}",
        _cure(fitted, heavy),
        category=OverlapWarning,
        about=(step.step, fitted.estimand.weight.name),
    )


def _membership(step: Reweighting, rows: Rows) -> str:
    return _WORDS[step.step][2].format(arm=rows.arm_labels[step.arm or 0])


def _counts(fitted: Fitted, support: _Support) -> str:
    counts = []
    if support.extreme.any():
        counts.append(
            f"{support.extreme.sum():,} have a chance so small that their inverse weight would be "
            f"over {_EXTREME_WEIGHT} times the mean, and "
            f"{np.sum(support.extreme & support.step.members):,} carry such a weight"
        )
    if support.clipped.any():
        counts.append(f"{support.clipped.sum():,} were clipped at {fitted.plan.clip:g}")
    return (
        f" Of {np.count_nonzero(support.step.target * fitted.rows.weight):,} rows, {'; '.join(counts)}."
        if counts
        else ""
    )


def _cure(fitted: Fitted, lacking: list[_Support]) -> str:
    """Only the populations that avoid the arms that are lacking."""
    if (step := lacking[0].step.step) != "treatment":
        return _CURES[step]
    rows, current = fitted.rows, fitted.estimand.weight.name
    if rows.trial is not None:
        return "Pass the trial's known chances as propensity=."
    arms, cures, futile = {support.step.arm for support in lacking}, [], ""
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
    if fitted.plan.clip > _NOTABLE_CLIP:
        cures.append("a smaller clip moves fewer chances")
    others = f" Otherwise: {'; '.join(cures)}." if cures else ""
    return f"Leave out the kinds of people who seldom or never get that arm.{others}{futile}"
