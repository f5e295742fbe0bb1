"""The additive model: its features, its prior, and its fit to a score."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from sklearn.linear_model import GammaRegressor, Ridge

from orthocate._fitting.additive.horseshoe import posterior
from orthocate._fitting.additive.likelihood import Moments, Regression, parts
from orthocate._fitting.additive.terms import Term, evaluate, knots_of, terms_of
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Model
from orthocate._types import Array
from superlearn.toolkit import Table

# The prior's scale for the effect's variation, in standard deviations of the outcome's residuals.
_PRIOR_SCALE = 0.08
# The predicted outcome's share of the prior variance. The modifiers share the rest equally.
_OUTCOME_SHARE = 0.35
# The prior of how far the effect is constant as a ratio (1) and not as a difference (0).
_RATIO_MEAN, _RATIO_DEVIATION = 0.55, 0.4
# An outcome's floor and ceiling, unless they are known, are this quantile from either end.
_RANGE_TAIL = 0.02
_VARIANCE_PENALTY = 3
# No row's variance is taken to be below this share of the mean.
_LEAST_VARIANCE = 1 / 16
_MOST_TERMS = 150
# The terms and the variance are learned from at most so many rows.
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class TermSum:
    """A linear model of some terms."""

    terms: list[Term]
    coefficients: Array
    intercept: float

    def predict(self, modifiers: Table) -> Array:
        total = np.full(len(modifiers), self.intercept)
        for term, coefficient in zip(self.terms, self.coefficients, strict=True):
            total += coefficient * term.at(modifiers.values[:, term.position])
        return total


@dataclass(frozen=True)
class Basis:
    """The `terms` of the modifiers, and of the outcome that `prognosis` predicts from them.

    `slope` is a function of that outcome with mean one: the effect of a constant odds ratio.
    """

    terms: list[Term]
    prognosis: Model
    slope: Term

    def columns(self, modifiers: Table) -> Array:
        """The modifiers' values, and then the predicted outcome."""
        return np.column_stack([modifiers.values, self.prognosis.predict(modifiers)])

    def features(self, columns: Array) -> Array:
        """The terms, which vary more where the slope is larger, and then the slope itself."""
        slope = self.slope.at(columns[:, -1])[:, None]
        return np.column_stack([evaluate(self.terms, columns) * np.sqrt(slope), slope - 1])


@dataclass(frozen=True)
class Additive:
    """The posterior of the effect's variation. `centre` holds the features' means."""

    basis: Basis
    coefficients: Array
    covariance: Array
    centre: Array

    def predict(self, modifiers: Table) -> Array:
        return self.of_columns(self.basis.columns(modifiers))

    def of_columns(self, columns: Array) -> Array:
        return self._by_parts(columns, lambda features: features @ self.coefficients)

    def mean_square(self, modifiers: Table) -> Array:
        """The posterior mean of the squared distance from the average."""
        moment = self.covariance + np.outer(self.coefficients, self.coefficients)
        return self._by_parts(self.basis.columns(modifiers), lambda f: np.sum(f @ moment * f, 1))

    def _by_parts(self, columns: Array, function: Callable[[Array], Array]) -> Array:
        features = (self.basis.features(columns[at]) - self.centre for at in parts(len(columns)))
        return np.concatenate([function(part) for part in features])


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
) -> AdditiveFit | None:
    """Fit a regression on the record's rows. There is no fit if nothing in it varies.

    `outcome_model` is a model of the modifiers with its held-out predictions. Without one, the
    nuisances' predicted outcome is projected on the modifiers' terms.
    """
    rng = np.random.default_rng(fitted.plan.seed_for(SeedStage.ADDITIVE))
    used = np.flatnonzero(regression.weight > 0)
    sample = used if len(used) <= _MOST_ROWS else np.sort(rng.choice(used, _MOST_ROWS, False))
    basis, columns = _basis(fitted, sample, outcome_model)
    weight, residual = regression.weight[sample], regression.residual[sample]
    if not basis.terms or not residual.any():
        return None
    squares = weight / fitted.rows.weight[sample] * residual**2
    precision = _precision(basis.terms, columns, squares, sample)
    regression = replace(regression, weight=regression.weight * precision)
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
    centre = np.average(basis.features(columns[sample]), axis=0, weights=weight)
    model = Additive(basis, offset + unit * mean, covariance * np.outer(unit, unit), centre)
    values, optimism = model.of_columns(columns), np.sum(model.covariance * moments.gram)
    signal = np.sqrt(np.average(values[sample] ** 2, weights=weight)) / noise
    return AdditiveFit(model, regression, values, optimism, moments.dispersion, signal)


