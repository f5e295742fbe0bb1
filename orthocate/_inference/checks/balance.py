"""Whether the weighted arms still differ in a covariate, by much and by more than chance."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.record import Fitted
from orthocate._inference.checks.overlap import GIVE_CHANCES
from orthocate._inference.diagnostics import weighting
from orthocate._inputs.pooling import pool_table
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from orthocate._wording import listing
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Finding, kish

# In standard deviations: the usual limit of what an outcome model can be trusted to correct.
_LARGE_DIFFERENCE = 0.25
# The chance of a false alarm over all covariates and arms, by Bonferroni's correction. The lower
# one serves where the chances are known, and for the second test that missing outcomes bring.
_LEVEL, _STRICT_LEVEL = 0.01, 0.002
_KNOWN_CURE = (
    "The given chances do not explain that. If it was measured after treatment, leave it out of "
    "the covariates. Otherwise correct propensity=, or leave it out."
)
_TRIAL_CURE = (
    "Name only covariates that were measured before randomisation. If the chances of treatment "
    "differed by it, pass each row's as propensity=, with randomised=True."
)
_MODEL_CURE = (
    'Ask about the comparable people, with weight="overlap", or try a more flexible '
    "propensity_model."
)
_MISSING_CURE = (
    "Try a more flexible observation_model, or leave out the kinds of people whose outcome is "
    "seldom observed."
)


def check_balance(fitted: Fitted) -> list[Finding]:
    """A finding if weighting leaves an imbalance, among all rows or else among those with outcomes.

    In that order, so that the propensity is not blamed for what missing outcomes did.
    """
    rows = fitted.rows
    known = rows.propensity is not None
    assigned = observed = weighting.balancing_weights(fitted).to_numpy()
    if rows.incomplete:
        chances = [fitted.of_arms.chance_of(rows, fitted.nuisances, a) for a in range(rows.n_arms)]
        chance = np.choose(np.nan_to_num(rows.treatment).astype(int), chances)
        assigned = np.where(np.isnan(rows.treatment), 0, fitted.score.weight / chance)
    if found := _imbalance(fitted, assigned, _STRICT_LEVEL if known else _LEVEL):
        if known:
            return [replace(found, cure=_KNOWN_CURE)]
        cure = GIVE_CHANCES if rows.randomised else _MODEL_CURE
        return [replace(found, cure=cure, category=OverlapWarning)]
    if not rows.incomplete or not (found := _imbalance(fitted, observed, _STRICT_LEVEL)):
        return []
    cause = found.template + " That is so only among the rows that have an outcome."
    found = replace(found, kind="missing_outcomes", template=cause, cure=_MISSING_CURE)
    return [replace(found, category=OverlapWarning, about=None)]


def check_trial(fitted: Fitted) -> list[Finding]:
    """A finding if the arms of a trial differ in a covariate, by however little, beyond chance."""
    rows = fitted.rows
    balancing = np.ones(len(rows))
    is_trial = rows.trial is None and (rows.randomised or rows.equal_chances)
    if not is_trial or len(fitted.of_arms.modelled(rows)) < 2:
        return []
    if rows.propensity is not None:
        balancing /= fitted.of_arms.own_chance(rows, fitted.nuisances)
    if not (found := _imbalance(fitted, balancing, _STRICT_LEVEL, trial=True)):
        return []
    cause = found.template + " In a trial, such a covariate was probably measured after treatment."
    return [replace(found, template=cause, cure=_TRIAL_CURE)]


def check_groups(fitted: Fitted, labels: pd.Series) -> list[Finding]:
    """Refuse groups that differ between the weighted arms, since their effects are confounded.

    It is only a finding if a group lacks an arm, or if the fit's own weighting was found to fail.
    """
    if not isinstance(fitted.estimand, ArmEstimand):
        return []
    rows, (codes, levels) = fitted.rows, pd.factorize(labels, use_na_sentinel=False)
    table = rows.table.select([]).prepend("group", codes, tuple(map(str, levels)))
    grouped = replace(fitted, rows=replace(rows, table=table))
    found = _imbalance(grouped, weighting.balancing_weights(fitted).to_numpy(), _STRICT_LEVEL)
    if not found:
        return []
    cure = "The groups' effects are then biased. Add their column to the covariates, and fit again."
    found = replace(found, cure=cure, about=None)
    failed = any(finding.kind in ("overlap", "imbalance") for finding in fitted.findings)
    if failed or not pd.crosstab(codes, rows.treatment).all(axis=None):
        return [found]
    raise ValueError(found.message)


def _imbalance(
    fitted: Fitted, balancing: Array, level: float, *, trial: bool = False
) -> Finding | None:
    """A finding, still without its cure, if these weights leave significant differences.

    Outside a `trial`, only large differences count.
    """
    comparisons = _comparisons(fitted, balancing)
    n_tests, large = 0, []
    for name, term, values in weighting.column_terms(pool_table(fitted.rows.table)):
        for before, after in comparisons:
            n_tests += 1
            deviation = weighting.pooled_deviation(values, before)
            gap = abs(weighting.mean_difference(values, after))
            if deviation > 0 and gap > (0 if trial else _LARGE_DIFFERENCE) * deviation:
                z = gap / _standard_error(fitted.rows, values, after, deviation)
                large.append((z, (gap / deviation, name, term)))
    left = [found for z, found in large if 2 * stats.norm.sf(z) * n_tests < level]
    if not left:
        return None
    size, worst, term = max(left, key=lambda item: item[0])
    columns = tuple(dict.fromkeys(name for _, name, _ in left))
    places = [f"{{columns[{position}]}}" for position in range(len(columns))]
    others = f" In all they differ in {listing(places)}." if len(columns) > 1 else ""
    sides = "arm and the population" if len(fitted.of_arms.modelled(fitted.rows)) == 1 else "arms"
    differ = f"differ in {places[columns.index(worst)]}{{level}}"
    cause = (
        f"The {sides} {differ if trial else f'still {differ} after weighting,'} by {{size:.2f}} "
        f"standard deviations, which is more than chance explains.{others}"
    )
    figures = {"level": term.removeprefix(str(worst)), "size": size}
    return Finding(
        "imbalance", "undermines", cause, "", columns, about="imbalance", figures=figures
    )


def _comparisons(fitted: Fitted, balancing: Array) -> list[tuple[list[Array], list[Array]]]:
    """For each comparison, its two sides' weights before weighting, and their weights after.

    One arm is compared with its target population, and each of several with all the others.
    """
    rows, arms = fitted.rows, fitted.of_arms.modelled(fitted.rows)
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


def _standard_error(rows: Rows, values: Array, sides: list[Array], deviation: float) -> float:
    """The standard error of the sides' difference in means, if the population has none."""
    seen = ~np.isnan(values)
    first, second = (weight * seen / (weight @ seen) for weight in sides)
    terms = np.nan_to_num(values - weighting.moments(values, first + second)[0]) * (second - first)
    sandwich = np.sqrt(rows.sampling.sandwich(terms))
    # A rare value may be absent from a small arm, whose sandwich then looks too certain.
    return float(max(sandwich, deviation * np.linalg.norm(second - first)))
