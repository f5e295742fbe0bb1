"""Warning where large inverse weights or clipping affect a result."""

import numpy as np

from orthocate._estimands.score import inside
from orthocate._estimands.weights import Weight
from orthocate._types import Array
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import warn

_LARGE = 100
# A region without one arm shows no large weight; its effect is extrapolated instead.
_EXTRAPOLATED_SHARE = 0.02
_NOTABLE_CLIP = 1e-4


def check_overlap(
    weight: Weight,
    treatment: Array,
    propensity: Array,
    clip: float,
    arms: tuple[int, ...],
    *,
    name: str = "propensity",
    cure: str = "The overlap weight (RLearner, or weight='overlap') needs no inverse weights.",
) -> None:
    """`propensity` is before clipping, and the score divides by the chance of each of `arms`."""
    clipped = np.clip(propensity, clip, 1 - clip)
    used = inside(clipped)
    relative = weight(used) / weight(np.linspace(0.001, 0.999, 101)).max()
    realised = potential = np.zeros(len(used), dtype=bool)
    for arm in arms:
        large = relative / (used if arm == 1 else 1 - used) > _LARGE
        realised, potential = realised | (large & (treatment == arm)), potential | large
    moved = np.abs(clipped - propensity) > np.where(potential, 0, _NOTABLE_CLIP)
    if realised.any() or moved.any() or potential.mean() > _EXTRAPOLATED_SHARE:
        warn(
            f"Poor overlap in the {name} ({weight.name} weight): of {len(used)} rows, "
            f"{potential.sum()} have an extreme value, {realised.sum()} carry an inverse weight "
            f"above {_LARGE}, and {moved.sum()} were clipped at {clip:g}. Estimates may be "
            f"unstable and intervals too narrow. {cure}",
            OverlapWarning,
            about=(name, weight.name),
        )
