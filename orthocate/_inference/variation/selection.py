"""Least squares on the few modifiers that clearly predict a target, by forward selection."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, stats

from orthocate._types import Array

# A block enters if its F test has a p-value below this, divided by the number of blocks.
_LEVEL = 0.05
_MOST_BLOCKS = 10


class Blocks:
    """Blocks of features, such as one for each modifier, each made centred and orthonormal."""

    def __init__(self, blocks: Sequence[Sequence[Array]], n_rows: int) -> None:
        bases = [_orthonormal(block, n_rows) for block in blocks]
        self.sizes = np.array([len(basis) for basis in bases])
        self.owner = np.repeat(np.arange(len(bases)), self.sizes)
        self.basis = np.vstack(bases)

    def fit(self, target: Array, without: int | None = None) -> Array:
        """The fitted values of the centred target's columns; zeros if no block predicts them.

        The block at the position `without` is never used.
        """
        target = target - target.mean(axis=0)
        residual, n_blocks = target, len(self.sizes)
        chosen, barred = np.zeros(n_blocks, dtype=bool), np.arange(n_blocks) == without
        for _ in range(_MOST_BLOCKS):
            freedom = len(target) - 1 - self.sizes[chosen].sum() - self.sizes
            candidates = np.flatnonzero(~chosen & ~barred & (self.sizes > 0) & (freedom > 0))
            if not len(candidates) or np.sum(residual**2) <= 1e-10 * np.sum(target**2):
                break
            gains = np.sum((self.basis @ residual.astype("f4")) ** 2, axis=1)
            share = np.bincount(self.owner, gains, n_blocks)[candidates] / np.sum(residual**2)
            beta_shapes = np.array([self.sizes, freedom])[:, candidates] * target.shape[1] / 2
            p_values = stats.beta.sf(share, *beta_shapes)  # the F test, in terms of R²
            best = np.lexsort((-share, p_values))[0]
            if p_values[best] > _LEVEL / n_blocks:
                break
            chosen[candidates[best]] = True
            design = self.basis[chosen[self.owner]].T.astype(float)
            coef = linalg.pinvh(design.T @ design, rtol=1e-9) @ (design.T @ target)
            residual = target - design @ coef
        return target - residual


def _orthonormal(features: Sequence[Array], n_rows: int) -> Array:
    """Orthonormal rows that span the centred features, in single precision to save memory."""
    block = np.array(features, dtype=float).reshape(-1, n_rows)
    block -= block.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(block @ block.T)
    kept = variances > 1e-9 * variances.max(initial=0)
    return ((axes[:, kept] / np.sqrt(variances[kept])).T @ block).astype("f4")
