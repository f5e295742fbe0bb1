"""Measuring whether every part of the target population has rows that speak for it.

Weights are judged against their arm's own mean, and shares against its effective size. So a small
arm, sample weights and clusters raise no alarm by themselves.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orthocate._estimands.overlap import Reweighting
from orthocate._inputs.rows import Rows, cluster_correlation, effective_size, expected_members, kish
from orthocate._types import Array

# The covariates decide the treatment if they leave less than this share of its variance.
_LEAST_UNEXPLAINED = 0.15
# Of the target population. A part below the first never matters, and one above the second does.
_NOTABLE_SHARE, _LARGE_SHARE = 0.02, 0.1
# A part that would hold this many members, were they spread evenly, is not empty by chance.
_EXPECTED_MEMBERS = 10
# One member may carry the first share of its arm with a caution, and the second not at all.
_HEAVY_MEMBER, _DECISIVE_MEMBER = 0.1, 0.2
# Inverse weights, over their arm's mean.
_LARGE_WEIGHT, EXTREME_WEIGHT = 10, 50
# Weights are heavy if they leave under this share of an arm's effective size, and under this many.
_HEAVY_LOSS, _AMPLE_SIZE = 0.1, 100
NOTABLE_CLIP = 1e-4


@dataclass(frozen=True)
class Support:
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
        extreme = counted & (step.target / chance > EXTREME_WEIGHT * usual)
        heavy = weight * (step.target / chance > _LARGE_WEIGHT * usual)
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
            at_clip if clip > NOTABLE_CLIP else at_clip & extreme,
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


def is_decided(step: Reweighting, rows: Rows) -> bool:
    """By the Brier score, out of fold, so that an overconfident model decides nothing."""
    weight = rows.weight * ~np.isnan(rows.treatment)
    share = np.average(step.members, weights=weight)
    unexplained = np.average((step.members - step.chance) ** 2, weights=weight)
    return bool(unexplained < _LEAST_UNEXPLAINED * share * (1 - share))
