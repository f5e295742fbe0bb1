"""Columns on a common scale that no wild value can stretch."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from superlearn._types import Array
from superlearn.learners._scaling import column_standardisation, fences

_LARGEST_SCORE = 5
_QUANTILES = np.linspace(0, 1, 33)


@dataclass(frozen=True)
class Scores:
    """Standardised columns, clipped at ±5. A column with two values is scaled by their distance.

    A column in `normal_scores` is averaged with its normal score, which is interpolated between the
    (knots, scores) given there. That spreads out the bulk of a skewed column.
    """

    mean: Array
    scale: Array
    normal_scores: dict[int, tuple[Array, Array]] = field(default_factory=dict)

    @classmethod
    def of(cls, X: Array, weight: Array) -> Scores:
        mean, scale = column_standardisation(X.clip(*fences(X, reach=3)), weight)
        two_valued = _two_valued(X) & np.isfinite(scale)  # else a rare level would be far from all
        return cls(mean, np.where(two_valued, np.ptp(X, axis=0), scale))

    def evened(self, X: Array) -> Scores:
        """Add the normal scores of these rows' columns."""
        normal_scores = {}
        for column in np.flatnonzero(~_two_valued(X) & np.isfinite(self.scale)):
            values = np.sort(X[:, column])
            knots = np.unique(np.quantile(values, _QUANTILES, method="nearest"))
            ranks = (values.searchsorted(knots, "left") + values.searchsorted(knots, "right")) / 2
            normal_scores[int(column)] = knots, ndtri(np.clip(ranks / len(values), 0.005, 0.995))
        return replace(self, normal_scores=normal_scores)

    def apply(self, X: Array) -> Array:
        with np.errstate(over="ignore"):
            scores = X - self.mean
            scores /= self.scale
        scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE, out=scores)
        for column, curve in self.normal_scores.items():
            scores[:, column] = (scores[:, column] + np.interp(X[:, column], *curve)) / 2
        return scores


def _two_valued(X: Array) -> Array:
    return (np.equal(X, X.min(axis=0)) | np.equal(X, X.max(axis=0))).all(axis=0)
