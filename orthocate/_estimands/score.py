"""The few arrays to which every estimand comes down."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orthocate._types import Array

# The least that any probability, or its complement, may be where it is divided by.
NEAR_ZERO = 1e-12


@dataclass(frozen=True)
class Score:
    """An estimand's score, row by row. The loss of a function g is Σ (ρ g² − 2ψ g) / Σ λ.

    Attributes
    ----------
    plug_in : array
        m, what the outcome models alone would say.
    correction : array
        c, the row's residual times `residual_weight`.
    weight : array
        λ, the weight of the row's covariates in the target population.
    curvature : array
        ρ, the row's weight in the loss. It can be zero or negative; its mean given X is λ.
    residual_weight : array
        The inverse chance of the row's arm and of having an outcome, with the arm's sign in the
        estimand. It is 0 for a row whose outcome is not used.
    """

    plug_in: Array
    correction: Array
    weight: Array
    curvature: Array
    residual_weight: Array

    @staticmethod
    def combine(scores: Sequence["Score"], factors: Iterable[float | Array]) -> "Score":
        """The sum of one population's scores, each times a number, or a number for each row."""
        terms = list(zip(scores, factors, strict=True))
        sums = {
            name: np.sum([factor * getattr(score, name) for score, factor in terms], axis=0)
            for name in ("plug_in", "correction", "residual_weight")
        }
        return replace(scores[0], **sums)

    def take(self, at: Array | slice) -> "Score":
        """The score of those rows."""
        return Score(**{name: values[at] for name, values in vars(self).items()})

    @property
    def residual(self) -> Array:
        """The outcome less its prediction; 0 for a row whose outcome is not used."""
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
    """Move exact 0 and 1 inward, so that λc takes its limit where λ cancels c's denominator."""
    return np.clip(probability, NEAR_ZERO, 1 - NEAR_ZERO)
