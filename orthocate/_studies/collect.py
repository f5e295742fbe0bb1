"""Asking a fitted learner everything that the study reports."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from orthocate._estimands.incidence import Incidence
from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference.checks.outcome import check_leak
from orthocate._inference.diagnostics import description, weighting
from orthocate._inference.diagnostics.characteristics import characteristics
from orthocate._inference.events.curves import default_times, event_free_curves
from orthocate._inference.intervals import means, projections
from orthocate._inputs.pooling import pool_codebook
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import record_of
from orthocate._learners.findings import findings_of
from orthocate._learners.profiles import spaced_profiles
from orthocate._learners.scored import ScoreLearner
from orthocate._studies.censored_time import curves_and_causes
from orthocate._studies.claims import undermining
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.policy import learn_policy, with_labels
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
from orthocate._types import Scale
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.toolkit import Finding, announce, gather

StudyLearner: TypeAlias = ScoreLearner | MultiArmLearner

STEPS_PER_PAIR = 3  # of the progress bar: `_examine` begins this many
_LEVEL = 0.95
_PROFILES = 150


def collect(
    learner: StudyLearner,
    labels: tuple[Hashable, ...],
    question: StudyQuestion,
    settings: dict[str, Any],
    found: Iterable[Finding],
    dropped: dict[str, int],
    begin_step: Callable[[str], None],
) -> StudyResults:
    """The study's record. `labels` are the arms', the control first; `settings` are recorded.

    `found` is what was found in reading the frame, and `dropped` counts the rows that it lost.
    """
    contrasts: list[ScoreLearner] = (
        [learner.contrast(arm) for arm in labels[1:]]
        if isinstance(learner, MultiArmLearner)
        else [learner]
    )
    records = [record_of(contrast) for contrast in contrasts]
    # Every contrast holds all the arms' rows and nuisances, so the first can describe them.
    fitted = replace(records[0], rows=replace(records[0].rows, labels=labels))
    question = replace(question, codebook=pool_codebook(question.codebook, fitted.rows))
    kind, horizon = _kind_and_horizon(fitted)
    arms = description.describe_arms(fitted)

    def against_control(scale: Scale) -> pd.DataFrame:
        tables = [projections.average_table(record, _LEVEL, scale) for record in records]
        return pd.concat(tables).set_axis(arms.index[1:])

    with gather() as findings:
        announce([*found, *findings_of(fitted), *check_leak(fitted)])
        codes = range(len(labels))
        effects = against_control("difference")
        arm_means = means.arm_means(fitted, codes, _LEVEL)
        curves = None
        if horizon is not None:
            times = default_times(fitted, question.time_axis(horizon)[0], rounded=True)
            curves = event_free_curves(fitted, codes, times, _LEVEL)
        with _as_notes():
            ratios = against_control("ratio") if kind in CHANCES else None
            timed = {} if curves is None else curves_and_causes(fitted, curves, _LEVEL)
        withheld = undermining(findings, settings["accept"])
        pairs, alpha = [], variation_alpha(len(contrasts))
        for arm, contrast in zip(labels[1:], contrasts, strict=True):
            sizes = contrast.weight_summary()["effective_size"].tolist()
            pair = Pair(arm, weighting.balance(pooled(record_of(contrast))), sizes)
            if not withheld:
                pair = _examine(contrast, pair, question, alpha, begin_step)
            pairs.append(pair)
        policy = None
        if question.higher_is_better is not None and question.covariates and not withheld:
            with _as_notes():
                policy = learn_policy(learner, higher_is_better=question.higher_is_better)
            policy = with_labels(policy, learner, question.codebook)
        if len(pairs) == 1:
            pairs, policy = [replace(pairs[0], policy=policy)], None
    if np.size(settings["propensity"]) >= len(fitted.rows):
        settings = settings | {"propensity": "one per row"}
    return StudyResults(
        question=question,
        kind=kind,
        horizon=horizon,
        weight=fitted.estimand.weight.name,
        folds=fitted.nuisances["fold"].nunique(),
        calibrated=fitted.plan.calibrates and fitted.rows.adjusted,
        arms=arms,
        arm_means=arm_means,
        effects=effects,
        ratios=ratios,
        curves=curves,
        pairs=pairs,
        baseline=weighting.baseline(pooled(fitted)),
        chances=description.arm_chances(fitted),
        findings=findings,
        accepted=settings["accept"],
        settings={"sample_weight": None, "groups": None, **settings, "versions": versions()},
        wilson=fitted.estimand.two_values(fitted.rows) is not None,
        by_chances=fitted.rows.propensity is not None and not fitted.rows.equal_chances,
        averaged=fitted.plan.averages,
        policy=policy,
        models=_models(fitted),
        flow=_flow(fitted, dropped),
        characteristics=characteristics(fitted.rows, question.codebook),
        **timed,
    )


@contextmanager
def _as_notes() -> Iterator[None]:
    """Turn findings of too little evidence into notes: one thin subgroup undermines no study."""
    categories = (CollinearityWarning, OverlapWarning)
    with gather(*categories) as found:
        yield
    for finding in found:
        if finding.category in categories:
            aside = " It is not the overall effect." if finding.kind == "out_of_range" else ""
            announce([replace(finding, severity="note", cause=finding.cause + aside)])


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


def _examine(
    learner: ScoreLearner,
    pair: Pair,
    question: StudyQuestion,
    alpha: float,
    begin_step: Callable[[str], None],
) -> Pair:
    """The pair with its variation, subgroups, profiles and sensitivity."""
    fitted, named, codebook = record_of(learner), question.subgroups, question.codebook
    pair = replace(pair, sensitivity=None if question.randomised else learner.sensitivity())
    if not question.covariates:
        return pair
    with _as_notes():
        begin_step("testing for variation")
        test = learner.heterogeneity_test()
        assert test.modifiers is not None
        begin_step("an interval for each profile")
        # These take several refits, and without variation their order would be noise.
        profiles = spaced_profiles(fitted, _PROFILES, _LEVEL) if test.p_value < alpha else None
        begin_step("subgroups, rules and sensitivity")
        suggested = suggested_subgroups(fitted, test.modifiers, named, codebook, alpha, _LEVEL)
        gradient = gradient_along(
            fitted, test.modifiers.index[test.modifiers < alpha], codebook, _LEVEL
        )
        if named:
            table, interactions = named_subgroups(fitted, named, codebook, _LEVEL)
            pair = replace(pair, named=table, interactions=interactions)
    return replace(
        pair,
        p_variation=test.p_value,
        modifiers=test.modifiers,
        subgroups=suggested,
        counts=counts_overall(fitted),
        profiles=profiles,
        gradient=gradient,
    )
