"""The additive model: its prior, the rows' precision, and its fit to a score."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.linear_model import GammaRegressor

from orthocate._fitting.additive.basis import Basis, basis_of
from orthocate._fitting.additive.horseshoe import posterior
from orthocate._fitting.additive.likelihood import ROWS_AT_ONCE, Moments, Regression
from orthocate._fitting.additive.terms import Term, evaluate, weighted_sum
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Model
from orthocate._types import Array
from superlearn.toolkit import Table

# The prior's scale for the effect's variation, in standard deviations of the outcome's residuals.
_PRIOR_SCALE = 0.08
# The prior of how far the effect is constant as a ratio (1) and not as a difference (0).
_RATIO_MEAN, _RATIO_DEVIATION = 0.55, 0.4
# The ridge penalty of the regression that gives each row's variance.
_VARIANCE_PENALTY = 3
# No row's variance is taken to be below this share of the mean.
_LEAST_VARIANCE = 0.01
# The terms and the variance are learned from at most so many rows.
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Additive:
    """The posterior of the effect, which equals `level` where the features are at `centre`."""

    basis: Basis
    coefficients: Array
    covariance: Array
    centre: Array
    level: float

    def predict(self, modifiers: Table) -> Array:
        return self.of_columns(self.basis.columns(modifiers))

    def of_columns(self, columns: Array) -> Array:
        intercept = self.level - self.centre @ self.coefficients
        return intercept + self.basis.combined(columns, self.coefficients)

    def with_slope(self, factor: float, amount: float) -> "Additive":
        """`factor` times this model's mean, plus `amount` times the basis's slope."""
        coefficients = factor * self.coefficients
        coefficients[-1] += amount
        level = factor * self.level + amount * (1 + self.centre[-1])
        return replace(self, coefficients=coefficients, level=level)

    def mean_square(self, modifiers: Table) -> Array:
        """The posterior mean of the squared distance from `level`."""
        moment = self.covariance + np.outer(self.coefficients, self.coefficients)
        columns = self.basis.columns(modifiers)
        parts = np.array_split(columns, 1 + len(columns) // ROWS_AT_ONCE)
        features = (self.basis.features(part) - self.centre for part in parts)
        return np.concatenate([np.sum(part @ moment * part, axis=1) for part in features])


@dataclass(frozen=True)
class AdditiveFit:
    """A model, its `regression` with the rows' precision in the weights, and its `fitted` values.

    `optimism` is by how much those go with the outcome by chance: Stein's covariance penalty.
    `dispersion` plays the part of a residual variance, and `signal` is the fitted values' standard
    deviation over that of the outcome's residuals.
    """

    model: Additive
    regression: Regression
    fitted: Array
    optimism: float
    dispersion: float
    signal: float


def fit_additive(
    fitted: Fitted,
    regression: Regression,
    outcome_model: tuple[Model, Array] | None = None,
    prior_scale: float = _PRIOR_SCALE,
) -> AdditiveFit:
    """Fit a regression on the record's rows. The model is flat if nothing in it varies.

    `outcome_model` is as for `basis_of`, and `prior_scale` replaces the usual one.
    """
    rng = np.random.default_rng(fitted.plan.seed_for(SeedStage.ADDITIVE))
    used = np.flatnonzero(regression.weight > 0)
    sample = used if len(used) <= _MOST_ROWS else np.sort(rng.choice(used, _MOST_ROWS, False))
    basis, columns = basis_of(fitted, sample, outcome_model)
    weight, residual = regression.weight[sample], regression.residual[sample]
    if not basis.terms or not residual.any():
        zero, level = np.zeros(1), regression.mean(regression.outcome)
        flat = Additive(replace(basis, terms=[]), zero, zero[:, None], zero, level)
        return AdditiveFit(flat, regression, np.zeros(len(columns)), 0.0, 0.0, 0.0)
    squares = weight / fitted.rows.weight[sample] * residual**2
    precision = _precision(basis.terms, columns, squares, sample)
    sampling = regression.sampling.weighted(regression.weight * precision)
    regression = replace(regression, sampling=sampling)
    moments = Moments.of(regression, lambda at: basis.features(columns[at]))

    # The prior, in the outcome's unit. That of the slope's coefficient is centred above zero.
    noise, slope = _noise(fitted, sample, squares), basis.slope.at(columns[:, -1])
    as_ratio = regression.mean(slope * regression.outcome) / regression.mean(slope**2)
    unit = np.append(np.full(len(basis.terms), prior_scale * noise), _RATIO_DEVIATION * as_ratio)
    offset = np.append(np.zeros(len(basis.terms)), _RATIO_MEAN * as_ratio)

    information, score = moments.likelihood()
    scaled = information * np.outer(unit, unit), (score - information @ offset) * unit
    blocks = np.unique([term.block for term in basis.terms], return_inverse=True)[1]
    mean, covariance = posterior(*scaled, blocks, rng)
    covariance, level = covariance * np.outer(unit, unit), regression.mean(regression.outcome)
    model = Additive(basis, offset + unit * mean, covariance, moments.centre, level)
    values, optimism = model.of_columns(columns), np.sum(covariance * moments.gram)
    signal = float(np.cov(values[sample], aweights=weight, ddof=0)) ** 0.5 / noise
    return AdditiveFit(model, regression, values, optimism, moments.dispersion, signal)


def _noise(fitted: Fitted, sample: Array, squares: Array) -> float:
    """The standard deviation of the outcome's residuals, or a little of the score's without any."""
    score = fitted.score.take(sample)
    variance = np.sum(score.residual**2) / max(np.count_nonzero(score.residual_weight), 1)
    return float(np.sqrt(max(variance, 1e-4 * squares.mean())))


def _precision(terms: list[Term], columns: Array, squares: Array, sample: Array) -> Array:
    """One over each row's variance, up to a factor, by a ridge gamma regression of `squares`.

    It depends on the modifiers alone, so weighting by it leaves the effect given them as it is.
    """
    target = squares / squares.mean() + 0.01  # a gamma variable is positive
    trends = [term for term in terms if not term.is_bend]
    # Long tails make the squares noisier than a normal variable's, whose variance is 2.
    alpha = _VARIANCE_PENALTY * np.clip(target.var(), 2, 20) / len(sample)
    gamma = GammaRegressor(alpha=alpha, solver="newton-cholesky")
    gamma.fit(evaluate(trends, columns[sample]), target)
    variance = np.exp(weighted_sum(trends, gamma.coef_, columns))
    return 1 / np.maximum(variance, _LEAST_VARIANCE * variance[sample].mean())