def _noise(fitted: Fitted, sample: Array, squares: Array) -> float:
    """The standard deviation of the outcome's residuals, or a little of the score's without any."""
    score = fitted.score.take(sample)
    variance = np.sum(score.residual**2) / max(np.count_nonzero(score.residual_weight), 1)
    return float(np.sqrt(max(variance, 1e-4 * squares.mean())))


def _basis(
    fitted: Fitted, sample: Array, outcome_model: tuple[Model, Array] | None
) -> tuple[Basis, Array]:
    """The basis that suits the rows in `sample`, and its columns for all the rows."""
    table, rows, estimand = fitted.modifiers, fitted.rows, fitted.estimand
    values, count = table.values[sample], len(table.schema.columns)
    size = np.sqrt((1 - _OUTCOME_SHARE) / count)
    terms = [
        term
        for j, column in enumerate(table.schema.columns)
        for term in terms_of(values[:, j], j, is_text=column.levels is not None, size=size)
    ]
    means = [estimand.mean_and_residual(rows, fitted.nuisances, arm)[0] for arm in estimand.arms]
    outcome = np.mean(means, axis=0)[sample]
    if len(terms) > _MOST_TERMS:  # those that go with the outcome, which says nothing of the score
        strength = [abs(t.at(values[:, t.position]) @ (outcome - outcome.mean())) for t in terms]
        terms = [terms[j] for j in np.sort(np.argsort(strength, kind="stable")[-_MOST_TERMS:])]
    if outcome_model is None:
        prognosis = TermSum([], np.zeros(0), outcome.mean())
        if terms:
            ridge = Ridge(alpha=size**2).fit(evaluate(terms, values), outcome)
            prognosis = TermSum(terms, ridge.coef_, ridge.intercept_)
        outcome_model = prognosis, prognosis.predict(table)
    model, predicted = outcome_model
    terms = terms + terms_of(predicted[sample], count, is_text=False, size=np.sqrt(_OUTCOME_SHARE))
    slope = _slope(fitted, predicted[sample], count)
    return Basis(terms, model, slope), np.column_stack([table.values, predicted])


def _slope(fitted: Fitted, predicted: Array, position: int) -> Term:
    """p(1 − p) over its mean, where p is the predicted outcome's place in the outcome's range."""
    rows, estimand = fitted.rows, fitted.estimand
    low, high = estimand.outcome_range(rows)
    if not np.isfinite(estimand.limits(rows)).all():
        # A skewed outcome has a floor, whatever a few values beyond it say, but no ceiling.
        near_low, median, near_high = np.quantile(
            rows.outcomes, [_RANGE_TAIL, 0.5, 1 - _RANGE_TAIL]
        )
        low, high = (near_low, high) if rows.outcomes.mean() > median else (low, near_high)
    knots, _ = knots_of(predicted)
    if len(estimand.arms) == 1 or not low < (middle := np.median(predicted)) < high:
        return Term(position, knots, np.ones(len(knots)))
    inside = knots.clip(low + (middle - low) / 50, high - (high - middle) / 50)
    slope = Term(position, knots, (inside - low) / (high - low) * (high - inside) / (high - low))
    return slope.rescaled(0, 1 / slope.at(predicted).mean())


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
    variance = np.concatenate(
        [gamma.predict(evaluate(trends, columns[at])) for at in parts(len(columns))]
    )
    return 1 / np.maximum(variance, _LEAST_VARIANCE * variance[sample].mean())
