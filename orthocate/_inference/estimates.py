"""Projections of a score, with sandwich variances."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._estimands.score import Score
from orthocate._types import Array
from superlearn.toolkit import independent_columns


@dataclass(frozen=True, repr=False)
class Estimate:
    """A number with its standard error, confidence interval and two-sided p-value for zero."""

    value: float
    std_error: float
    lower: float
    upper: float
    p_value: float

    def __repr__(self) -> str:
        if np.isnan(self.std_error):
            return f"Estimate(value={self.value:.4g}, no interval)"
        return f"Estimate({', '.join(f'{k}={v:.4g}' for k, v in vars(self).items())})"


@dataclass(frozen=True)
class Sampling:
    """How the rows were sampled: their weights and clusters."""

    weight: Array
    groups: Array | None

    @property
    def clusters(self) -> Array:
        return np.arange(len(self.weight)) if self.groups is None else self.groups

    def count(self, rows: Any = slice(None)) -> int:
        """The number of independent units with weight, among these rows."""
        return int(np.count_nonzero(np.bincount(self.clusters[rows], self.weight[rows] > 0)))

    @property
    def degrees_of_freedom(self) -> float:
        return np.inf if self.groups is None else max(self.count() - 1, 1)

    def covariance(self, influence: Array) -> Array:
        """Of the column sums of `influence`, which already carries the sample weights."""
        if self.groups is not None:
            influence = pd.DataFrame(influence).groupby(self.groups).sum().to_numpy()
        units = self.count()
        return influence.T @ influence * (units / (units - 1) if units > 1 else np.nan)

    def table(self, value: Array, variance: Array, level: float, index: Any = None) -> pd.DataFrame:
        """Estimates with their intervals: normal ones, or t with clusters."""
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        error = np.sqrt(np.maximum(variance, 0))
        reach = stats.t.ppf((1 + level) / 2, self.degrees_of_freedom) * error
        with np.errstate(divide="ignore", invalid="ignore"):
            p_value = 2 * stats.t.sf(np.abs(value / error), self.degrees_of_freedom)
        columns = (value, error, value - reach, value + reach, p_value)
        return pd.DataFrame(dict(zip(Estimate.__annotations__, columns, strict=True)), index=index)


def project(score: Score, basis: Array, sampling: Sampling) -> tuple[Array, Array]:
    """Solves (Σ ρ h hᵀ) β = Σ ψ h. Returns β and its covariance, NaN for collinear terms."""
    curvature, psi = sampling.weight * score.curvature, sampling.weight * score.psi
    # Centring keeps a column with a large offset, such as a year, from passing for the intercept.
    shift = np.zeros(basis.shape[1])
    if (basis[:, 0] == 1).all():
        varies = np.ptp(basis, axis=0) > 0
        shift[varies] = basis.mean(axis=0)[varies]
    keep = independent_columns(basis - shift, np.abs(curvature))
    value, covariance = np.full(len(keep), np.nan), np.full((len(keep), len(keep)), np.nan)
    if keep.any():
        terms = (basis - shift)[:, keep]
        scale = np.abs(terms).max(axis=0)
        terms /= scale
        bread = np.linalg.inv(terms.T @ (terms * curvature[:, None]))
        coef = bread @ (psi @ terms)
        influence = (terms * (psi - curvature * (terms @ coef))[:, None]) @ bread
        restore = np.diag(1 / scale)
        restore[0] -= shift[keep] / scale
        value[keep] = restore @ coef
        if (
            sampling.count() > keep.sum()
        ):  # else the residuals vanish, and would look like precision
            covariance[np.ix_(keep, keep)] = restore @ sampling.covariance(influence) @ restore.T
    return value, covariance
