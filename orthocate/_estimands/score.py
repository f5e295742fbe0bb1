"""The four arrays behind every estimand."""

from dataclasses import dataclass

import numpy as np

from orthocate._types import Array


@dataclass(frozen=True)
class Score:
    """Per row: the plug-in m, correction c, weight λ and curvature ρ.

    c is the row's residual times `residual_weight`.
    """

    plug_in: Array
    correction: Array
    weight: Array
    curvature: Array
    residual_weight: Array

    def take(self, at: Array) -> "Score":
        return Score(**{name: values[at] for name, values in vars(self).items()})

    @property
    def residual(self) -> Array:
        return self.correction / np.where(self.residual_weight == 0, np.inf, self.residual_weight)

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
