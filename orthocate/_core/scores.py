"""The four arrays behind every estimand. Pure functions of the data and the nuisances."""

from dataclasses import dataclass

import numpy as np

from orthocate._types import Array
from orthocate.weights import Weight


@dataclass(frozen=True)
class Score:
    """Per row: the plug-in m, correction c, weight λ and curvature ρ."""

    plug_in: Array
    correction: Array
    weight: Array
    curvature: Array

    @property
    def psi(self) -> Array:
        """ψ = λc + ρm."""
        return self.weight * self.correction + self.curvature * self.plug_in

    @property
    def pseudo_outcome(self) -> Array:
        """φ = ψ/ρ; NaN where ρ is zero."""
        curvature = np.where(self.curvature == 0, np.nan, self.curvature)
        return self.plug_in + self.weight * self.correction / curvature


def inside(probability: Array) -> Array:
    """Moves exact 0 and 1 inward, so that λc takes its limit where λ cancels c's denominator."""
    return np.clip(probability, 1e-12, 1 - 1e-12)


def arm_score(
    weight: Weight,
    treatment: Array,
    propensity: Array,
    means: dict[int, Array],
    residuals: dict[int, Array],
) -> Score:
    """The score of one arm's mean, or of arm 1 minus arm 0 if both are given.

    `residuals[a]` is what arm a's mean misses; it is read only on that arm's rows.
    """
    propensity = inside(propensity)
    plug_in, correction = _contrast(treatment, propensity, means, residuals)
    return Score(plug_in, correction, weight(propensity), weight._curvature(treatment, propensity))


def _contrast(
    treatment: Array, propensity: Array, means: dict[int, Array], residuals: dict[int, Array]
) -> tuple[Array, Array]:
    plug_in, correction = np.zeros(len(treatment)), np.zeros(len(treatment))
    for arm, mean in means.items():
        sign = -1 if arm == 0 and len(means) == 2 else 1
        chance = propensity if arm == 1 else 1 - propensity
        plug_in += sign * mean
        correction += sign * np.where(treatment == arm, residuals[arm], 0) / chance
    return plug_in, correction


def transport_score(
    trial: Array,
    participation: Array,
    treatment: Array,
    propensity: Array,
    means: dict[int, Array],
    residuals: dict[int, Array],
) -> Score:
    """As `arm_score`, for the non-participants, whose treatment is NaN."""
    participation = inside(participation)
    plug_in, correction = _contrast(treatment, inside(propensity), means, residuals)
    return Score(plug_in, correction / participation, 1 - participation, 1 - trial)


def psdr_score(treatment: Array, y: Array, q0: Array) -> Score:
    """The paper's psDR loss, which leaves out the controls and so is not orthogonal."""
    return Score(y - q0, np.zeros(len(y)), treatment, treatment)
