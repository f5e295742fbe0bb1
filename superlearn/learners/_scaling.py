"""Standardising the columns and a continuous outcome."""

from dataclasses import dataclass

import numpy as np

from superlearn._inputs.design import standardisation
from superlearn._types import Array
from superlearn.learners._base import Problem

_MOST_CELLS_COPIED = 2_000_000


def column_standardisation(X: Array, weight: Array) -> tuple[Array, Array]:
    """Give the columns' weighted means and standard deviations; a constant one's is infinite.

    It takes a few columns at a time, because `standardisation` copies what it is given.
    """
    blocks = np.array_split(X, min(1 + X.size // _MOST_CELLS_COPIED, X.shape[1] or 1), axis=1)
    means, scales = zip(*(standardisation(block, weight) for block in blocks), strict=True)
    return np.concatenate(means), np.concatenate(scales)


def middle_range(X: Array, n_outer: int) -> tuple[Array, Array]:
    """Give each column's least and greatest value, without the `n_outer` rows at either end.

    Where that leaves one value, as in a rare indicator, the whole range takes its place.
    """
    ordered = np.sort(X, axis=0)
    varies = ordered[n_outer] < ordered[-1 - n_outer]
    low, high = np.where(varies, ordered[[n_outer, -1 - n_outer]], ordered[[0, -1]])
    return low, high


def fences(X: Array, reach: float) -> tuple[Array, Array]:
    """Give bounds that lie `reach` times the width of each column's middle 98% beyond that middle.

    Clipped to them, a column has no outlier that would flatten its slope or its scale.
    """
    low, high = middle_range(X, min(1 + len(X) // 100, len(X) - 1))
    return low - reach * (high - low), high + reach * (high - low)


def outcome_standardisation(problem: Problem) -> tuple[float, float]:
    """Give a continuous outcome's weighted mean and standard deviation; 0 and 1 if it is binary.

    The range stands in for a standard deviation that is lost in the rounding of the mean.
    """
    if problem.binary:
        return 0.0, 1.0
    (mean,), (scale,) = standardisation(problem.y[:, None], problem.weight)
    return mean, scale if np.isfinite(scale) else float(np.ptp(problem.y))


@dataclass(frozen=True)
class Scaling:
    """A linear map of each column, and of the outcome."""

    x_mean: Array
    x_scale: Array
    y_mean: float = 0.0
    y_scale: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> "Scaling":
        """Standardise the problem's columns, and its outcome unless that is binary."""
        x_mean, x_scale = column_standardisation(problem.X, problem.weight)
        return cls(x_mean, x_scale, *outcome_standardisation(problem))

    def scale_x(self, X: Array, dtype: type = np.float32) -> Array:
        scaled = X - self.x_mean
        scaled /= self.x_scale
        return np.ascontiguousarray(scaled, dtype=dtype)

    def scale_y(self, y: Array) -> Array:
        return (y - self.y_mean) / self.y_scale

    def unscale_y(self, scaled: Array) -> Array:
        return self.y_mean + self.y_scale * scaled
