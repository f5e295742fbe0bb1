"""Asking a fitted learner everything that the study reports."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference import description, diagnostics, projections, scales
from orthocate._inference.survival_curves import survival_curves
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import record_of
from orthocate._learners.scored import ScoreLearner
from orthocate._studies.policy import learn_policy
from orthocate._studies.provenance import versions
from orthocate._studies.whole.columns import Question
from orthocate._studies.whole.results import Pair, Results
from orthocate.exceptions import CollinearityWarning

_MOST_NAMED_MODIFIERS = 8
_STRONGEST_MODIFIERS = 4
_MOST_LEVELS = 10
STEPS_PER_PAIR = 3


def collect(
    learner: Any,
    labels: Any,
    question: Question,
    settings: dict[str, Any],
    messages: dict[Any, str],
    begin: Callable[[str], None],
) -> Results:
    several = isinstance(learner, MultiArmLearner)
    contrasts = [learner.contrast(arm) for arm in labels[1:]] if several else [learner]
    records = [record_of(contrast) for contrast in contrasts]
    fitted = replace(records[0], rows=replace(records[0].rows, labels=labels))
    (kind, horizon), arms = _kind(fitted), description.describe_arms(fitted)

    def by_arm(scale: str) -> pd.DataFrame:
        tables = [projections.average_table(record, 0.95, scale) for record in records]
        return pd.concat(tables).set_axis(arms.index[1:])

    effects, means = by_arm("difference"), scales.arm_means(fitted, range(len(labels)), 0.95)
    given = dict(messages)
    # A subgroup that is too small shows as a dash, and its troubles are not the study's.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CollinearityWarning)
        warnings.filterwarnings("ignore", "The estimate .* lies outside")
        ratios = by_arm("ratio") if kind in ("risk", "survival") else None
        pairs = [
            _examine(contrast, arm, question, settings["modifiers"] is not None, begin)
            for arm, contrast in zip(labels[1:], contrasts, strict=True)
        ]
    said = given | {
        k: v for k, v in messages.items() if k[0] != "CollinearityWarning" and k[1] != "impossible"
    }
    settings = dict.fromkeys(("sample_weight", "groups")) | settings | {"versions": versions()}
    return Results(
        question,
        kind,
        horizon,
        fitted.estimand.weight.name,
        fitted.nuisances["fold"].nunique(),
        fitted.plan.calibrates,
        arms,
        means,
        effects,
        ratios,
        None if horizon is None else survival_curves(fitted, range(len(labels)), None, 0.95),
        pairs,
        diagnostics.baseline(fitted),
        description.arm_chances(fitted),
        any(kind == "OverlapWarning" and _about_overlap(about) for kind, about in given),
        _doubts(fitted, arms, pairs, list(given)),
        list(said.values()),
        settings,
    )


def _about_overlap(topic: Any) -> bool:
    return str(topic).startswith(("propensity", "decided"))


def _kind(fitted: Fitted) -> tuple[str, float | None]:
    if isinstance(estimand := fitted.estimand, Survival):
        return "rmst" if estimand.area else "survival", estimand.horizon
    return "risk" if fitted.rows.binary else "mean", None


def _examine(
    learner: ScoreLearner,
    arm: Any,
    question: Question,
    named_modifiers: bool,
    begin: Callable[[str], None],
) -> Pair:
    fitted = record_of(learner)
    begin("testing for variation")
    test = learner.heterogeneity_test()
    begin("ranking the modifiers")
    importance, direction = learner.modifier_importance(), question.higher_is_better
    begin("subgroups, rules and sensitivity")
    few = named_modifiers and len(importance) <= _MOST_NAMED_MODIFIERS
    shown = learner.modifiers_ if few else importance.index[:_STRONGEST_MODIFIERS]
    groups = {name: _grouped(fitted.rows.table.column(name)) for name in shown}
    by = pd.DataFrame({name: labels for name, labels in groups.items() if labels is not None})
    return Pair(
        arm,
        test.p_value,
        importance,
        learner.group_effects(by.set_axis(fitted.nuisances.index), True) if len(by.T) else None,
        None if direction is None else learn_policy(learner, higher_is_better=direction),
        None if question.randomised else learner.sensitivity(),
        learner.balance(),
        learner.weight_summary()["effective_size"].tolist(),
    )


def _grouped(column: pd.Series) -> pd.Series | None:
    """Its levels, or its thirds; None for too many levels."""
    if column.dtype.kind != "f" or column.nunique() <= 5:
        return column if 1 < column.nunique(dropna=False) <= _MOST_LEVELS else None
    cuts = np.unique(column.quantile([1 / 3, 2 / 3], interpolation="lower"))
    cuts = np.unique(np.minimum(cuts, column[column < column.max()].max()))
    ends = [f"{cut:.4g}" if abs(cut) < 1000 else f"{cut:,.0f}" for cut in cuts]
    ends = ends if len(set(ends)) == len(ends) else list(map(str, cuts))
    names = [
        f"up to {ends[0]}",
        *(f"over {ends[0]}, to {end}" for end in ends[1:]),
        f"over {ends[-1]}",
    ]
    return pd.cut(column, [-np.inf, *cuts, np.inf], labels=names)


def _doubts(fitted: Fitted, arms: pd.DataFrame, pairs: list[Pair], warned: list[Any]) -> list[str]:
    """The diagnostics that undermine a claim. `warned` has each warning's class name and topic."""
    found = []
    if any(kind == "OverlapWarning" for kind, _ in warned):
        found.append("too few people are comparable, or observed, in part of this population")
    if ("DataWarning", "known propensity") in warned:
        found.append("the treatments contradict the known propensity")
    if ("DataWarning", "frequencies") in warned:
        found.append("the weights look like counts of collapsed rows")
    if "events" in arms:
        rarer = np.minimum(arms["events"], arms["rows"] - arms["missing"] - arms["events"])
        if (
            rarer if fitted.rows.binary and fitted.rows.event is None else arms["events"]
        ).min() < 5:
            found.append("an arm has fewer than 5 people with the event, or without it")
    elif np.ptp(fitted.rows.outcomes) == 0:
        found.append("the outcome never varies")
    for pair in pairs:
        by_chance = 3.5 * np.sqrt(np.sum(1 / np.array(pair.effective_sizes)))
        left = pair.balance.abs().min(axis=1)
        if left.max() > max(0.25, by_chance):
            found.append(f"the arms still differ in {left.idxmax()} after weighting")
    if description.explained_share(fitted) > 0.99:
        found.append("the covariates give the outcome almost exactly, as if one were part of it")
    return list(dict.fromkeys(found))
