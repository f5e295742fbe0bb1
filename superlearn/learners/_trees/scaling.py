"""Columns in single precision, which tree libraries need, without losing their order."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from superlearn._types import Array
from superlearn.learners._base import Problem
from superlearn.learners._scaling import Scaling, outcome_standardisation

_SINGLE_PRECISION = float(np.finfo(np.float32).eps)
_DOUBLE_ROUNDING = 1e-15  # a relative difference this small is rounding, which no tree should split
_LARGEST = 1e30  # safely within single precision
_MOST_MERGED = 0.15  # the share of neighbouring values that single precision may make equal
_SAMPLED_ROWS = 5_000
_N_KNOTS = 65
_LONGEST_TAILS = 5  # the range over that of the middle 80%; about 3 in a normal column
_ROWS_PER_CHUNK = 20_000


@dataclass(frozen=True)
class TreeScaling(Scaling):
    """A column with `knots` is replaced by its rank among them, interpolated.

    Any increasing map leaves a tree the same splits to choose from. Ranks go where a linear map
    would merge values: after a wild cell, a strong skew or a far origin.
    """

    knots: dict[int, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem) -> TreeScaling:
        """Standardise the outcome and the columns, but rank those whose values that would merge."""
        with np.errstate(over="ignore", invalid="ignore"):
            linear = Scaling.of(problem)
        # scikit-learn's trees take values within 1e-7 of each other for equal, even near zero.
        knots = _knots_where_merged(problem.X, linear.x_mean, linear.x_scale, least_size=1.0)
        return cls(linear.x_mean, linear.x_scale, linear.y_mean, linear.y_scale, knots)

    @classmethod
    def without_long_tails(cls, problem: Problem) -> TreeScaling:
        """As `of`, but also rank each long-tailed column that has more than two values.

        A tree that cuts at random between a node's extremes would otherwise cut mostly in a tail.
        """
        scaling = cls.of(problem)
        values = _sorted_sample(problem.X)
        tenth = min(1 + len(values) // 10, len(values) - 1)
        bulk = values[-1 - tenth] - values[tenth]
        long_tailed = np.ptp(problem.X, axis=0) / _LONGEST_TAILS > bulk
        knots = _knots_by_column(problem.X, long_tailed)
        many_valued = {column: knots[column] for column in knots if len(knots[column]) > 2}
        return replace(scaling, knots=scaling.knots | many_valued)

    @classmethod
    def only_where_needed(cls, problem: Problem) -> TreeScaling:
        """Leave ordinary columns and an ordinary outcome as they are, as R's xgboost gets them."""
        mean, scale = np.zeros(problem.X.shape[1]), np.ones(problem.X.shape[1])
        knots = _knots_where_merged(problem.X, mean, scale, least_size=1 / _LARGEST)
        centre, spread = outcome_standardisation(problem)
        # xgboost makes no split that gains under 1e-6, and it starts from a prediction near zero.
        if 1e-2 <= spread <= 1e12 and abs(centre) <= 1e3 * spread:
            centre, spread = 0.0, 1.0
        return cls(x_mean=mean, x_scale=scale, y_mean=centre, y_scale=spread, knots=knots)

    def keeping(self, columns: tuple[int, ...]) -> TreeScaling:
        """Leave these columns as they are."""
        kept = np.isin(np.arange(len(self.x_mean)), columns)
        knots = {column: at for column, at in self.knots.items() if column not in columns}
        mean, scale = np.where(kept, 0, self.x_mean), np.where(kept, 1, self.x_scale)
        return replace(self, x_mean=mean, x_scale=scale, knots=knots)

    def around_bulk(self, y: Array) -> TreeScaling:
        """Scale the outcome by the quartiles of its distinct values, if a wild one set the scale.

        The other outcomes would then vary too little for a tree to split them.
        """
        low, centre, high = np.quantile(np.unique(y), [0.25, 0.5, 0.75], method="lower")
        if 0 < high - low < 1e-4 * self.y_scale:
            return replace(self, y_mean=_rounded(centre, high - low), y_scale=high - low)
        return self

    def scale_x(self, X: Array, dtype: type = np.float32) -> Array:
        scaled: Array = np.empty(X.shape, dtype)
        for start in range(0, len(X), _ROWS_PER_CHUNK):  # to avoid a whole copy in double precision
            rows = X[start : start + _ROWS_PER_CHUNK]
            with np.errstate(over="ignore", invalid="ignore"):
                part = (rows - self.x_mean) / self.x_scale
            for column, knots in self.knots.items():
                part[:, column] = np.interp(rows[:, column], knots, np.arange(len(knots)))
            scaled[start : start + len(rows)] = part.clip(-_LARGEST, _LARGEST, out=part)
        return scaled


def _sorted_sample(X: Array) -> Array:
    """Sort each column, within a fixed random sample if the rows are many."""
    if len(X) > _SAMPLED_ROWS:
        X = X[np.random.default_rng(0).choice(len(X), _SAMPLED_ROWS, replace=False)]
    return np.sort(X, axis=0)


def _knots_where_merged(X: Array, mean: Array, scale: Array, least_size: float) -> dict[int, Array]:
    """Give knots for the columns in which too many scaled values would count as equal.

    Two values count as equal within single precision of their size, or of `least_size` if greater.
    """
    values = _sorted_sample(X)
    with np.errstate(over="ignore", invalid="ignore"):
        distinct = np.diff(values, axis=0) > _DOUBLE_ROUNDING * np.abs(values[1:])
        scaled = ((values - mean) / scale).clip(-_LARGEST, _LARGEST)
    apart = np.diff(scaled, axis=0) > _SINGLE_PRECISION * np.maximum(np.abs(scaled[1:]), least_size)
    merged = (distinct & ~apart).sum(axis=0) > _MOST_MERGED * distinct.sum(axis=0)
    return _knots_by_column(X, merged)


def _knots_by_column(X: Array, chosen: Array) -> dict[int, Array]:
    return {int(column): _knots(X[:, column]) for column in np.flatnonzero(chosen)}


def _knots(column: Array) -> Array:
    """Choose the column's distinct values at evenly spaced ranks, and round them."""
    values = np.unique(column)
    values = values[
        np.append(True, values[1:] > values[:-1] + _DOUBLE_ROUNDING * np.abs(values[1:]))
    ]
    places = np.linspace(0, len(values) - 1, _N_KNOTS).round().astype(int)
    # The values next to the extremes are knots too, so that a wild one has a segment to itself.
    knots = values[np.union1d(places, np.clip([1, len(values) - 2], 0, len(values) - 1))]
    # Each is rounded as far as its neighbours allow, so that a shared model holds nobody's value.
    gaps = np.diff(knots, prepend=-np.inf, append=np.inf)
    nearest = np.minimum(gaps[:-1], gaps[1:])
    return np.unique([_rounded(knot, gap) for knot, gap in zip(knots, nearest, strict=True)])


def _rounded(value: float, gap: float) -> float:
    """Round a value by at most a twentieth of `gap`."""
    return round(float(value), 1 - int(np.floor(np.log10(gap)))) if gap < np.inf else value
