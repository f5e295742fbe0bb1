"""Estimates, and the intervals that follow from their variances and degrees of freedom."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from orthocate._types import Array
from superlearn.toolkit import without_data

_BAND_DRAWS = 20_000
# Stands in for infinite degrees of freedom, which the F and χ² distributions do not take.
_MOST_FREEDOM = 1e7
# With so many degrees of freedom, one part of a joint test no longer hides the others.
_AMPLE_FREEDOM = 10
# A correlation matrix's eigenvalues below this are rounding errors.
_LEAST_EIGENVALUE = 1e-9


@dataclass(frozen=True, repr=False)
class Estimate:
    """A number with its standard error, confidence interval and two-sided p-value for no effect.

    `average_effect` returns one, and `vars(estimate)` makes it a dict. Where the data or the
    learner allow no interval, all but `value` are NaN.

    Attributes
    ----------
    value : float
        The estimate, on the scale that was asked for.
    std_error : float
        Its standard error. For a ratio, divide by `value` to get that of the logarithm.
    lower, upper : float
        The confidence limits. They come from a t distribution, and are not symmetric for a risk or
        a ratio, so they are not `value` ± 1.96 standard errors.
    p_value : float
        Two-sided, for a difference or mean of 0, or a ratio of 1.
    """

    value: float
    std_error: float
    lower: float
    upper: float
    p_value: float

    def __repr__(self) -> str:
        if np.isnan(self.std_error):
            return f"Estimate(value={self.value:.4g}, no interval)"
        return f"Estimate({', '.join(f'{k}={v:.4g}' for k, v in vars(self).items())})"


without_data.register(Estimate, copy)  # it holds no rows


COLUMNS = list(Estimate.__annotations__)


@dataclass(frozen=True)
class Estimates:
    """Several numbers, their joint covariance, and each one's degrees of freedom."""

    value: Array
    covariance: Array
    freedom: Array

    @property
    def error(self) -> Array:
        """The standard errors."""
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def table(self, level: float, index: pd.Index | None = None) -> pd.DataFrame:
        """A table of estimates, with t intervals."""
        return interval_table(self.value, self.error, self.freedom, level, index)

    def p_joint(self, null: ArrayLike = 0.0) -> tuple[float, float]:
        """Hotelling's F and its p-value, for the hypothesis that all the values equal `null`.

        Those without a variance are left out. The covariance is taken to have the harmonic mean of
        the others' degrees of freedom, once they are steadied.
        """
        known = self.error > 0
        if not known.any():
            return np.nan, np.nan
        z = (self.value - np.asarray(null, float))[known] / self.error[known]
        variances, axes = _principal_components(self.covariance, known)
        # Of all ways to make them uncorrelated, this one keeps each nearest to its own estimate.
        uncorrelated, each = _steadied(axes @ (z @ axes / np.sqrt(variances)), self.freedom[known])
        wald, rank, freedom = uncorrelated @ uncorrelated, len(variances), 1 / np.mean(1 / each)
        denominator_freedom = max(freedom - rank + 1, 1)
        statistic = wald / rank * denominator_freedom / freedom
        return float(statistic), float(stats.f.sf(statistic, rank, denominator_freedom))


def _steadied(t: Array, freedom: Array) -> tuple[Array, Array]:
    """The t statistics of a joint test, and their degrees of freedom, with none far below the rest.

    One that rests on a few rows would otherwise give its long tails to the whole test, and hide
    what the others show. So it becomes the t on more degrees of freedom that has the same p-value.
    """
    freedom = np.minimum(freedom, _MOST_FREEDOM)
    raised = np.maximum(freedom, min(freedom.max(), _AMPLE_FREEDOM))
    alike = np.sign(t) * stats.t.isf(stats.t.sf(np.abs(t), freedom).clip(min=1e-100), raised)
    return np.where(raised > freedom, alike, t), raised


def band_quantiles(covariance: Array, freedom: Array, level: float) -> Array:
    """The multiples of their standard errors within which all the estimates lie at once.

    This is the sup-t band: the largest t statistic is simulated, on the median degrees of freedom.
    Its quantile sets one pointwise level, which each estimate meets on its own degrees of freedom.
    """
    known = (np.diag(covariance) > 0) & ~np.isnan(freedom)
    tail = (1 - level) / 2
    if known.any():
        variances, axes = _principal_components(covariance, known)
        median = min(np.median(freedom[known]), _MOST_FREEDOM)
        rng = np.random.default_rng(0)
        draws = rng.standard_normal((_BAND_DRAWS, len(variances))) @ (axes * np.sqrt(variances)).T
        largest = np.abs(draws).max(axis=1) / np.sqrt(rng.chisquare(median, _BAND_DRAWS) / median)
        tail = min(tail, stats.t.sf(np.quantile(largest, level), median))
    return stats.t.isf(tail, freedom)


def _principal_components(covariance: Array, known: Array) -> tuple[Array, Array]:
    """The positive eigenvalues of the `known` estimates' correlation, and their eigenvectors."""
    error = np.sqrt(np.diag(covariance)[known])
    values, vectors = np.linalg.eigh(covariance[np.ix_(known, known)] / np.outer(error, error))
    return values[values > _LEAST_EIGENVALUE], vectors[:, values > _LEAST_EIGENVALUE]


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")


def interval_table(
    value: Array, error: Array, freedom: ArrayLike, level: float, index: pd.Index | None = None
) -> pd.DataFrame:
    """A table of estimates, with t intervals and two-sided p-values for zero."""
    check_level(level)
    margin = stats.t.ppf((1 + level) / 2, freedom) * error
    with np.errstate(divide="ignore", invalid="ignore"):
        p_value = 2 * stats.t.sf(np.abs(value / error), freedom)
    columns = (value, error, value - margin, value + margin, p_value)
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), index=index)
