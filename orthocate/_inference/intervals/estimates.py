"""Estimates, and the intervals that follow from their variances and degrees of freedom."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._types import Array

_BAND_DRAWS = 20_000


@dataclass(frozen=True, repr=False)
class Estimate:
    """A number with its standard error, confidence interval and two-sided p-value for no effect."""

    value: float
    std_error: float
    lower: float
    upper: float
    p_value: float

    def __repr__(self) -> str:
        if np.isnan(self.std_error):
            return f"Estimate(value={self.value:.4g}, no interval)"
        return f"Estimate({', '.join(f'{k}={v:.4g}' for k, v in vars(self).items())})"


COLUMNS = list(Estimate.__annotations__)


@dataclass(frozen=True)
class Estimates:
    """Several numbers, their joint covariance, and each one's degrees of freedom."""

    value: Array
    covariance: Array
    freedom: Array

    @property
    def error(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def table(self, level: float, index: Any = None) -> pd.DataFrame:
        return interval_table(self.value, self.error, self.freedom, level, index)

    def row(self, level: float) -> list[float]:
        """The first one's row of that table."""
        return self.table(level).iloc[0].tolist()

    def p_joint(self, null: Any = 0.0) -> tuple[float, float]:
        """Hotelling's F and its p-value, for all those that have a variance being at `null`."""
        known = self.error > 0
        if not known.any():
            return np.nan, np.nan
        correlation = _correlation(self.covariance, known)
        z = (self.value - null)[known] / self.error[known]
        count = np.linalg.matrix_rank(correlation, tol=1e-9, hermitian=True)
        freedom = min(1 / np.mean(1 / np.minimum(self.freedom[known], 1e7)), 1e7)
        left = max(freedom - count + 1, 1)
        wald = z @ np.linalg.pinv(correlation, rcond=1e-9, hermitian=True) @ z
        statistic = wald / count * left / max(freedom, left)
        return float(statistic), float(stats.f.sf(statistic, count, left))

    def band(self, level: float) -> Array:
        """Each one's reach, such that all the intervals hold at once."""
        return band_quantiles(self.covariance, self.freedom, level) * self.error


def band_quantiles(covariance: Array, freedom: Array, level: float) -> Array:
    """The multiples of their standard errors within which all the estimates lie at once."""
    known, tail = (np.diag(covariance) > 0) & ~np.isnan(freedom), (1 - level) / 2
    if known.any():
        values, vectors = np.linalg.eigh(_correlation(covariance, known))
        loadings = (vectors * np.sqrt(np.maximum(values, 0)))[:, values > 1e-9]
        rng, typical = np.random.default_rng(0), min(np.median(freedom[known]), 1e7)
        draws = rng.standard_normal((_BAND_DRAWS, loadings.shape[1])) @ loadings.T
        largest = np.abs(draws).max(axis=1) / np.sqrt(rng.chisquare(typical, len(draws)) / typical)
        # The largest t statistic sets one pointwise level, which each meets with its own freedom.
        tail = min(tail, stats.t.sf(np.quantile(largest, level), typical))
    return stats.t.isf(tail, freedom)


def _correlation(covariance: Array, known: Array) -> Array:
    error = np.sqrt(np.diag(covariance)[known])
    return covariance[np.ix_(known, known)] / np.outer(error, error)


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")


def interval_table(
    value: Array, error: Array, freedom: Any, level: float, index: Any = None
) -> pd.DataFrame:
    check_level(level)
    reach = stats.t.ppf((1 + level) / 2, freedom) * error
    with np.errstate(divide="ignore", invalid="ignore"):
        p_value = 2 * stats.t.sf(np.abs(value / error), freedom)
    columns = (value, error, value - reach, value + reach, p_value)
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), index=index)


def first_estimate(table: pd.DataFrame) -> Estimate:
    return Estimate(*table.iloc[0, :5].tolist())
