"""Asking a fitted learner everything that the study reports."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from orthocate._estimands.incidence import Incidence
from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference.checks.outcome import check_leak
from orthocate._inference.diagnostics import description, weighting
from orthocate._inference.events.curves import event_free_curves
from orthocate._inference.intervals import means, projections
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import record_of
from orthocate._learners.findings import findings_of
from orthocate._learners.profiles import spaced_profiles
from orthocate._learners.scored import ScoreLearner
from orthocate._studies.censored_time import curves_and_causes
from orthocate._studies.claims import undermining
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.policy import learn_policy
from orthocate._studies.results import CHANCES, OutcomeKind, Pair, StudyResults, versions
from orthocate._types import Scale
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.toolkit import Finding, announce, gather

StudyLearner: TypeAlias = ScoreLearner | MultiArmLearner

STEPS_PER_PAIR = 4  # of the progress bar: `_examine` begins this many
_LEVEL = 0.95
# Subgroups are shown for all the modifiers if the user named few. Otherwise they are for those that
# the test names, and for the next in its order if it names few.
_MOST_SUBGROUP_MODIFIERS = 8
_FEWEST_SUBGROUP_MODIFIERS = 4
_PROFILES = 150
_MOST_VALUES_UNCUT = 5
_MOST_LEVELS = 10


def collect(
    learner: StudyLearner,
    labels: tuple[Hashable, ...],
    question: StudyQuestion,
    settings: dict[str, Any],
    found: Iterable[Finding],
    begin_step: Callable[[str], None],
) -> StudyResults:
    """The study's record. `labels` are the arms', the control first; `settings` are recorded.

    `found` is what was found in reading the frame.
    """
    contrasts: list[ScoreLearner] = (
        [learner.contrast(arm) for arm in labels[1:]]
        if isinstance(learner, MultiArmLearner)
        else [learner]
    )
    records = [record_of(contrast) for contrast in contrasts]
    # Every contrast holds all the arms' rows and nuisances, so the first can describe them.
    fitted = replace(records[0], rows=replace(records[0].rows, labels=labels))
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
        curves = None if horizon is None else event_free_curves(fitted, codes, None, _LEVEL)
        with _as_notes():
            ratios = against_control("ratio") if kind in CHANCES else None
            timed = {} if curves is None else curves_and_causes(fitted, curves, _LEVEL)
        withheld = undermining(findings, settings["accept"])
        named = settings["modifiers"] is not None
        pairs = []
        for arm, contrast in zip(labels[1:], contrasts, strict=True):
            sizes = contrast.weight_summary()["effective_size"].tolist()
            pair = Pair(arm, contrast.balance(), sizes)
            if not withheld:
                pair = _examine(contrast, pair, question, begin_step, named_modifiers=named)
            pairs.append(pair)
        policy = None
        if question.higher_is_better is not None and not withheld:
            with _as_notes():
                policy = learn_policy(learner, higher_is_better=question.higher_is_better)
        if len(pairs) == 1:
            pairs, policy = [replace(pairs[0], policy=policy)], None
    if np.ndim(settings["propensity"]):
        settings = settings | {"propensity": "one per row"}
    return StudyResults(
        question=question,
        kind=kind,
        horizon=horizon,
        weight=fitted.estimand.weight.name,
        folds=fitted.nuisances["fold"].nunique(),
        calibrated=fitted.plan.calibrates,
        arms=arms,
        arm_means=arm_means,
        effects=effects,
        ratios=ratios,
        curves=curves,
        pairs=pairs,
        baseline=weighting.baseline(fitted),
        chances=description.arm_chances(fitted),
        findings=findings,
        accepted=settings["accept"],
        settings={"sample_weight": None, "groups": None, **settings, "versions": versions()},
        wilson=fitted.estimand.two_values(fitted.rows) is not None,
        policy=policy,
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


def _examine(
    learner: ScoreLearner,
    pair: Pair,
    question: StudyQuestion,
    begin_step: Callable[[str], None],
    *,
    named_modifiers: bool,
) -> Pair:
    """The pair with its variation, subgroups, profiles and sensitivity."""
    with _as_notes():
        begin_step("testing for variation")
        test = learner.heterogeneity_test()
        begin_step("ranking the modifiers")
        importance = learner.modifier_importance()
        begin_step("an interval for each profile")
        profiles = spaced_profiles(record_of(learner), _PROFILES, _LEVEL)
        begin_step("subgroups, rules and sensitivity")
        assert test.modifiers is not None
        names, count = test.modifiers.index, int(np.sum(test.modifiers < 1 - _LEVEL))
        if named_modifiers and len(names) <= _MOST_SUBGROUP_MODIFIERS:
            names, count = learner.modifiers_, len(names)
        count = min(max(count, _FEWEST_SUBGROUP_MODIFIERS), _MOST_SUBGROUP_MODIFIERS)
        subgroups = _subgroup_effects(learner, names, count)
    return replace(
        pair,
        p_variation=test.p_value,
        importance=importance,
        modifiers=test.modifiers,
        subgroups=subgroups,
        profiles=profiles,
        sensitivity=None if question.randomised else learner.sensitivity(),
    )


def _subgroup_effects(
    learner: ScoreLearner, names: Iterable[Hashable], count: int
) -> pd.DataFrame | None:
    """The effects and counts by the first `count` of these columns that give subgroups, if any."""
    fitted = record_of(learner)
    groups = ((name, _subgroups_of(fitted.rows.table.column(name))) for name in names)
    by = pd.DataFrame(dict(islice((item for item in groups if item[1] is not None), count)))
    if by.empty:
        return None
    return learner.group_effects(by.set_axis(fitted.nuisances.index), counts=True)


def _subgroups_of(column: pd.Series) -> pd.Series | None:
    """Each row's level, or its third of a number. None for a constant or too many levels."""
    if column.dtype.kind != "f" or column.nunique() <= _MOST_VALUES_UNCUT:
        return column if 1 < column.nunique(dropna=False) <= _MOST_LEVELS else None
    tertiles = column.quantile([1 / 3, 2 / 3], interpolation="lower")
    # A cut at the largest value would leave the top group empty. Tied cuts become one.
    second_largest = column[column < column.max()].max()
    cuts = np.unique(np.minimum(tertiles, second_largest))
    ends = [f"{cut:.4g}" if abs(cut) < 1000 else f"{cut:,.0f}" for cut in cuts]
    if len(set(ends)) < len(ends):
        ends = [str(cut) for cut in cuts]
    middle = [f"over {ends[0]}, to {end}" for end in ends[1:]]
    names = [f"up to {ends[0]}", *middle, f"over {ends[-1]}"]
    return pd.cut(column, [-np.inf, *cuts, np.inf], labels=names)
