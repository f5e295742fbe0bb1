"""The space in which the kernel measures distance: scaled columns, and a linear map of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtri

from superlearn._types import Array
from superlearn.learners._scaling import column_standardisation, fences

MOST_COLUMNS_MIXED = 500  # beyond them, each column is only stretched
_LARGEST_SCORE = 5
_TOTAL_VARIANCE = 0.25
_SHARE_OF_DIAGONAL = 0.5
_POWER = 0.35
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


@dataclass(frozen=True)
class Metric:
    """The scores times a `stretch`: a symmetric matrix, or else one factor for each column."""

    scores: Scores
    stretch: Array

    @classmethod
    def plain(cls, scores: Scores, X: Array) -> Metric:
        """Let all columns count alike."""
        return cls(scores, np.ones(X.shape[1]))._normalised(X)

    def points(self, X: Array) -> Array:
        return self._stretched(self.scores.apply(X))

    def along(self, gradients: Array, X: Array, weight: Array) -> Metric:
        """Stretch the directions in which a fit varies. `gradients` are at the points of X."""
        by_score = self._stretched(gradients) * np.sqrt(weight)[:, None]
        if not by_score.any():
            return self
        by_score /= np.abs(by_score).max()
        diagonal = np.einsum("ij,ij->j", by_score, by_score)
        if len(diagonal) > MOST_COLUMNS_MIXED:
            return Metric(self.scores, diagonal**_POWER)._normalised(X)
        outer = (1 - _SHARE_OF_DIAGONAL) * by_score.T @ by_score
        np.fill_diagonal(outer, diagonal)
        values, vectors = eigh(outer, driver="evd")
        power = (vectors * np.maximum(values, 0) ** _POWER) @ vectors.T
        return Metric(self.scores, power)._normalised(X)

    def _stretched(self, rows: Array) -> Array:
        return rows * self.stretch if self.stretch.ndim == 1 else rows @ self.stretch

    def _normalised(self, X: Array) -> Metric:
        variance = self.points(X).var(axis=0).sum()
        factor = np.sqrt(_TOTAL_VARIANCE / variance) if variance > 1e-20 else 1.0
        return replace(self, stretch=factor * self.stretch)
