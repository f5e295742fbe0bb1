"""Measures of overlap: whether every part of the target population has comparable members.

A member is a row that passed one step of the reweighting: it is in the arm, say, or has an outcome.

Weights are judged against their arm's own mean, and shares against its effective size. So a small
arm, sample weights and clusters raise no alarm by themselves.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orthocate._estimands.overlap import EXPECTED_UNITS, Reweighting, expected_members
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Sampling, kish

# The covariates decide the treatment if they leave less than this share of its variance.
_LEAST_UNEXPLAINED = 0.15
# Shares of the target population. A part below the first never matters; one above the second does.
_NOTABLE_SHARE, _LARGE_SHARE = 0.02, 0.1
# One member's share of its arm's weight. Above the first is a caution; the second undermines.
_HEAVY_MEMBER, _DECISIVE_MEMBER = 0.1, 0.2
# Inverse weights, as multiples of their arm's mean.
_LARGE_WEIGHT, EXTREME_WEIGHT = 10, 50
# Weighting has collapsed an arm if it leaves less than this share of the effective size.
_COLLAPSED_SHARE = 0.1
# If what it leaves is below the first size, that is a caution; below the second, it undermines.
_AMPLE_SIZE, _TINY_SIZE = 100, 10
# Up to this `clip`, clipping is only a guard against dividing by zero.
NOTABLE_CLIP = 1e-4


@dataclass(frozen=True)
class Support:
    """How well the members of one reweighting cover its target population.

    Attributes
    ----------
    unreached, unreached_share, expected_in_unreached
        A mask of the rows less likely to be members than any member, which rest on the outcome
        model alone; their share of the population; and the members that an even spread gives them.
    largest_share
        The largest share of the weight that one member with a large inverse weight carries. A
        cluster is one member, if clusters become members as wholes.
    size, size_after
        The members' effective size, before and after this step's inverse weights.
    extreme, extreme_share
        A mask of the rows whose inverse weight would be extreme, and their share of the population.
    clipped
        A mask of the rows whose chance was clipped, where that matters.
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
        in_target = target > 0
        members = step.members & (before > 0)
        chance = np.maximum(step.chance, 1e-12)
        after = target / chance * members
        unreached = in_target & (chance < chance[members].min(initial=np.inf))
        # Were the covariates to play no part, each member would have this inverse weight.
        usual = target.sum() / (before[members].sum() or np.nan)
        extreme = in_target & (step.target / chance > EXTREME_WEIGHT * usual)
        large = np.where(step.target / chance > _LARGE_WEIGHT * usual, after, 0)
        at_clip = in_target & (step.chance <= clip * (1 + 1e-6))
        # Clusters count as units where they become members as wholes.
        correlation = rows.sampling.weighted(rows.weight * in_target).correlation(
            step.members - chance
        )
        units = rows.sampling if correlation else rows.sampling.unclustered()
        largest = units.totals(large).max()
        size = _size(units.weighted(before * members), correlation)
        return cls(
            step=step,
            unreached=unreached,
            unreached_share=target[unreached].sum() / target.sum(),
            expected_in_unreached=expected_members(
                unreached, members, size, units.weighted(target)
            ),
            largest_share=largest / (after.sum() or 1),
            size=size,
            size_after=_size(units.weighted(after), correlation),
            extreme=extreme,
            extreme_share=target[extreme].sum() / target.sum(),
            clipped=at_clip if clip > NOTABLE_CLIP else at_clip & extreme,
        )

    @property
    def extrapolates(self) -> bool:
        """Whether the unreached part is large enough to matter, and is not empty by chance."""
        # An error of one standard deviation in a share of 2 / √n is two standard errors.
        least = np.clip(2 / np.sqrt(self.size_after or 1), _NOTABLE_SHARE, _LARGE_SHARE)
        return bool(self.unreached_share > least and self.expected_in_unreached > EXPECTED_UNITS)

    @property
    def is_poor(self) -> bool:
        """Whether overlap is so poor that it undermines the estimates."""
        return self.extrapolates or self._one_carries(_DECISIVE_MEMBER) or self._shrunk(_TINY_SIZE)

    @property
    def is_heavy(self) -> bool:
        """Whether the weights are so unequal that the estimates may be unstable."""
        extreme = self.extreme_share > _NOTABLE_SHARE or bool(self.clipped.any())
        return extreme or self._one_carries(_HEAVY_MEMBER) or self._shrunk(_AMPLE_SIZE)

    def _one_carries(self, share: float) -> bool:
        """Whether one member carries more than that share, and many times an even share."""
        return self.largest_share > max(share, _LARGE_WEIGHT / (self.size or 1))

    def _shrunk(self, size: float) -> bool:
        """Whether weighting has collapsed the effective size, to less than `size`."""
        return self.size_after < min(_COLLAPSED_SHARE * self.size, size)


def _size(sampling: Sampling, correlation: float) -> float:
    """Kish's effective size, allowing for this correlation within clusters."""
    if not correlation or not sampling.weight.any():
        return kish(sampling.weight)
    return float(sampling.effective_sizes(np.zeros(len(sampling.weight), int), correlation)[0])


def is_decided(step: Reweighting, rows: Rows) -> bool:
    """Whether the covariates nearly decide who is a member.

    The out-of-fold Brier score judges that, so a model that is merely overconfident does not count.
    """
    weight = rows.weight * ~np.isnan(rows.treatment)
    share = np.average(step.members, weights=weight)
    unexplained = np.average((step.members - step.chance) ** 2, weights=weight)
    return bool(unexplained < _LEAST_UNEXPLAINED * share * (1 - share))
