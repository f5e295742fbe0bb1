"""Whether the weighted arms still differ in a covariate, by much and by more than chance."""

from collections.abc import Hashable, Iterator

import numpy as np
from scipy import stats

from orthocate._fitting.record import Fitted
from orthocate._inference.diagnostics.weighting import balancing_weights, column_terms, moments
from orthocate._inputs.rows import Rows, kish
from orthocate._types import Array
from orthocate._wording import listing
from orthocate.exceptions import OverlapWarning
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Finding

# In standard deviations: the usual limit of what an outcome model can be trusted to correct.
_LARGE = 0.25
# The chance of an alarm in a randomised study, over all its covariates and arms. It is lower if
# the study is said to be one.
_FALSE_ALARMS, _FALSE_ALARMS_IN_TRIALS = 0.01, 0.002
_KNOWN_CURE = "The given chances do not explain that. Correct propensity=, or leave it out."
_MODEL_CURE = (
    'Ask about the comparable people, with weight="overlap", or try a more flexible '
    "propensity_model."
)
_MISSING_CURE = (
    "Try a more flexible observation_model, or leave out the kinds of people whose outcome is "
    "seldom observed."
)


def check_balance(fitted: Fitted) -> list[Finding]:
    """First among all who were assigned, so that missing outcomes discredit no propensity."""
    rows = fitted.rows
    known, observed = rows.propensity is not None, balancing_weights(fitted).to_numpy()
    assigned = observed
    if rows.incomplete:
        chances = [fitted.estimand.chance_of(rows, fitted.nuisances, a) for a in range(rows.n_arms)]
        chance = np.choose(np.nan_to_num(rows.treatment).astype(int), chances)
        assigned = np.where(np.isnan(rows.treatment), 0, fitted.score.weight / chance)
    level = _FALSE_ALARMS_IN_TRIALS if known else _FALSE_ALARMS
    cause, columns = _imbalance(fitted, assigned, level)
    if cause:
        cure, category = (_KNOWN_CURE, DataWarning) if known else (_MODEL_CURE, OverlapWarning)
        return [Finding("imbalance", "undermines", cause, cure, columns, category, "imbalance")]
    if rows.incomplete:
        cause, columns = _imbalance(fitted, observed, _FALSE_ALARMS_IN_TRIALS)
    if cause:
        cause += " That is so only among the rows that have an outcome."
        return [
            Finding("missing_outcomes", "undermines", cause, _MISSING_CURE, columns, OverlapWarning)
        ]
    return []


def _imbalance(fitted: Fitted, balancing: Array, level: float) -> tuple[str, tuple[Hashable, ...]]:
    """What is left under these weights, in words, and its columns; empty if nothing is."""
    found = list(_differences(fitted, balancing))
    beyond_chance = stats.norm.isf(level / 2 / max(len(found), 1))
    left = [(size, name, term) for size, z, name, term in found if z > beyond_chance]
    if not left:
        return "", ()
    size, _, term = max(left, key=lambda item: item[0])
    columns = tuple(dict.fromkeys(name for _, name, _ in left))
    others = f" In all they differ in {listing(columns)}." if len(columns) > 1 else ""
    sides = "arm and the population" if len(fitted.estimand.modelled(fitted.rows)) == 1 else "arms"
    return (
        f"The {sides} still differ in {term} after weighting, by {size:.2f} standard deviations, "
        f"which is more than chance explains.{others}"
    ), columns


def _differences(fitted: Fitted, balancing: Array) -> Iterator[tuple[float, float, Hashable, str]]:
    """By term and comparison: the standardised difference and its z, if it is large; names."""
    comparisons = _comparisons(fitted, balancing)
    for name, term, values in column_terms(fitted.rows.table):
        for before, after in comparisons:
            deviation = np.sqrt(np.mean([moments(values, side)[1] ** 2 for side in before]))
            gap = abs(moments(values, after[1])[0] - moments(values, after[0])[0])
            if gap > _LARGE * deviation > 0:
                error = _standard_error(fitted.rows, values, after[0], after[1], deviation)
                yield gap / deviation, gap / error, name, term
            else:
                yield 0.0, 0.0, name, term


def _comparisons(fitted: Fitted, balancing: Array) -> list[tuple[list[Array], list[Array]]]:
    """The weights of two sides, before and after weighting.

    One arm is compared with its target population, and each of several with all the others.
    """
    rows, arms = fitted.rows, fitted.estimand.modelled(fitted.rows)
    before = [rows.weight * (rows.treatment == arm) for arm in arms]
    after = [weight * balancing for weight in before]
    if len(arms) == 1:
        return [([rows.weight, *before], [rows.weight * fitted.score.weight, *after])]
    if len(arms) == 2:
        return [(before, after)]
    # Among the others, each arm counts by its effective size.
    after = [weight * kish(weight) / weight.sum() for weight in after]
    return [
        ([sum(before) - own, own], [sum(after) - weighted, weighted])
        for own, weighted in zip(before, after, strict=True)
    ]


def _standard_error(rows: Rows, values: Array, first: Array, second: Array, spread: float) -> float:
    """Of the difference between two weighted means, were there none in the population."""
    seen = ~np.isnan(values)
    first, second = (weight * seen / (weight @ seen) for weight in (first, second))
    terms = np.nan_to_num(values - moments(values, first + second)[0]) * (second - first)
    sandwich = np.linalg.norm(terms if rows.groups is None else np.bincount(rows.groups, terms))
    # A rare value may be absent from a small arm, whose sandwich then looks too certain.
    return float(max(sandwich, spread * np.linalg.norm(second - first)))
