"""The weights of a stack's candidates, from the orthogonal loss of their held-out predictions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import nnls

from orthocate._fitting.record import Fitted
from orthocate._types import Array

# A candidate needs this z for any weight. Beyond it, the toll falls with z's sixth power.
_LEAST_Z = 2.0
# Candidates shrink their own variation, so their weights may sum to about this much over one.
_STRETCH = 0.15
# The prior shares of the orthogonal regression and the outcome models, and their deviation. Where
# the loss cannot tell the two apart, the first is safer.
_PRIOR = np.array([0.85, 0.15])
_PRIOR_DEVIATION = 0.3


@dataclass(frozen=True)
class HeldOutLoss:
    """Weights w change the constant's loss by wᵀ·gram·w − 2·gainᵀw; `error` is the gain's.

    The candidates are the orthogonal regression and the outcome models, in that order.
    """

    average: float
    gram: Array
    gain: Array
    error: Array

    @classmethod
    def of(cls, fitted: Fitted, held_out: Array, folds: Array) -> Self:
        rows, score = fitted.rows, fitted.score
        population, mass = rows.weight * score.weight, rows.weight * score.curvature
        average = rows.weight @ score.psi / mass.sum()
        surprise = rows.weight * score.psi - mass * average
        # A fold's mean prediction reflects the other folds' luck, and so the opposite of its own.
        g = np.zeros_like(held_out)
        for fold in np.unique(folds[population > 0]):
            at = folds == fold
            g[at] = held_out[at] - np.average(held_out[at], axis=0, weights=population[at])
        g[:, np.abs(g).max(axis=0) <= 1e-9 * np.abs(held_out).max(axis=0)] = 0
        # With negative ρ the loss need not be convex. λ has the same mean.
        mass = mass if (mass >= 0).all() else population
        gram, gain = g.T @ (g * mass[:, None]), surprise @ g
        slope = gain / np.where(gram.diagonal() > 0, gram.diagonal(), np.inf)
        terms = g * (surprise[:, None] - mass[:, None] * g * slope)
        variance = np.sum(terms**2, axis=0)
        if rows.groups is not None:
            by_group = [np.sum(np.bincount(rows.groups, column) ** 2) for column in terms.T]
            variance = np.maximum(variance, by_group)
        return cls(float(average), gram, gain, np.sqrt(variance))

    def weights(self) -> Array:
        """Not negative. What they leave of one goes to the constant.

        The plain minimum would chase noise where the effect is constant, the more so as each
        candidate was tuned on these same folds.
        """
        weights = np.zeros(len(self.gain))
        (kept,) = np.nonzero((self.gain > _LEAST_Z * self.error) & (self.gram.diagonal() > 0))
        if not (count := len(kept)):
            return weights
        gram, error = self.gram[np.ix_(kept, kept)], self.error[kept]
        gain = self.gain[kept] * (1 - (_LEAST_Z * error / self.gain[kept]) ** 6)
        noise = max(error @ error / np.trace(gram), 1e-9 * np.trace(gram))
        off_prior = np.eye(count)[0] - _PRIOR[kept[0]] / _PRIOR[kept].sum()
        root = np.linalg.cholesky(
            gram / noise + np.outer(off_prior, off_prior) / _PRIOR_DEVIATION**2
        )
        # The last unknown is the constant's weight, so only a sum above one is penalised.
        system = np.vstack([np.pad(root.T, [(0, 0), (0, 1)]), np.full(count + 1, 1 / _STRETCH)])
        weights[kept] = nnls(system, [*np.linalg.solve(root, gain / noise), 1 / _STRETCH])[0][:-1]
        return weights
