"""All that a variance needs: a score, how its rows were sampled, and a working model of them.

Two things that the sandwich cannot see are measured here too: events that did not happen to occur,
and the outcome model's error where an arm has no rows. See "Intervals" in docs/method.md.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inputs.effective_size import (
    cluster_correlation,
    expected_members,
    kish,
    pair_products,
)
from orthocate._types import Array

# Beyond an arm's rows, the outcome model is taken to be as precise as the mean of this many rows.
_EXTRAPOLATION_SIZE = 2
# A part of the population that has none of an arm's units is not empty by chance, if an even spread
# would put more than this many there.
EXPECTED_UNITS = 10
EVERYONE = slice(None)


@dataclass(frozen=True)
class Evidence:
    """A score with its sampling design. A unit is a cluster, or a row if there are no clusters.

    Attributes
    ----------
    score, weight, groups
        The score, the sample weights w, and each row's cluster.
    arms
        For each arm that the score relies on, a mask of its rows that have an outcome.
    unreached
        For each arm, a mask of the rows less likely to be in it than any row that is.
    residual
        The outcome model's residuals, in the unit of this score: for a log ratio, say, they are
        divided by their arm's mean.
    noise, cluster_variance
        The working model, which sets the small-sample correction: the variance of each row's
        ψ − ρĝ, and that of a random effect which a cluster's rows share.
    squared_event_size
        The square of how far one event moves the outcome. It is 0 if the outcome has no events.
    followed, uncensored_chance
        A mask of the rows followed to the event or the horizon, and each row's chance of staying
        uncensored for as long as it did.
    orthogonal
        Whether the score allows intervals at all.
    """

    score: Score
    weight: Array
    groups: Array | None
    arms: Array
    unreached: Array
    residual: Array
    noise: Array
    cluster_variance: float
    squared_event_size: float
    followed: Array
    uncensored_chance: Array
    orthogonal: bool

    @classmethod
    def of(cls, fitted: Fitted, score: Score | None = None) -> Self:
        """The evidence of the record's own score, or of another score on the same rows."""
        rows, estimand = fitted.rows, fitted.estimand
        score = fitted.score if score is None else score
        arms = np.array([rows.in_arm(arm) for arm in estimand.arms])
        average = rows.weight @ score.psi / (rows.weight @ score.curvature or 1)
        squared_event_size = estimand.squared_event_size(rows)
        followed, uncensored_chance = estimand.uncensored(rows, fitted.nuisances)
        return cls(
            score=score,
            weight=rows.weight,
            groups=rows.groups,
            arms=arms,
            unreached=np.array([_unreached(fitted, arm) for arm in estimand.arms]),
            residual=replace(score, residual_weight=fitted.score.residual_weight).residual,
            noise=_row_variances(score, average, rows.weight, arms, squared_event_size),
            cluster_variance=_cluster_variance(score, average, rows.weight, rows.groups),
            squared_event_size=squared_event_size,
            followed=followed,
            uncensored_chance=uncensored_chance,
            orthogonal=estimand.has_intervals(rows),
        )

    def take(self, at: Array | slice) -> Self:
        """Those rows alone, with the working model that was fitted to all."""
        arrays = {k: v[..., at] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, score=self.score.take(at), **arrays)  # type: ignore[arg-type]

    @property
    def residual_weights(self) -> Array:
        """The absolute weight of each row's residual in Σwψ."""
        return np.abs(self.weight * self.score.weight * self.score.residual_weight)

    def kish_count(self) -> float:
        """Kish's effective number of the rows whose outcome is known."""
        return kish(self.residual_weights * self.followed / self.uncensored_chance)

    @property
    def clusters(self) -> Array:
        """Each row's unit, as a number."""
        return np.arange(len(self.weight)) if self.groups is None else self.groups

    def count(self, rows: Array | slice = EVERYONE) -> int:
        """The number of units with weight, among these rows."""
        return int(np.count_nonzero(np.bincount(self.clusters[rows], self.weight[rows] > 0)))

    def fewest(self, rows: Array | bool = True) -> int:
        """The number of units that the smallest arm has within this mask."""
        return min(self.count(rows & arm) for arm in self.arms)

    def by_unit(self, values: Array) -> Array:
        """The values, or a matrix's rows, summed within each unit."""
        if self.groups is None:
            return values
        n_rows = len(self.groups)
        return sparse.csc_array((np.ones(n_rows), self.groups, np.arange(n_rows + 1))) @ values

    def unseen_events(self, multiplier: Array) -> Array:
        """For each arm, the variance that one more event would add to Σ multiplier·w·ψ.

        An arm without events has almost no residuals, and would otherwise look certain. The event
        falls on a typical row: each factor of a row's weight is averaged over the arm, in
        proportion to the squared multiplier.
        """
        variances = np.zeros(len(self.arms))
        for position, arm in enumerate(self.arms & (self.weight > 0)):
            squares = multiplier[arm] ** 2
            if self.squared_event_size and squares.any():
                factors = [
                    squares,
                    self.residual_weights[arm] ** 2,
                    1 / self.uncensored_chance[arm],
                ]
                square, squared_weight, censoring = np.average(factors, axis=1, weights=squares)
                variances[position] = square * squared_weight * censoring**2
        return self.squared_event_size * variances

    def extrapolation_errors(self, multiplier: Array) -> Array:
        """For each arm, the signed standard error of its unreached rows' part of Σ multiplier·w·ψ.

        Those rows rest on the outcome model alone, and the sandwich cannot see its error there.
        """
        errors = np.zeros(len(self.arms))
        share = multiplier * self.weight * self.score.weight
        for position, (arm, unreached) in enumerate(zip(self.arms, self.unreached, strict=True)):
            if unreached.any() and share[arm].any():
                variance = np.average(self.residual[arm] ** 2, weights=share[arm] ** 2)
                errors[position] = share[unreached].sum() * np.sqrt(variance / _EXTRAPOLATION_SIZE)
        return errors


