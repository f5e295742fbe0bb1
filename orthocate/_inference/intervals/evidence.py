"""What an estimate rests on: a score, how its rows were sampled, and how noisy each may be."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inputs.rows import cluster_correlation, expected_members, kish, pair_products
from orthocate._types import Array

# The outcome model is trusted beyond an arm's rows as much as the mean of this many of them.
_WORTH_OF_EXTRAPOLATION = 2
# A part that would hold fewer of an arm's units, were they spread evenly, may be empty by chance.
_EXPECTED_UNITS = 10


@dataclass(frozen=True)
class Evidence:
    """`arms` has a mask for each arm that the score relies on, of its rows with an outcome.

    `noise` is a working model of the variance of each row's ψ − ρĝ, and `shared_noise` of an
    effect that a cluster's rows share; they set the degrees of freedom. `squared_event_size` is 0
    for an outcome that has no events. `spared` marks the rows that censoring spared, and
    `uncensored` is each row's chance of lasting as long as it did. `unreached` marks, for each arm,
    the rows that are less likely to be in it than any that is. `scale` is how much a derived score,
    such as a ratio's, magnifies each residual.
    """

    score: Score
    weight: Array
    groups: Array | None
    arms: Array
    noise: Array
    shared_noise: float
    squared_event_size: float
    spared: Array
    uncensored: Array
    unreached: Array
    scale: Array
    orthogonal: bool = True

    @classmethod
    def of(cls, fitted: Fitted, score: Score | None = None) -> Self:
        """Of the record's own score, or of another one on its rows."""
        rows, estimand = fitted.rows, fitted.estimand
        score = fitted.score if score is None else score
        arms = np.array([rows.in_arm(arm) for arm in estimand.arms])
        average = rows.weight @ score.psi / (rows.weight @ score.curvature or 1)
        surprise = score.psi - score.curvature * average
        event_size = estimand.squared_event_size(rows)
        return cls(
            score,
            rows.weight,
            rows.groups,
            arms,
            _noise(score, average, rows.weight, arms, event_size),
            _shared_noise(rows.weight * surprise, rows.weight * score.curvature, rows.groups),
            event_size,
            *estimand.uncensored(rows, fitted.nuisances),
            unreached=np.array([_unreached(fitted, arm) for arm in estimand.arms]),
            scale=_scale(score, fitted.score),
            orthogonal=estimand.has_intervals(rows),
        )

    def take(self, at: Any) -> Self:
        return replace(
            self,
            score=self.score.take(at),
            weight=self.weight[at],
            groups=None if self.groups is None else self.groups[at],
            arms=self.arms[:, at],
            noise=self.noise[at],
            spared=self.spared[at],
            uncensored=self.uncensored[at],
            unreached=self.unreached[:, at],
            scale=self.scale[at],
        )

    def without_unseen_events(self) -> Self:
        return replace(self, squared_event_size=0.0)

    @property
    def residual_weights(self) -> Array:
        """The weight of each row's residual in Σwψ."""
        return np.abs(self.weight * self.score.weight * self.score.residual_weight)

    def kish_count(self) -> float:
        """How many equally weighted rows the outcomes that are known would be worth."""
        return kish(self.residual_weights * self.spared / self.uncensored)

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
        for position, arm in enumerate(self.arms if self.squared_event_size else ()):
            own = arm & (self.weight > 0)
            if (squares := leverage[own] ** 2).any():
                typical = np.average(self.residual_weights[own] ** 2, weights=squares)
                typical *= np.average(1 / self.uncensored[own], weights=squares) ** 2
                variances[position] = typical * np.average(squares, weights=squares)
        return self.squared_event_size * variances

    def extrapolation_errors(self, leverage: Array) -> Array:
        """By arm, the standard error of the part of Σ leverage·w·ψ that no residual corrects.

        The unreached rows rest on the outcome model alone, and the sandwich cannot see its error.
        """
        errors = np.zeros(len(self.arms))
        for position, (arm, unreached) in enumerate(zip(self.arms, self.unreached, strict=True)):
            if unreached.any() and (share := leverage * self.weight * self.score.weight)[arm].any():
                squares = (self.score.residual * self.scale)[arm] ** 2
                variance = np.average(squares, weights=share[arm] ** 2) / _WORTH_OF_EXTRAPOLATION
                errors[position] = share[unreached].sum() * np.sqrt(variance)
        return errors


def _scale(derived: Score, own: Score) -> Array:
    return derived.residual_weight / np.where(own.residual_weight == 0, np.inf, own.residual_weight)


def _unreached(fitted: Fitted, arm: int) -> Array:
    """Mask of the rows less likely to be in the arm than any that is, if there are many."""
    rows = fitted.rows
    chance = fitted.estimand.chance_of(rows, fitted.nuisances, arm)
    members, target = rows.in_arm(arm) & (rows.weight > 0), rows.weight * fitted.score.weight
    unreached = chance < chance[members].min(initial=1)
    whole = cluster_correlation(members - np.nan_to_num(chance), rows.weight, rows.groups)
    groups = rows.groups if whole else None
    size = members.sum() if groups is None else len(np.unique(groups[members]))
    expected = expected_members(unreached, members, target, size, groups)
    return unreached & (expected > _EXPECTED_UNITS)


def _noise(score: Score, average: float, weight: Array, arms: Array, event_size: float) -> Array:
    """Within an arm, and outside them all, rows draw their residual and m − ĝ alike."""
    draws = np.array([score.residual, score.plug_in - average])
    scales = np.array([score.weight * score.residual_weight, score.curvature])
    noise = np.zeros(len(weight))
    for members in [*arms, ~arms.any(axis=0)]:
        if (own := members & (weight > 0)).any():
            moments = (draws[:, own] * weight[own]) @ draws[:, own].T / weight[own].sum()
            moments[0, 0] += event_size / own.sum()
            noise[own] = np.einsum("ji,jk,ki->i", scales[:, own], moments, scales[:, own])
    return np.maximum(noise, 0)


def _shared_noise(surprise: Array, mass: Array, groups: Array | None) -> float:
    """The mean product of two surprises in one cluster, per product of their masses."""
    if groups is None:
        return 0.0
    products, masses = pair_products(surprise, groups), pair_products(mass, groups)
    return float(max(products, 0) / masses) if masses > 1e-9 * (mass @ mass) else 0.0
