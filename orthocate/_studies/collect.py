"""Asking a fitted learner everything that the study reports."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from orthocate._estimands.incidence import Incidence
from orthocate._estimands.survival import Survival
from orthocate._fitting.contrasts import pairs_of
from orthocate._fitting.record import Fitted
from orthocate._inference.arms.means import arm_means
from orthocate._inference.checks.outcome import check_leak
from orthocate._inference.diagnostics import description, weighting
from orthocate._inference.diagnostics.characteristics import characteristics
from orthocate._inference.events.curves import default_times, event_free_curves
from orthocate._inference.intervals import projections
from orthocate._inference.rules.value import Limits
from orthocate._inference.sensitivity.hidden_confounder import assess
from orthocate._inference.variation.heterogeneity import any_variation
from orthocate._inputs.pooling import pool_codebook
from orthocate._learners.base import record_of
from orthocate._learners.profiles import spaced_profiles
from orthocate._studies.censored_time import curves_and_causes
from orthocate._studies.claims import undermining
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.learner import StudyLearner
from orthocate._studies.policy import find_policy
from orthocate._studies.reading import StudyData
from orthocate._studies.results import (
    CHANCES,
    Flow,
    OutcomeKind,
    Pair,
    StudyResults,
    variation_alpha,
    versions,
)
from orthocate._studies.sharing import pooled
from orthocate._studies.subgroups import (
    counts_overall,
    gradient_along,
    named_subgroups,
    suggested_subgroups,
)
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.toolkit import Finding, Found, distinct, gathered

STEPS_PER_PAIR = 3  # of the progress bar: `_examine` begins this many
_LEVEL = 0.95
_PROFILES = 150
_HIDDEN_SHARE = 0.03  # the report gives the robustness values, which do not depend on it


def collect(
    learner: StudyLearner,
    data: StudyData,
    settings: dict[str, Any],
    begin_step: Callable[[str], None],
) -> StudyResults:
    """The study's record, which keeps these `settings`."""
    records = [pair.labelled(data.rows.arm_labels) for pair in pairs_of(record_of(learner))]
    fitted = records[0]  # every contrast holds all the arms' rows and nuisances
    question = replace(data.question, codebook=pool_codebook(data.question.codebook, fitted.rows))
    kind, horizon = _kind_and_horizon(fitted)
    averages, of_averages = _averages(records, question, kind, horizon)
    found = [*data.findings, *fitted.findings, *check_leak(fitted), *of_averages]
    pairs, policy = [_compare(own) for own in records], None
    if not undermining(found, settings["accept"]):
        alpha = variation_alpha(len(pairs))
        pairs, of_pairs = gathered(
            _examine(own, pair, question, alpha, begin_step)
            for own, pair in zip(records, pairs, strict=True)
        )
        found += of_pairs
        if (better := question.higher_is_better) is not None and question.covariates:
            policy, of_rule = find_policy(learner, better, 0, Limits(2), _LEVEL, question.codebook)
            found += _as_notes(of_rule)
    if np.size(settings["propensity"]) >= len(fitted.rows):
        settings = settings | {"propensity": "one per row"}
    return StudyResults(
        question=question,
        kind=kind,
        horizon=horizon,
        weight=fitted.estimand.weight.name,
        folds=fitted.nuisances["fold"].nunique(),
        calibrated=fitted.plan.calibrates and fitted.rows.adjusted,
        pairs=pairs,
        baseline=weighting.baseline(pooled(fitted)),
        chances=description.arm_chances(fitted),
        findings=distinct(found),
        accepted=settings["accept"],
        settings={"sample_weight": None, "groups": None, **settings, "versions": versions()},
        wilson=fitted.ranges.two_values,
        by_chances=fitted.rows.propensity is not None and not fitted.rows.equal_chances,
        averaged=fitted.plan.averages,
        policy=policy,
        models=_models(fitted),
        flow=_flow(fitted, data.dropped),
        characteristics=characteristics(fitted.rows, question.codebook),
        **averages,
    )


def _averages(
    records: list[Fitted], question: StudyQuestion, kind: OutcomeKind, horizon: float | None
) -> Found[dict[str, Any]]:
    """The fields of `StudyResults` that are about everyone in the population."""
    fitted = records[0]
    arms, codes = description.describe_arms(fitted), range(fitted.rows.n_arms)
    effects, of_effects = projections.averages(records, arms.index[1:], _LEVEL, "difference")
    means, of_means = arm_means(fitted, codes, _LEVEL)
    fields = {"arms": arms, "arm_means": means, "effects": effects, "ratios": None, "curves": None}
    found, aside = of_effects + of_means, list[Finding]()
    if kind in CHANCES:
        fields["ratios"], aside = projections.averages(records, arms.index[1:], _LEVEL, "ratio")
    if horizon is not None:
        times = default_times(fitted, question.time_axis(horizon)[0], rounded=True)
        curves, of_curves = event_free_curves(fitted, codes, times, _LEVEL)
        timed, of_causes = curves_and_causes(fitted, curves, _LEVEL)
        fields |= {"curves": curves, **timed}
        found, aside = found + of_curves, aside + of_causes
    return fields, found + _as_notes(aside)


