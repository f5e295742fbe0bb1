"""What a weighted regression's rows say about its coefficients, allowing for their noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import nnls

from orthocate._types import Array
from superlearn.toolkit import Sampling

ROWS_AT_ONCE = 20_000
# Without any noise the likelihood would be infinite, so this share of the outcome counts as noise.
_LEAST_NOISE = 1e-3


@dataclass(frozen=True)
class Regression:
    """An `outcome`, its noise in `residual`, and the `sampling` that has its weights."""

    outcome: Array
    residual: Array
    sampling: Sampling

    @classmethod
    def of(cls, outcome: Array, sampling: Sampling, explained: Array | None = None) -> Self:
        """With the residual that is left by the best blend of the predictions in `explained`."""
        weight = sampling.weight
        mean = np.average(outcome[weight > 0], weights=weight[weight > 0])
        centred, root = np.where(weight > 0, outcome - mean, 0), np.sqrt(weight)
        residual = centred
        if explained is not None:
            explained = explained - np.average(explained, axis=0, weights=weight)
            unit = np.abs(centred).max() or 1
            slopes, _ = nnls(explained * root[:, None] / unit, centred * root / unit)
            residual = centred - explained @ slopes
        if weight @ centred**2 <= (1e-12 * mean) ** 2 * weight.sum():  # only rounding error varies
            residual = np.zeros(len(weight))
        elif weight @ residual**2 < _LEAST_NOISE**2 * weight @ centred**2:
            residual = _LEAST_NOISE * centred
        return cls(mean + centred, residual, sampling)

    @property
    def weight(self) -> Array:
        return self.sampling.weight

    def mean(self, values: Array) -> float:
        return float(self.weight @ values / self.weight.sum())


@dataclass(frozen=True)
class Moments:
    """Of centred features F with weights W: `gram` is FᵀWF, and `cross` is FᵀWy.

    `sandwich` is the variance of `cross`, summed within clusters. `centre` has F's means.
    """

    gram: Array
    cross: Array
    sandwich: Array
    centre: Array

    @classmethod
    def of(cls, regression: Regression, features: Callable[[Array], Array]) -> Self:
        """`features` gives the rows at some positions, since all at once may not fit in memory."""
        outcome = regression.outcome - regression.mean(regression.outcome)
        gram = cross = sandwich = np.zeros(())
        for at, part in regression.sampling.parts(1 + len(outcome) // ROWS_AT_ONCE):
            matrix = np.column_stack([np.ones(len(at)), features(at)])
            weighted = matrix * part.weight[:, None]
            gram, cross = gram + weighted.T @ matrix, cross + outcome[at] @ weighted
            sandwich = sandwich + part.sandwich(weighted * regression.residual[at, None])
        centre = gram[0, 1:] / gram[0, 0]
        centring = np.column_stack([-centre, np.eye(len(centre))])
        return cls(
            centring @ gram @ centring.T, centring @ cross, centring @ sandwich @ centring.T, centre
        )

    @property
    def dispersion(self) -> float:
        """The one factor by which `gram` comes nearest to `sandwich`: the mean design effect."""
        varies = self.gram.diagonal() > 1e-12 * self.gram.max()
        ratios = self.sandwich.diagonal()[varies] / self.gram.diagonal()[varies]
        return float(ratios.sum() / max(len(ratios), 1))

    def likelihood(self) -> tuple[Array, Array]:
        """The information and the score at zero, if `cross` is normal around `gram` times β.

        Its variance is taken halfway between the sandwich, which is noisy, and a multiple of
        `gram`. So a pattern that rests on a few outlying rows or clusters counts for less.
        """
        variance = (self.sandwich + self.dispersion * self.gram) / 2
        ridge = 1e-7 * variance.diagonal() + 1e-12 * variance.max()  # features may be collinear
        sensitivity = np.linalg.solve(variance + np.diag(ridge), self.gram).T
        information = sensitivity @ self.gram
        return information + 1e-7 * np.diag(information.diagonal()), sensitivity @ self.cross
