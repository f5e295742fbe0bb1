"""The posterior of a linear model's coefficients under a grouped horseshoe prior.

A coefficient is normal with standard deviation τλ. The global τ is half-Cauchy, and each block of
coefficients has its own λ with a half-t prior on two degrees of freedom. So most blocks are shrunk
to nearly nothing, while one with clear evidence is left almost as it is.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from orthocate._types import Array

_BURN_IN, _DRAWS = 40, 200
# τ is drawn from this grid, on which its log prior is that of a half-Cauchy.
_SCALES = np.exp(np.linspace(-4, 7, 34))
_LOG_PRIOR = np.log(_SCALES / (1 + _SCALES**2))


def posterior(
    information: Array, score: Array, blocks: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The mean and covariance of β, whose log likelihood is βᵀ·score − βᵀ·information·β / 2.

    `blocks` numbers the first coefficients' blocks from 0. Any others have a standard normal prior.
    """
    # With every score positive, the same draws serve a feature or an outcome of either sign.
    signs, sizes = np.where(score < 0, -1, 1), np.bincount(blocks)
    information, score = information * np.outer(signs, signs), score * signs
    shrunk, identity = slice(len(blocks)), np.eye(len(score))
    deviation, local, scale = np.ones(len(score)), np.ones(len(sizes)), 3.0
    means, draws = [], []

    def draw_scale(log_likelihood: Array) -> float:
        return _SCALES[np.argmax(log_likelihood + _LOG_PRIOR + rng.gumbel(size=len(_SCALES)))]

    for _ in range(_BURN_IN + _DRAWS):  # Gibbs sampling
        deviation[shrunk] = scale * np.sqrt(local)[blocks]
        root, _ = dpotrf(identity + deviation[:, None] * information * deviation, lower=True)
        half, _ = dtrtrs(root, deviation * score, lower=True)
        sides = np.column_stack([half, half + rng.normal(size=len(score))])
        mean, draw = deviation * dtrtrs(root, sides, lower=True, trans=True)[0].T
        means.append(mean)
        draws.append(draw.copy())

        # τ is drawn given β/τ, and below again given β, since either alone moves it too slowly.
        unit = draw[shrunk] / scale
        draw[shrunk] = 0
        slope = unit @ (score - information @ draw)[shrunk]
        curvature = unit @ information[shrunk, shrunk] @ unit
        scale = draw_scale(_SCALES * slope - _SCALES**2 * curvature / 2)
        # Makalic and Schmidt's step for λ², by way of an auxiliary gamma variable.
        squares = np.bincount(blocks, unit**2)
        auxiliary = rng.gamma(1.5, size=len(sizes)) / (1 + 1 / local)
        local = (auxiliary + squares / 2) / rng.gamma(1 + sizes / 2)
        total = scale**2 * np.sum(squares / local)
        scale = draw_scale(-len(blocks) * np.log(_SCALES) - total / _SCALES**2 / 2)
    covariance = np.cov(draws[_BURN_IN:], rowvar=False)
    return np.mean(means[_BURN_IN:], axis=0) * signs, covariance * np.outer(signs, signs)
