"""How far a hidden confounder can move an average (Chernozhukov et al., "Long Story Short")."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import optimize, stats

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.means import EVERYONE, Means
from orthocate._types import Array
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Finding, announce

_NOT_DEBIASED = Finding(
    "heavy_weights",
    "caution",
    "A few rows have far larger inverse weights than the propensity model expects, so the bounds "
    "on hidden confounding use the weights' plain mean square, which widens them.",
    "Refit with calibrate=True, or with the overlap weight.",
    category=OverlapWarning,
)


@dataclass(frozen=True)
class Spreads:
    """Per row, terms whose weighted means are E(Y − Q_A)² and Eα², and the row's share of ρ.

    Rows without a residual, such as those of other arms, count as zero in both. Eα² has two
    estimates: α's plain `squares`, and `debiased`, from which errors in the chances cancel to first
    order. The second is None where it cannot be trusted.
    """

    outcome: Array
    squares: Array
    debiased: Array | None
    mass: Array
    weight: Array

    @classmethod
    def of(cls, fitted: Fitted) -> Self:
        rows, estimand, score = fitted.rows, fitted.estimand, fitted.score
        weight = rows.weight / rows.weight.sum()
        total = weight @ score.curvature
        inverse = sum(1 / estimand.chance_of(rows, fitted.nuisances, a) for a in estimand.arms)
        squares = (score.weight * score.residual_weight / total) ** 2
        expected = score.weight * score.curvature * inverse / total**2
        # Large errors in the chances lower the debiased estimate, and would narrow the bounds. And
        # it would need each row's chance of being observed in the other arm, which is not kept.
        trusted = weight @ squares <= 1.5 * weight @ expected and not rows.incomplete
        debiased = 2 * expected - squares if trusted else None
        return cls(score.residual**2, squares, debiased, score.curvature / total, weight)

    @property
    def balancing(self) -> Array:
        return self.squares if self.debiased is None else self.debiased

    @property
    def means(self) -> tuple[float, float]:
        return float(self.weight @ self.outcome), float(self.weight @ self.balancing)

    @property
    def scale(self) -> float:
        """The bias at a strength of one."""
        return float(np.prod(np.sqrt(self.means)))

    @property
    def influence(self) -> Array:
        """Each row's influence on `scale`."""
        outcome, balancing = self.means
        relative = (self.outcome / (outcome or 1) + self.balancing / balancing) / 2 - self.mass
        return self.weight * self.scale * relative

    def gains_over(self, fewer: "Spreads") -> tuple[float, float]:
        """The two shares of a confounder that adds as much as the covariates that `fewer` lacks."""
        pair = [self, fewer]
        if any(spreads.debiased is None for spreads in pair):
            pair = [replace(spreads, debiased=None) for spreads in pair]
        (outcome, balancing), (rougher, flatter) = (spreads.means for spreads in pair)
        shares = np.clip([(rougher - outcome) / (outcome or 1), balancing / flatter - 1], 0, 1)
        return float(shares[0]), float(shares[1])


def strength(outcome_share: Any, treatment_share: Any) -> Array:
    """√(c_y · c_d / (1 − c_d)): infinite for a confounder that decides the treatment."""
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = np.divide(treatment_share, np.subtract(1, treatment_share))
        return np.where(np.isinf(odds), np.inf, np.sqrt(outcome_share * odds))


def _equal_shares(strength: float) -> float:
    """The c_y = c_d of that strength."""
    return float(2 / (1 + np.sqrt(1 + 4 / strength**2))) if strength else 0.0


@dataclass(frozen=True)
class BiasBounds:
    """An estimate and the scale of its bias, with their uncertainties and correlation.

    `margins` holds the distance to the estimate's own lower (−1) and upper (1) confidence limit.
    """

    value: float
    margins: dict[int, float]
    scale: float
    scale_error: float
    correlation: float
    quantile: float
    possible: tuple[float, float]

    @classmethod
    def of(cls, fitted: Fitted, level: float) -> Self:
        means, spreads, score = Means(fitted), Spreads.of(fitted), fitted.score
        if spreads.debiased is None and not fitted.rows.incomplete:
            announce([_NOT_DEBIASED])
        evidence = means.evidence
        found, units = sandwich.mean(evidence), evidence.count()
        value, _, lower, upper, _ = means.estimate(EVERYONE, level)
        own = evidence.by_unit(spreads.weight * (score.psi - score.curvature * found.value[0]))
        bias = evidence.by_unit(spreads.influence)
        sizes = np.linalg.norm(own), np.linalg.norm(bias)
        return cls(
            float(value),
            {-1: value - lower, 1: upper - value},
            spreads.scale,
            float(sizes[1] * np.sqrt(units / (units - 1))),
            float((own / sizes[0]) @ (bias / sizes[1])) if all(sizes) else 0.0,
            float(stats.t.ppf((1 + level) / 2, found.freedom[0])),
            fitted.estimand.limits(fitted.rows),
        )

    def bound(self, strength: Any, side: int) -> Any:
        """The lower bound for `side` −1, and the upper for 1."""
        return np.clip(self.value + side * strength * self.scale, *self.possible)

    def limit(self, strength: float, side: int) -> float:
        """That bound's outer confidence limit."""
        if np.isinf(strength):
            return self.possible[side > 0]
        own, moved = self.margins[side], side * strength * self.scale_error * self.quantile
        margin = np.sqrt(own**2 + 2 * self.correlation * own * moved + moved**2)
        return float(np.clip(self.bound(strength, side) + side * margin, *self.possible))

    @property
    def towards_zero(self) -> int:
        return -1 if self.value > 0 else 1

    def robustness(self) -> tuple[float, float]:
        """The equal shares that take the estimate to zero, and those that take its interval."""
        if not self.scale:  # no residual is left for a confounder to explain
            return float(self.value != 0), np.nan
        side, fatal = self.towards_zero, abs(self.value) / self.scale
        if np.isnan(nearest := self.limit(0, side)):
            return _equal_shares(fatal), np.nan
        if side * nearest >= 0:
            return _equal_shares(fatal), 0.0
        part = optimize.brentq(lambda part: self.limit(part * fatal, side), 0, 1 + 1e-9)
        return _equal_shares(fatal), _equal_shares(part * fatal)
