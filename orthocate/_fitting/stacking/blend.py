"""The weights of a stack's candidates: their posterior means, given the held-out loss."""

from functools import cache
from itertools import product

import numpy as np
from scipy.special import softmax

from orthocate._types import Array

# A flexible learner finds some pattern in any sample, and its own folds then confirm it. So the
# log prior falls by this much for each unit of a candidate's weight.
PENALTIES = {"additive": 0.0, "orthogonal": 20.0, "S": 3.0, "T": 20.0}
# The penalties fade once the additive model's standard deviation nears this share of the noise's.
_CLEAR_VARIATION = 0.35
# Candidates shrink their own variation, so the weights sum to one only within about this much.
_TOTAL_DEVIATION = 0.15
_STEP = 0.1


def posterior_weights(information: Array, score: Array, penalties: Array, signal: float) -> Array:
    """The mean of w ≥ 0, whose log likelihood is wᵀ·score − wᵀ·information·w / 2.

    `signal` is the additive model's standard deviation over that of the outcome's residuals. A
    weight under half a step of the grid becomes zero, which saves predicting with that candidate.
    """
    grid = _grid(len(score))
    log_prior = -grid @ penalties * np.exp(-((signal / _CLEAR_VARIATION) ** 2))
    log_prior -= ((grid.sum(axis=1) - 1) / _TOTAL_DEVIATION) ** 2 / 2
    weights = softmax(log_prior + grid @ score - np.sum(grid @ information * grid, 1) / 2) @ grid
    return np.where(weights < _STEP / 2, 0.0, weights)


@cache
def _grid(count: int) -> Array:
    """Every set of so many weights that sum to between 0.7 and 1.3."""
    return _STEP * np.array([w for w in product(range(14), repeat=count) if 7 <= sum(w) <= 13])


def centred_by_fold(held_out: Array, folds: Array, weight: Array) -> Array:
    """Each column less its mean in each fold; zero if only rounding error is left of it.

    A fold's mean prediction follows the noise in the other folds, and so runs against its own.
    """
    centred = np.zeros_like(held_out)
    for fold in np.unique(folds[weight > 0]):
        at = folds == fold
        centred[at] = held_out[at] - np.average(held_out[at], axis=0, weights=weight[at])
    constant = np.abs(centred).max(axis=0) <= 1e-9 * np.abs(held_out).max(axis=0)
    return np.where(constant, 0.0, centred)