def _unreached(fitted: Fitted, arm: int) -> Array:
    """Mask of the rows less likely to be in the arm than any that is, unless that is mere chance.

    `checks.support` asks the same of each step of the reweighting, by effective sizes. Here the
    steps' chances are multiplied, and the arm's units are simply counted.
    """
    rows = fitted.rows
    chance = fitted.estimand.chance_of(rows, fitted.nuisances, arm)
    members = rows.in_arm(arm) & (rows.weight > 0)
    unreached = chance < chance[members].min(initial=1)
    # Clusters count as units only where they are treated as wholes.
    correlation = cluster_correlation(members - np.nan_to_num(chance), rows.weight, rows.groups)
    groups = rows.groups if correlation else None
    size = int(members.sum()) if groups is None else len(np.unique(groups[members]))
    expected = expected_members(unreached, members, rows.weight * fitted.score.weight, size, groups)
    return unreached & (expected > EXPECTED_UNITS)


def _row_variances(
    score: Score, average: float, weight: Array, arms: Array, squared_event_size: float
) -> Array:
    """The working variance of each row's ψ − ρĝ, which is λα·residual + ρ·(m − ĝ).

    Here α is the residual's inverse weight, and ĝ the `average`. The pair (residual, m − ĝ) is
    given its arm's second moments, with one more event. Rows in no arm form one more stratum.
    """
    pairs = np.array([score.residual, score.plug_in - average])
    factors = np.array([score.weight * score.residual_weight, score.curvature])
    variances = np.zeros(len(weight))
    for stratum in [*arms, ~arms.any(axis=0)]:
        own = stratum & (weight > 0)
        if own.any():
            moments = (pairs[:, own] * weight[own]) @ pairs[:, own].T / weight[own].sum()
            moments[0, 0] += squared_event_size / own.sum()
            variances[own] = np.einsum("ji,jk,ki->i", factors[:, own], moments, factors[:, own])
    return np.maximum(variances, 0)


def _cluster_variance(score: Score, average: float, weight: Array, groups: Array | None) -> float:
    """The moment estimate of the variance of b, if ψ − ρĝ holds ρb for each row of a cluster."""
    if groups is None:
        return 0.0
    mass = weight * score.curvature
    products = pair_products(weight * (score.psi - score.curvature * average), groups)
    pairs = pair_products(mass, groups)  # zero but for rounding, if every cluster has one row
    return float(max(products, 0) / pairs) if pairs > 1e-9 * (mass @ mass) else 0.0
