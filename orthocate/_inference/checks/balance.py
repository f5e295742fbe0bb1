"""Whether the weighted arms still differ in a covariate, by much and by more than chance."""

from collections.abc import Hashable, Iterator

import numpy as np
from scipy import stats

from orthocate._fitting.record import Fitted
from orthocate._inference.diagnostics import balancing_weights, column_terms, moments
from orthocate._inputs.rows import Rows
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
    """For each term and contrast: the standardised difference, its z if it is large, and names."""
    rows, arms = fitted.rows, fitted.estimand.modelled(fitted.rows)
    balancing = balancing_weights(fitted).to_numpy()
    before = [rows.weight * (rows.treatment == arm) for arm in arms]
    after = [weight * balancing for weight in before]
    if len(arms) == 1:
        before, after = [rows.weight, *before], [rows.weight * fitted.score.weight, *after]
    for name, term, values in column_terms(rows.table):
        means = [moments(values, weight)[0] for weight in after]
        variances = [moments(values, weight)[1] ** 2 for weight in before]
        for side in range(1, len(after)):
            gap, deviation = abs(means[side] - means[0]), np.sqrt(np.mean(variances[::side][:2]))
            z = 0.0
            if gap > _LARGE * deviation > 0:
                z = gap / _standard_error(rows, values, after[0], after[side], deviation)
            yield (gap / deviation if z else 0.0), z, name, term


def _standard_error(rows: Rows, values: Array, first: Array, second: Array, spread: float) -> float:
    """Of the difference between two weighted means, were there none in the population."""
    seen = ~np.isnan(values)
    first, second = (weight * seen / (weight @ seen) for weight in (first, second))
    terms = np.nan_to_num(values - moments(values, first + second)[0]) * (second - first)
    sandwich = np.linalg.norm(terms if rows.groups is None else np.bincount(rows.groups, terms))
    # A rare value may be absent from a small arm, whose sandwich then looks too certain.
    return float(max(sandwich, spread * np.linalg.norm(second - first)))