def _as_notes(findings: list[Finding]) -> list[Finding]:
    """Turn findings of too little evidence into notes: one thin subgroup undermines no study."""

    def as_note(finding: Finding) -> Finding:
        aside = " It is not the overall effect." if finding.kind == "out_of_range" else ""
        return replace(finding, severity="note", template=finding.template + aside)

    thin = (CollinearityWarning, OverlapWarning)
    return [as_note(finding) if finding.category in thin else finding for finding in findings]


def _kind_and_horizon(fitted: Fitted) -> tuple[OutcomeKind, float | None]:
    """What the arms' means are, and for a censored time, the horizon."""
    if isinstance(fitted.estimand, Incidence):
        return "time_lost" if fitted.estimand.area else "incidence", fitted.estimand.horizon
    if isinstance(fitted.estimand, Survival):
        return "rmst" if fitted.estimand.area else "survival", fitted.estimand.horizon
    return "risk" if fitted.rows.binary else "mean", None


def _models(fitted: Fitted) -> tuple[str, ...]:
    """The nuisances that were fitted, and not known."""
    rows, hazards = fitted.rows, {name.split()[0] for name in fitted.details}
    fitted_if = {
        "propensity": rows.propensity is None,
        "outcome": rows.event is None,
        **{name: name in hazards for name in ("event", "cause", "censoring")},
        "observation": rows.incomplete,
    }
    return tuple(name for name, was in fitted_if.items() if was)


def _flow(fitted: Fitted, dropped: dict[str, int]) -> Flow:
    rows, censored = fitted.rows, None
    if isinstance(fitted.estimand, Survival):
        lost = ~fitted.estimand.known_at_horizon(rows) & (rows.weight > 0)
        censored = [int(np.sum(lost & rows.in_arm(arm))) for arm in range(rows.n_arms)]
    dropped = dropped | {"had a weight of zero": int(np.sum(rows.weight == 0))}
    return Flow({reason: n for reason, n in dropped.items() if n}, censored)


def _compare(fitted: Fitted) -> Pair:
    """One arm against the control, with only what is shown even where the claims are withheld."""
    sizes = weighting.weight_summary(fitted)["effective_size"].tolist()
    arm = fitted.rows.arm_labels[fitted.of_arms.arms[1]]
    return Pair(arm, weighting.balance(pooled(fitted)), sizes)


def _examine(
    fitted: Fitted,
    pair: Pair,
    question: StudyQuestion,
    alpha: float,
    begin_step: Callable[[str], None],
) -> Found[Pair]:
    """The pair with its sensitivity, variation, profiles and subgroups."""
    found: list[Finding] = []
    if not question.randomised:
        sensitivity, found = assess(fitted, _HIDDEN_SHARE, _HIDDEN_SHARE, (), _LEVEL)
        pair = replace(pair, sensitivity=sensitivity)
    if not question.covariates:
        return pair, found
    begin_step("testing for variation")
    test, aside = any_variation(fitted)
    pair = replace(pair, p_variation=test.p_value, modifiers=test.modifiers)
    begin_step("an interval for each profile")
    # These take several refits, and without variation their order would be noise.
    if test.p_value < alpha:
        profiles, of_profiles = spaced_profiles(fitted, _PROFILES, _LEVEL)
        pair, aside = replace(pair, profiles=profiles), aside + of_profiles
    begin_step("subgroups, rules and sensitivity")
    pair, of_subgroups = _with_subgroups(fitted, pair, question, alpha)
    return pair, found + _as_notes(aside + of_subgroups)


def _with_subgroups(
    fitted: Fitted, pair: Pair, question: StudyQuestion, alpha: float
) -> Found[Pair]:
    named, codebook, p_values = question.subgroups, question.codebook, pair.modifiers
    assert p_values is not None
    suggested, found = suggested_subgroups(fitted, p_values, named, codebook, alpha, _LEVEL)
    gradient, further = gradient_along(fitted, p_values.index[p_values < alpha], codebook, _LEVEL)
    pair = replace(pair, subgroups=suggested, gradient=gradient, counts=counts_overall(fitted))
    if not named:
        return pair, found + further
    (table, interactions), of_named = named_subgroups(fitted, named, codebook, _LEVEL)
    return replace(pair, named=table, interactions=interactions), found + further + of_named
