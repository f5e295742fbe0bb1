"""The weights of a stack's candidates, from the orthogonal loss of their held-out predictions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import nnls

from orthocate._fitting.record import Fitted
from orthocate._types import Array

# A candidate gets no weight unless its gain exceeds so many standard errors.
_LEAST_Z = 2.0
# Beyond that, a gain of z standard errors loses the share (_LEAST_Z / z) to this power.
_SHRINKAGE_POWER = 6
# Candidates shrink their own variation, so their weights may sum to about this much over one.
_EXCESS_DEVIATION = 0.15
# The prior on the orthogonal regression's share of the two weights. Where the loss cannot tell it
# from the outcome models, it is the safer, but the less so the quieter the outcome is.
_PRIOR_SHARE = 0.85
_PRIOR_SHARE_WITHOUT_NOISE = 0.35
_PRIOR_DEVIATION = 0.3


@dataclass(frozen=True)
class HeldOutLoss:
    """The loss Σ (ρ g² − 2ψ g) of the mixtures g = average + Σ wⱼ gⱼ of centred candidates gⱼ.

    It exceeds that of the `average` alone by wᵀ·gram·w − 2·gainᵀw. `error` holds the standard
    errors of `gain`. The candidates are the orthogonal regression and the outcome models, in order.
    """

    average: float
    gram: Array
    gain: Array
    error: Array

    @classmethod
    def of(cls, fitted: Fitted, held_out: Array, folds: Array) -> Self:
        """From a column of out-of-fold predictions for each candidate."""
        rows, score = fitted.rows, fitted.score
        population, curvature = rows.weight * score.weight, rows.weight * score.curvature
        average = rows.weight @ score.psi / curvature.sum()
        residual = rows.weight * score.psi - curvature * average
        g = _centred_by_fold(held_out, folds, population)
        if (curvature < 0).any():  # the loss need not then be convex, and λ has the same mean as ρ
            curvature = population
        gram = g.T @ (g * curvature[:, None])
        gain = residual @ g
        # The sandwich variance, from each row's part of a gain once that candidate alone is fitted.
        slope = gain / np.where(gram.diagonal() > 0, gram.diagonal(), np.inf)
        influence = g * (residual[:, None] - curvature[:, None] * g * slope)
        variance = np.sum(influence**2, axis=0)
        if rows.groups is not None:
            by_group = [np.sum(np.bincount(rows.groups, column) ** 2) for column in influence.T]
            variance = np.maximum(variance, by_group)
        return cls(float(average), gram, gain, np.sqrt(variance))

    def weights(self, quietness: float = 0.0) -> Array:
        """The candidates' weights w ≥ 0. What they leave of one goes to the constant.

        The plain minimum would chase noise where the effect is constant, the more so as each
        candidate was tuned on these same folds. So weak candidates are dropped, the others' gains
        are shrunk, and the weights minimise

            loss / dispersion + ((w₁ − s Σw) / 0.3)² + (max(Σw − 1, 0) / 0.15)²,

        where the second term is there only if both candidates are left. The prior share s falls
        from 0.85 to 0.35 as the outcome's `quietness` rises from 0 to 1.
        """
        weights = np.zeros(len(self.gain))
        kept = np.flatnonzero((self.gain > _LEAST_Z * self.error) & (self.gram.diagonal() > 0))
        if not len(kept):
            return weights
        gram, gain, error = self.gram[np.ix_(kept, kept)], self.gain[kept], self.error[kept]
        gain = gain * (1 - (_LEAST_Z * error / gain) ** _SHRINKAGE_POWER)
        # This plays the part of a regression's residual variance. Without noise it would be 0.
        dispersion = max(error @ error / np.trace(gram), 1e-9 * np.trace(gram))
        share = _PRIOR_SHARE + quietness * (_PRIOR_SHARE_WITHOUT_NOISE - _PRIOR_SHARE)
        off_prior = np.array([1 - share, -share] if len(kept) == 2 else [0])
        precision = gram / dispersion + np.outer(off_prior, off_prior) / _PRIOR_DEVIATION**2
        # As non-negative least squares, with the constant's weight as one more unknown. The last
        # equation asks that all sum to one, which costs nothing unless the candidates' exceed it.
        root = np.linalg.cholesky(precision)
        design = np.column_stack([root.T, np.zeros(len(kept))])
        design = np.vstack([design, np.full(len(kept) + 1, 1 / _EXCESS_DEVIATION)])
        target = np.append(np.linalg.solve(root, gain / dispersion), 1 / _EXCESS_DEVIATION)
        weights[kept] = nnls(design, target)[0][:-1]
        return weights


def _centred_by_fold(held_out: Array, folds: Array, weight: Array) -> Array:
    """Each column less its mean in each fold; zero if only rounding error is left of it.

    A fold's mean prediction follows the noise in the other folds, and so runs against its own.
    """
    centred = np.zeros_like(held_out)
    for fold in np.unique(folds[weight > 0]):
        at = folds == fold
        centred[at] = held_out[at] - np.average(held_out[at], axis=0, weights=weight[at])
    constant = np.abs(centred).max(axis=0) <= 1e-9 * np.abs(held_out).max(axis=0)
    return np.where(constant, 0.0, centred)
