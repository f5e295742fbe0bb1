"""How the rows were sampled, and all that follows from it for a variance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from superlearn._inputs.folds import make_folds
from superlearn._types import Array, Folds

EVERYONE = slice(None)
# By default a correlation counts only where a cluster's rows largely move together.
_LEAST_CORRELATION = 0.25


@dataclass(frozen=True)
class Sampling:
    """Each row's weight and cluster. A unit is a cluster, or a row if there are no clusters.

    An estimate's `influence` has each row's part in its error, with the weight already in it. For
    several estimates it has a column for each.
    """

    weight: Array
    groups: Array | None = None

    def take(self, at: Array | slice) -> Sampling:
        return Sampling(self.weight[at], None if self.groups is None else self.groups[at])

    def weighted(self, weight: Array) -> Sampling:
        """The same units, with these weights instead."""
        return Sampling(weight, self.groups)

    def unclustered(self) -> Sampling:
        """The same rows, each as a unit of its own."""
        return Sampling(self.weight)

    @property
    def clustered(self) -> bool:
        return self.groups is not None

    @property
    def units(self) -> Array:
        """Each row's unit, as a number."""
        return np.arange(len(self.weight)) if self.groups is None else self.groups

    def count(self, rows: Array | slice = EVERYONE) -> int:
        """The number of units with weight, among these rows."""
        return int(np.count_nonzero(np.bincount(self.units[rows], self.weight[rows] > 0)))

    # Variances.

    def totals(self, values: Array) -> Array:
        """The values, or a matrix's rows, summed within each unit."""
        if self.groups is None:
            return values
        n_rows = len(self.groups)
        return sparse.csc_array((np.ones(n_rows), self.groups, np.arange(n_rows + 1))) @ values

    def sandwich(self, influence: Array) -> Array:
        """The estimates' covariance, with no correction for small samples."""
        totals = self.totals(influence)
        return totals.T @ totals

    def covariance(self, influence: Array) -> Array:
        """The sandwich with the usual correction for a mean."""
        return self.sandwich(influence) * self.mean_correction

    @property
    def mean_correction(self) -> float:
        """n / (n − 1), for n units."""
        count = self.count()
        return count / (count - 1)

    # Dependence within clusters.

    def correlation(self, residual: Array, least: float = _LEAST_CORRELATION) -> float:
        """The residuals' correlation within clusters; 0 unless it is above `least`."""
        if self.groups is None:
            return 0.0
        products = self._pair_products(self.weight * residual)
        if_perfect = self._pair_products(self.weight) * np.average(residual**2, weights=self.weight)
        if if_perfect > 1e-9 and products > least * if_perfect:
            return min(products / if_perfect, 1.0)
        return 0.0

    def cluster_variance(self, influence: Array, mass: Array) -> float:
        """Var(b) by moments, if each row's influence holds `mass` times its cluster's b."""
        pairs = self._pair_products(mass)  # zero but for rounding, if every cluster has one row
        if pairs <= 1e-9 * (mass @ mass):
            return 0.0
        return max(self._pair_products(influence), 0) / pairs

    def variance_of_sum(self, deviation: Array, correlation: float) -> float:
        """Of terms with these standard deviations, and this correlation within clusters."""
        return float(deviation @ deviation + correlation * self._pair_products(deviation))

    def effective_sizes(self, part: Array, correlation: float) -> Array:
        """Kish's size of each part of the rows, allowing for this correlation within clusters.

        `part` numbers the rows' parts from 0.
        """
        variance = np.bincount(part, self.weight**2)
        if self.groups is not None and correlation:
            totals = pd.Series(self.weight).groupby([part, self.groups]).sum()
            if_perfect = (totals**2).groupby(level=0).sum().to_numpy()
            variance += correlation * (if_perfect - variance)
        return np.bincount(part, self.weight) ** 2 / variance

    def _pair_products(self, values: Array) -> float:
        """The sum of the values' products over all ordered pairs of different rows in one unit."""
        return 0.0 if self.groups is None else float(self.sandwich(values) - values @ values)

    # Dealing and resampling whole units.

    def deal(self, cv: Folds, strata: Array, seed: int, y: Array | None = None) -> Array:
        """Each row's fold, as `make_folds` gives it."""
        return make_folds(cv, strata, self.groups, seed, y)

    def resample(self, rng: np.random.Generator) -> Array:
        """The weights in one draw of the Bayesian bootstrap."""
        units = self.units
        return self.weight * rng.exponential(size=units.max() + 1)[units]

    def parts(self, count: int) -> Iterator[tuple[Array, Sampling]]:
        """The positions and the sampling of so many parts, whose sandwiches sum to the whole's."""
        if self.groups is None:
            for at in np.array_split(np.arange(len(self.weight)), count):
                yield at, self.take(at)
            return
        within, part = np.divmod(self.groups, count)
        for number in np.unique(part):
            at = np.flatnonzero(part == number)
            yield at, Sampling(self.weight[at], within[at])


def kish(weight: Array) -> float:
    """Kish's effective sample size, (Σw)² / Σw²; 0 without any weight."""
    scaled = weight / (weight.max(initial=0) or 1)
    return float(scaled.sum() ** 2 / (scaled @ scaled or 1))
