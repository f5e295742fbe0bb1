"""How far a hidden confounder can move an average (Chernozhukov et al., "Long Story Short").

The bias is at most strength · scale. The strength, √(c_y · c_d / (1 − c_d)), is the confounder's.
The scale, √(E(Y − Q_A)² · Eα²), comes from the data, in which α is the signed balancing weight.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import optimize, stats

from orthocate._fitting.record import Fitted
from orthocate._inference.arms.means import means_of
from orthocate._inference.intervals import sandwich
from orthocate._types import Array
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import EVERYONE, Finding, Found

LOWER, UPPER = -1, 1
# Eα² is debiased only while α's mean square is at most this many times what the chances imply.
_MOST_EXCESS_OF_WEIGHTS = 1.5
_NOT_DEBIASED = Finding(
    "heavy_weights",
    "caution",
    "A few rows have far larger inverse weights than the propensity model expects, so the bounds "
    "on hidden confounding use the weights' plain mean square, which widens them.",
    "Refit with calibrate=True, or with the overlap weight.",
    category=OverlapWarning,
)


@dataclass(frozen=True)
class MeanSquares:
    """Per row, the terms whose means under `weight` are E(Y − Q_A)² and Eα².

    Rows without a residual, such as those of other arms, count as zero in both. Eα² has two
    estimates: the plain `squared_alpha`, and `debiased`, from which errors in the chances cancel to
    first order. The second is None where it cannot be trusted. `mass` is ρ over its mean.
    """

    squared_residual: Array
    squared_alpha: Array
    debiased: Array | None
    mass: Array
    weight: Array

    @classmethod
    def of(cls, fitted: Fitted) -> Self:
        rows, estimand, score = fitted.rows, fitted.of_arms, fitted.score
        weight = rows.weight / rows.weight.sum()
        total = weight @ score.curvature
        inverse = sum(1 / estimand.chance_of(rows, fitted.nuisances, a) for a in estimand.arms)
        squared_alpha = (score.weight * score.residual_weight / total) ** 2
        implied = score.weight * score.curvature * inverse / total**2
        # Large errors in the chances lower the debiased estimate, and would narrow the bounds. With
        # missing outcomes it needs a row's chance of being observed in the other arm: not kept.
        moderate = weight @ squared_alpha <= _MOST_EXCESS_OF_WEIGHTS * (weight @ implied)
        debiased = 2 * implied - squared_alpha if moderate and not rows.incomplete else None
        return cls(score.residual**2, squared_alpha, debiased, score.curvature / total, weight)

    @property
    def alpha_terms(self) -> Array:
        """The terms of the better estimate of Eα²."""
        return self.squared_alpha if self.debiased is None else self.debiased

    @property
    def means(self) -> tuple[float, float]:
        """E(Y − Q_A)² and Eα²."""
        return float(self.weight @ self.squared_residual), float(self.weight @ self.alpha_terms)

    @property
    def scale(self) -> float:
        """The bias at a strength of one."""
        return float(np.prod(np.sqrt(self.means)))

    @property
    def influence(self) -> Array:
        """Each row's influence on `scale`, by the delta method."""
        residual, alpha = self.means
        relative = (self.squared_residual / (residual or 1) + self.alpha_terms / alpha) / 2
        return self.weight * self.scale * (relative - self.mass)


def benchmark_shares(full: Fitted, reduced: Fitted) -> tuple[float, float]:
    """c_y and c_d of a confounder that adds as much as the covariates that `reduced` lacks."""
    pair = [MeanSquares.of(full), MeanSquares.of(reduced)]
    if any(squares.debiased is None for squares in pair):  # only like estimates can be compared
        pair = [replace(squares, debiased=None) for squares in pair]
    (residual, alpha), (reduced_residual, reduced_alpha) = (squares.means for squares in pair)
    gains = [(reduced_residual - residual) / (residual or 1), alpha / reduced_alpha - 1]
    return tuple(np.clip(gains, 0, 1).tolist())


def strength_of(outcome_share: float | Array, treatment_share: float | Array) -> Array:
    """√(c_y · c_d / (1 − c_d)): infinite for a confounder that decides the treatment."""
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = np.divide(treatment_share, 1 - treatment_share)
        return np.where(np.isinf(odds), np.inf, np.sqrt(outcome_share * odds))


def _equal_shares(strength: float) -> float:
    """The share c_y = c_d that has this strength."""
    return float(2 / (1 + np.sqrt(1 + 4 / strength**2))) if strength else 0.0


@dataclass(frozen=True)
class BiasBounds:
    """An estimate and the scale of its bias, with their uncertainties and their correlation.

    `margins` has, by side, the distance from the estimate to its own confidence limit.
    `scale_margin` is the like for the scale, and `possible` is the estimand's range.
    """

    value: float
    margins: dict[int, float]
    scale: float
    scale_margin: float
    correlation: float
    possible: tuple[float, float]

    @classmethod
    def of(cls, fitted: Fitted, level: float) -> Found[Self]:
        means, squares, score = means_of(fitted), MeanSquares.of(fitted), fitted.score
        mean = sandwich.mean(means.evidence)
        value, _, lower, upper, _ = means.estimate(EVERYONE, level)
        # Each row's influence on the estimate, up to a factor, and on the scale.
        on_value = squares.weight * (score.psi - score.curvature * mean.value[0])
        covariance = fitted.rows.sampling.covariance(np.column_stack([on_value, squares.influence]))
        errors = np.sqrt(covariance.diagonal())
        bounds = cls(
            value=float(value),
            margins={LOWER: value - lower, UPPER: upper - value},
            scale=squares.scale,
            scale_margin=errors[1] * stats.t.ppf((1 + level) / 2, mean.freedom[0]),
            correlation=covariance[0, 1] / errors[0] / errors[1] if errors.all() else 0.0,
            possible=means.ranges.limits,
        )
        is_plain = squares.debiased is None and not fitted.rows.incomplete
        return bounds, [_NOT_DEBIASED] if is_plain else []

    def bound(self, strength: float | Array, side: int) -> Array:
        """The LOWER or UPPER bound on the true value, with a confounder of that strength."""
        return np.clip(self.value + side * strength * self.scale, *self.possible)

    def limit(self, strength: float, side: int) -> float:
        """That bound's outer confidence limit."""
        if np.isinf(strength):
            return min(self.possible) if side == LOWER else max(self.possible)
        own, of_bias = self.margins[side], side * strength * self.scale_margin
        margin = np.sqrt(own**2 + 2 * self.correlation * own * of_bias + of_bias**2)
        return float(np.clip(self.bound(strength, side) + side * margin, *self.possible))

    @property
    def towards_zero(self) -> int:
        """The side whose bound moves towards zero."""
        return LOWER if self.value > 0 else UPPER

    def robustness_values(self) -> tuple[float, float]:
        """The equal shares that take the estimate to zero, and those that take its interval."""
        if not self.scale:  # no residual is left for a confounder to explain
            return float(self.value != 0), np.nan
        side = self.towards_zero
        to_zero = abs(self.value) / self.scale  # the strength that takes the estimate there
        if np.isnan(self.limit(0, side)):
            fraction = np.nan
        elif side * self.limit(0, side) >= 0:  # the interval holds zero already
            fraction = 0.0
        else:
            fraction = optimize.brentq(lambda part: self.limit(part * to_zero, side), 0, 1 + 1e-9)
        return _equal_shares(to_zero), _equal_shares(fraction * to_zero)
