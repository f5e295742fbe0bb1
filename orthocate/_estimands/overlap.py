"""Warning where large inverse weights or clipping affect a result."""

import numpy as np

from orthocate._estimands.score import inside
from orthocate._inputs.rows import cluster_correlation
from orthocate._types import Array
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import warn

# A region without one arm shows no large weight; its effect is extrapolated instead.
_EXTRAPOLATED_SHARE = 0.02
_BEYOND_SHARE = 0.15
_BEYOND_CHANCE = 10
_NOTABLE_CLIP = 1e-4
# The share of the treatment's variance that the covariates must leave unexplained.
_LEAST_DOUBT = 0.15


def check_overlap(
    relative: Array | float,
    chances: list[Array],
    members: list[Array],
    clip: float,
    *,
    name: str,
    cure: str,
    large: float = 100,
    groups: Array | None = None,
) -> None:
    """The score divides λ, which is `relative` to its largest, by each chance on its members.

    The chances are before clipping.
    """
    raw = np.array(chances)
    clipped = np.clip(raw, clip, 1 - clip)
    extreme = relative / inside(clipped) > large
    for its_extreme, chance, own in zip(extreme, clipped, members, strict=True):
        # A model may smooth over a region without the arm, but it still ranks that region last.
        beyond = chance < chance[own].min(initial=1)
        share = np.average(beyond, weights=np.broadcast_to(relative, len(own)) + 1e-300)
        whole = cluster_correlation(own - chance, np.ones(len(own)), groups)
        units = len(np.unique(groups[own])) if whole and groups is not None else own.sum()
        its_extreme |= beyond & (share > _BEYOND_SHARE and share * units > _BEYOND_CHANCE)
    realised, potential = (extreme & members).any(axis=0), extreme.any(axis=0)
    moved = (np.abs(clipped - raw) > np.where(potential, 0, _NOTABLE_CLIP)).any(axis=0)
    if realised.any() or moved.any() or potential.mean() > _EXTRAPOLATED_SHARE:
        warn(
            f"Poor overlap in the {name}: of {len(moved)} rows, {potential.sum()} have an extreme "
            f"value, {realised.sum()} carry an inverse weight above {large:g}, and {moved.sum()} "
            f"were clipped at {clip:g}. Estimates may be unstable and intervals too narrow. {cure}",
            OverlapWarning,
            about=name,
        )


def is_decided(chance: Array, members: Array) -> bool:
    """Whether the covariates nearly decide who is in this arm, which no weight can mend."""
    decided = np.mean(chance * (1 - chance)) < _LEAST_DOUBT * members.var()
    if decided:
        warn(
            "Almost no overlap: the covariates nearly decide the treatment, and only "
            f"{np.sum(np.abs(chance - 0.5) < 0.45)} of {len(chance)} rows have a propensity from "
            "0.05 to 0.95. The estimate rests on those or on extrapolation, even with the overlap "
            "weight. Drop covariates that record the decision itself; if there are none, these "
            "data cannot answer.",
            OverlapWarning,
            about="decided",
        )
    return bool(decided)
