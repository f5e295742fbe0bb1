"""The space in which the kernel measures distance: scaled columns, and a linear map of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from superlearn._types import Array
from superlearn.learners._scores import Scores

MOST_COLUMNS_MIXED = 500  # beyond them, each column is only stretched
_TOTAL_VARIANCE = 0.25
_SHARE_OF_DIAGONAL = 0.5
_POWER = 0.35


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
