"""Whether the weighted arms still differ in a covariate, by much and by more than chance."""

from collections.abc import Hashable, Iterator

import numpy as np
from scipy import stats

from orthocate._fitting.record import Fitted
from orthocate._inference.diagnostics import balancing_weights, column_terms, moments
from orthocate._inputs.rows import Rows, kish
from orthocate._types import Array
from orthocate.exceptions import OverlapWarning
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Finding

# In standard deviations: the usual limit of what an outcome model can be trusted to correct.
_LARGE = 0.25
# The chance of an alarm in a randomised study, over all its covariates and arms. It is lower if
# the study is said to be one.
_FALSE_ALARMS, _FALSE_ALARMS_IN_TRIALS = 0.01, 0.002


def check_balance(fitted: Fitted) -> list[Finding]:
    found = list(_differences(fitted))
    known = fitted.rows.propensity is not None
    level = _FALSE_ALARMS_IN_TRIALS if known else _FALSE_ALARMS
    beyond_chance = stats.norm.isf(level / 2 / max(len(found), 1))
    left = [(size, name, term) for size, z, name, term in found if z > beyond_chance]
    if not left:
        return []
    size, _, term = max(left, key=lambda item: item[0])
    columns = tuple(dict.fromkeys(name for _, name, _ in left))
    others = f" So do {len(columns) - 1} other column(s)." if len(columns) > 1 else ""
    sides = "The arms still differ"
    if len(fitted.estimand.arms) == 1:
        sides = "The arm and the population still differ"
    if known:
        cure = "The given chances do not explain that. Correct propensity=, or leave it out."
    else:
        cure = (
            'Give the propensity a more flexible model, such as library="fast" has, or ask about '
            'the comparable people with weight="overlap".'
        )
    cause = (
        f"{sides} in {term} after weighting, by {size:.2f} standard deviations, which is more "
        f"than chance explains.{others}"
    )
    category = DataWarning if known else OverlapWarning
    return [Finding("imbalance", "undermines", cause, cure, columns, category, about="imbalance")]


def _differences(fitted: Fitted) -> Iterator[tuple[float, float, Hashable, str]]:
    """By term and comparison: the standardised difference and its z, if it is large; names."""
    comparisons = _comparisons(fitted)
    for name, term, values in column_terms(fitted.rows.table):
        for before, after in comparisons:
            deviation = np.sqrt(np.mean([moments(values, side)[1] ** 2 for side in before]))
            gap = abs(moments(values, after[1])[0] - moments(values, after[0])[0])
            if gap > _LARGE * deviation > 0:
                error = _standard_error(fitted.rows, values, after[0], after[1], deviation)
                yield gap / deviation, gap / error, name, term
            else:
                yield 0.0, 0.0, name, term


def _comparisons(fitted: Fitted) -> list[tuple[list[Array], list[Array]]]:
    """The weights of two sides, before and after weighting.

    One arm is compared with its target population, and each of several with all the others.
    """
    rows, arms = fitted.rows, fitted.estimand.modelled(fitted.rows)
    balancing = balancing_weights(fitted).to_numpy()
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
