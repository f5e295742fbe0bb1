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
# The share of the treatment's variance that the covariates must leave unexplained.
_LEAST_DOUBT = 0.15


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
    spread = treatment.mean() * (1 - treatment.mean())
    if np.mean(used * (1 - used)) < _LEAST_DOUBT * spread:
        warn(
            f"Almost no overlap: by the {name}, the covariates nearly decide it, and only "
            f"{np.sum(np.abs(used - 0.5) < 0.45)} of {len(used)} rows lie between 0.05 and 0.95. "
            "The estimate rests on those few or on extrapolation, under any weight. Drop "
            "covariates that record the decision itself; otherwise these data cannot answer.",
            OverlapWarning,
            about=(name, "decided"),
        )
    elif realised.any() or moved.any() or potential.mean() > _EXTRAPOLATED_SHARE:
        warn(
            f"Poor overlap in the {name} ({weight.name} weight): of {len(used)} rows, "
            f"{potential.sum()} have an extreme value, {realised.sum()} carry an inverse weight "
            f"above {_LARGE}, and {moved.sum()} were clipped at {clip:g}. Estimates may be "
            f"unstable and intervals too narrow. {cure}",
            OverlapWarning,
            about=(name, weight.name),
        )
