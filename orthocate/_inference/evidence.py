"""What an estimate rests on: a score, how its rows were sampled, and how noisy each may be."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inputs.rows import pair_products
from orthocate._types import Array

# The outcome model is trusted beyond an arm's rows as much as the mean of this many of them.
_WORTH_OF_EXTRAPOLATION = 2
_FEW_ROWS = 25


@dataclass(frozen=True)
class Evidence:
    """`arms` has a mask for each arm that the score relies on, of its rows with an outcome.

    `noise` is a working model of the variance of each row's ψ − ρĝ, and `shared_noise` of an
    effect that a cluster's rows share; they set the degrees of freedom. `jump` is the squared size
    of an event, or 0 for an outcome that has none. Where the chances were calibrated, `beyond`
    marks for each arm the rows less likely to be in it than any that is. `plain_units` asks for the
    uncorrected sandwich of that many units. `scale` is how much a derived score, such as a
    ratio's, magnifies each residual.
    """

    score: Score
    weight: Array
    groups: Array | None
    arms: Array
    noise: Array
    shared_noise: float
    jump: float
    orthogonal: bool = True
    beyond: Array | None = None
    plain_units: int | None = None
    scale: Array | None = None

    @classmethod
    def of(cls, fitted: Fitted, score: Score | None = None) -> Self:
        """Of the record's own score, or of another one on its rows."""
        rows, estimand = fitted.rows, fitted.estimand
        score = fitted.score if score is None else score
        arms = np.array([rows.in_arm(arm) for arm in estimand.arms])
        average = rows.weight @ score.psi / (rows.weight @ score.curvature or 1)
        surprise = score.psi - score.curvature * average
        jump = estimand.jump(rows)
        units = np.arange(len(rows)) if rows.groups is None else rows.groups
        return cls(
            score,
            rows.weight,
            rows.groups,
            arms,
            _noise(score, average, rows.weight, arms, jump),
            _shared_noise(rows.weight * surprise, rows.weight * score.curvature, rows.groups),
            jump,
            estimand.has_intervals(rows),
            _beyond(fitted, arms) if fitted.nuisances.attrs.get("calibrated") else None,
            None if fitted.small_sample else len(np.unique(units[rows.weight > 0])),
            None if score is fitted.score else _scale(score, fitted.score),
        )

    def take(self, at: Array) -> Self:
        return replace(
            self,
            score=self.score.take(at),
            weight=self.weight[at],
            groups=None if self.groups is None else self.groups[at],
            arms=self.arms[:, at],
            noise=self.noise[at],
            beyond=None if self.beyond is None else self.beyond[:, at],
            scale=None if self.scale is None else self.scale[at],
        )

    @property
    def clusters(self) -> Array:
        return np.arange(len(self.weight)) if self.groups is None else self.groups

    def count(self, rows: Any = slice(None)) -> int:
        """The number of independent units with weight, among these rows."""
        return int(np.count_nonzero(np.bincount(self.clusters[rows], self.weight[rows] > 0)))

    def fewest(self, rows: Any = True) -> int:
        """The units that the smallest arm has among these rows."""
        return min(self.count(rows & arm) for arm in self.arms)

    def by_unit(self, values: Array) -> Array:
        """Rows summed within clusters."""
        if self.groups is None:
            return values
        n_rows = len(self.groups)
        return sparse.csc_array((np.ones(n_rows), self.groups, np.arange(n_rows + 1))) @ values

    def unseen_events(self, leverage: Array) -> Array:
        """By arm, the variance of one more event, on a typical row of the estimate Σ leverage·w·ψ.

        An arm without events has almost no residuals, and would otherwise look certain.
        """
        variances = np.zeros(len(self.arms))
        if self.jump and self.plain_units is None:
            pull = (self.weight * self.score.weight * self.score.residual_weight) ** 2
            for position, arm in enumerate(self.arms):
                squares = leverage[arm & (self.weight > 0)] ** 2
                if squares.any():
                    typical = np.average(pull[arm & (self.weight > 0)], weights=squares)
                    variances[position] = typical * np.average(squares, weights=squares)
        return self.jump * variances

    def unseen_tails(self, leverage: Array) -> float:
        """The variance that bounded inverse weights hide from the sandwich.

        The few heavy rows may have small residuals by luck, so they count as at least typical ones.
        And no residual at all speaks for the rows beyond an arm.
        """
        if self.beyond is None:
            return 0.0
        share, shortfall, extrapolation = leverage * self.weight * self.score.weight, 0.0, 0.0
        for arm, beyond in zip(self.arms, self.beyond, strict=True):
            if share[arm].any():
                squares = self.score.residual[arm] ** 2
                typical = np.average(squares, weights=share[arm] ** 2)
                pull = (share * self.score.residual_weight)[arm] ** 2
                # Among many heavy rows small residuals are no luck, but the truth.
                luck = min(_FEW_ROWS * np.sum((pull / pull.sum()) ** 2), 1)
                shortfall += luck * pull @ (typical - squares)
                if self.scale is not None:
                    typical = np.average(squares * self.scale[arm] ** 2, weights=share[arm] ** 2)
                extrapolation += share[beyond].sum() ** 2 * typical / _WORTH_OF_EXTRAPOLATION
        return max(shortfall, 0) + extrapolation


def _scale(derived: Score, own: Score) -> Array:
    return derived.residual_weight / np.where(own.residual_weight == 0, np.inf, own.residual_weight)


def _beyond(fitted: Fitted, arms: Array) -> Array:
    rows, estimand = fitted.rows, fitted.estimand
    chances = np.array([estimand.chance_of(rows, fitted.nuisances, arm) for arm in estimand.arms])
    return chances < np.where(arms & (rows.weight > 0), chances, 1).min(axis=1, keepdims=True)


def _noise(score: Score, average: float, weight: Array, arms: Array, jump: float) -> Array:
    """Within an arm, and outside them all, rows draw their residual and m − ĝ alike."""
    draws = np.array([score.residual, score.plug_in - average])
    scales = np.array([score.weight * score.residual_weight, score.curvature])
    noise = np.zeros(len(weight))
    for members in [*arms, ~arms.any(axis=0)]:
        if (own := members & (weight > 0)).any():
            moments = (draws[:, own] * weight[own]) @ draws[:, own].T / weight[own].sum()
            moments[0, 0] += jump / own.sum()
            noise[own] = np.einsum("ji,jk,ki->i", scales[:, own], moments, scales[:, own])
    return np.maximum(noise, 0)


def _shared_noise(surprise: Array, mass: Array, groups: Array | None) -> float:
    """The mean product of two surprises in one cluster, per product of their masses."""
    if groups is None:
        return 0.0
    products, masses = pair_products(surprise, groups), pair_products(mass, groups)
    return float(max(products, 0) / masses) if masses > 1e-9 * (mass @ mass) else 0.0
