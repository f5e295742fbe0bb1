"""A statistic's null distribution, from flipping the signs of whole units."""

from collections.abc import Sequence

import numpy as np

from superlearn._sampling.sampling import Sampling
from superlearn._types import Array

# More units are pooled at random into this many, so that flipping takes no longer with more rows.
_MOST_UNITS = 2000


class Flips:
    """So many random signs for each unit (Hemerik, Goeman and Finos).

    The sampling's weights are those by which the null hypothesis was fitted.
    """

    def __init__(self, sampling: Sampling, count: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        units = np.unique(sampling.units, return_inverse=True)[1]
        self.unit = rng.permutation(units.max() + 1)[units] % _MOST_UNITS
        size = np.bincount(self.unit, sampling.weight)
        # This gives each unit the residual that it has if the null is fitted without it.
        self.jackknife = 1 / np.maximum(1 - size / size.sum(), 1e-6)
        self.signs = 1 - 2 * rng.integers(2, size=(len(size), count), dtype=np.int8).astype("f4")

    def terms_and_variance(self, influence: Array) -> tuple[Array, float]:
        """Each unit's term in a statistic, and the statistic's variance over the flips."""
        terms = np.bincount(self.unit, influence) * self.jackknife
        return terms, float(terms @ terms)

    def flipped(self, terms: Sequence[Array]) -> Array:
        """Each statistic's value in every flip, from each one's terms."""
        return np.asarray(terms, "f4") @ self.signs
