"""Asking a fitted learner everything that the study reports."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference.checks.outcome import check_leak
from orthocate._inference.diagnostics import description, weighting
from orthocate._inference.intervals import means, projections
from orthocate._inference.intervals.survival_curves import survival_curves
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import record_of
from orthocate._learners.findings import findings_of
from orthocate._learners.scored import ScoreLearner
from orthocate._studies.claims import undermining
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.policy import learn_policy
from orthocate._studies.provenance import versions
from orthocate._studies.results import Pair, StudyResults
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.toolkit import announce, gather

_MOST_NAMED_MODIFIERS = 8
_STRONGEST_MODIFIERS = 4
_MOST_LEVELS = 10
STEPS_PER_PAIR = 3


def collect(
    learner: Any,
    labels: Any,
    question: StudyQuestion,
    settings: dict[str, Any],
    begin: Callable[[str], None],
) -> StudyResults:
    several = isinstance(learner, MultiArmLearner)
    contrasts = [learner.contrast(arm) for arm in labels[1:]] if several else [learner]
    records = [record_of(contrast) for contrast in contrasts]
    fitted = replace(records[0], rows=replace(records[0].rows, labels=labels))
    (kind, horizon), arms = _kind(fitted), description.describe_arms(fitted)

    def by_arm(scale: str) -> pd.DataFrame:
        tables = [projections.average_table(record, 0.95, scale) for record in records]
        return pd.concat(tables).set_axis(arms.index[1:])

    with gather() as findings:
        announce([*findings_of(fitted), *check_leak(fitted)])
        codes = range(len(labels))
        effects, arm_means = by_arm("difference"), means.arm_means(fitted, codes, 0.95)
        curves = None if horizon is None else survival_curves(fitted, codes, None, 0.95)
        with _as_notes():
            ratios = by_arm("ratio") if kind in ("risk", "survival") else None
        pairs = []
        withheld = undermining(findings, settings["accept"])
        for arm, contrast in zip(labels[1:], contrasts, strict=True):
            pair = Pair(
                arm, contrast.balance(), contrast.weight_summary()["effective_size"].tolist()
            )
            named = settings["modifiers"] is not None
            pairs.append(pair if withheld else _examine(contrast, pair, question, named, begin))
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
        settings=dict.fromkeys(("sample_weight", "groups")) | settings | {"versions": versions()},
        wilson=fitted.estimand.two_values(fitted.rows) is not None,
    )


@contextmanager
def _as_notes() -> Iterator[None]:
    """A subgroup or ratio with too little behind it shows as a dash, and undermines nothing."""
    with gather(CollinearityWarning, OverlapWarning) as found:
        yield
    muted = [item for item in found if item.category in (CollinearityWarning, OverlapWarning)]
    for item in muted:
        aside = " It is not the overall effect." if item.kind == "out_of_range" else ""
        announce([replace(item, severity="note", cause=item.cause + aside)])


def _kind(fitted: Fitted) -> tuple[str, float | None]:
    if isinstance(estimand := fitted.estimand, Survival):
        return "rmst" if estimand.area else "survival", estimand.horizon
    return "risk" if fitted.rows.binary else "mean", None


def _examine(
    learner: ScoreLearner,
    pair: Pair,
    question: StudyQuestion,
    named_modifiers: bool,
    begin: Callable[[str], None],
) -> Pair:
    """The pair with its variation, subgroups, rule and sensitivity."""
    fitted, direction = record_of(learner), question.higher_is_better
    with _as_notes():
        begin("testing for variation")
        test = learner.heterogeneity_test()
        begin("ranking the modifiers")
        importance = learner.modifier_importance()
        begin("subgroups, rules and sensitivity")
        few = named_modifiers and len(importance) <= _MOST_NAMED_MODIFIERS
        shown = learner.modifiers_ if few else importance.index[:_STRONGEST_MODIFIERS]
        groups = {name: _grouped(fitted.rows.table.column(name)) for name in shown}
        by = pd.DataFrame({name: labels for name, labels in groups.items() if labels is not None})
        index = fitted.nuisances.index
        subgroups = learner.group_effects(by.set_axis(index), True) if len(by.T) else None
        policy = None if direction is None else learn_policy(learner, higher_is_better=direction)
    return replace(
        pair,
        p_variation=test.p_value,
        importance=importance,
        subgroups=subgroups,
        policy=policy,
        sensitivity=None if question.randomised else learner.sensitivity(),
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
