"""The additive model's features: terms of the modifiers and of the predicted outcome."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.linear_model import Ridge

from orthocate._fitting.additive.terms import Term, evaluate, knots_of, terms_of, weighted_sum
from orthocate._fitting.log_odds import OfLogOdds, log_odds
from orthocate._fitting.record import Fitted, Model
from orthocate._types import Array
from superlearn.toolkit import Table

# The predicted outcome's share of the prior variance. The modifiers share the rest equally.
_OUTCOME_SHARE = 0.35
# An outcome's floor and ceiling, unless they are known, are this quantile from either end.
_RANGE_TAIL = 0.02
# The sampler's time grows with the cube of their number.
_MOST_TERMS = 150


@dataclass(frozen=True)
class TermSum:
    """A linear model of some terms."""

    terms: list[Term]
    coefficients: Array
    intercept: float

    @classmethod
    def fit(cls, terms: list[Term], values: Array, outcome: Array, size: float) -> Self:
        """By least squares, with the ridge of one more row for terms of this `size`."""
        if not terms:
            return cls([], np.zeros(0), outcome.mean())
        ridge = Ridge(alpha=size**2).fit(evaluate(terms, values), outcome)
        return cls(terms, ridge.coef_, ridge.intercept_)

    def predict(self, modifiers: Table) -> Array:
        return self.intercept + weighted_sum(self.terms, self.coefficients, modifiers.values)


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

    def combined(self, columns: Array, coefficients: Array) -> Array:
        """The `features` times these coefficients, without building them."""
        slope = self.slope.at(columns[:, -1])
        terms = weighted_sum(self.terms, coefficients[:-1], columns)
        return terms * np.sqrt(slope) + coefficients[-1] * (slope - 1)


def basis_of(
    fitted: Fitted, sample: Array, outcome_model: tuple[Model, Array] | None
) -> tuple[Basis, Array]:
    """The basis that suits the rows in `sample`, and its columns for all the rows.

    `outcome_model` is a model of the modifiers with its held-out predictions. Without one, the
    nuisances' predicted outcome is projected on the modifiers' terms.
    """
    table = fitted.modifiers
    values, count = table.values[sample], len(table.schema.columns)
    size = np.sqrt((1 - _OUTCOME_SHARE) / count)
    terms = [
        term
        for j, column in enumerate(table.schema.columns)
        for term in terms_of(values[:, j], j, is_text=column.levels is not None, size=size)
    ]
    outcome = fitted.compared.means.mean(axis=0)[sample]
    if len(terms) > _MOST_TERMS:  # chosen by the outcome, so that the score is not used twice
        strength = [abs(t.at(values[:, t.position]) @ (outcome - outcome.mean())) for t in terms]
        terms = [terms[j] for j in np.sort(np.argsort(strength, kind="stable")[-_MOST_TERMS:])]
    if outcome_model is None:
        prognosis: Model
        if fitted.ranges.is_probability:
            prognosis = OfLogOdds(
                TermSum.fit(terms, values, log_odds(outcome, outcome.mean()), size)
            )
        else:
            prognosis = TermSum.fit(terms, values, outcome, size)
        outcome_model = prognosis, prognosis.predict(table)
    model, predicted = outcome_model
    terms = terms + terms_of(predicted[sample], count, is_text=False, size=np.sqrt(_OUTCOME_SHARE))
    slope = _slope(fitted, predicted[sample], count)
    return Basis(terms, model, slope), np.column_stack([table.values, predicted])


def _slope(fitted: Fitted, predicted: Array, position: int) -> Term:
    """p(1 − p) over its mean, where p is the predicted outcome's place in the outcome's range."""
    rows, ranges = fitted.rows, fitted.ranges
    low, high = ranges.outcome
    if not ranges.is_known:
        # A skewed outcome has a floor, whatever a few values beyond it say, but no ceiling.
        ranks = [_RANGE_TAIL, 0.5, 1 - _RANGE_TAIL]
        near_low, median, near_high = np.quantile(rows.outcomes, ranks)
        low, high = (near_low, high) if rows.outcomes.mean() > median else (low, near_high)
    knots, _ = knots_of(predicted)
    if not ranges.is_difference or not low < (middle := np.median(predicted)) < high:
        return Term(position, knots, np.ones(len(knots)))
    # A prediction near an end of the range, or beyond it, keeps a small slope.
    inside = knots.clip(low + (middle - low) / 50, high - (high - middle) / 50)
    slope = Term(position, knots, (inside - low) / (high - low) * (high - inside) / (high - low))
    return slope.rescaled(0, 1 / slope.at(predicted).mean())
