"""What a study of a censored time reports beside its effect."""

from typing import Any

import pandas as pd

from orthocate._estimands.incidence import Incidence
from orthocate._fitting.record import Fitted
from orthocate._inference.arms.means import arm_means
from orthocate._inference.diagnostics.description import describe_arms
from orthocate._inference.events.causes import against_control, censored_time, every_cause
from orthocate._inference.events.curves import incidence_curves
from orthocate._inference.events.medians import median_survival
from orthocate._studies.results import Causes
from superlearn.toolkit import Finding, Found, gathered, rare_values


def curves_and_causes(
    fitted: Fitted, survival: pd.DataFrame, level: float
) -> Found[dict[str, Any]]:
    """Those fields of `StudyResults`. `survival` has every arm's curve."""
    estimand, arms = censored_time(fitted), range(fitted.rows.n_arms)
    rows, rare = fitted.rows, []
    if rows.causes and rows.cause is not None:  # a curve of so few would show their own outcomes
        rare = [rows.causes[int(x)] for x in rare_values(rows.cause, rows.weight, rows.groups)]
        rare = [cause for cause in rare if cause != estimand.coding.cause]
    found: list[Finding] = []
    fields = {
        "medians": median_survival(fitted, arms, survival).map(_rounded),
        "sampled": any(estimand.samples(kind, fitted.rows) for kind in estimand.sampled),
    }
    if isinstance(estimand, Incidence):
        curves, found = incidence_curves(fitted, arms, survival.index.unique("time"), level)
        curves = curves[~curves.index.isin(rare, level="cause")]
        fields["incidence"] = curves.set_axis(curves.index.remove_unused_levels())
    elif not estimand.area:  # an E-value is of the event's risk ratio, not that of survival
        ratios, found = against_control(every_cause(fitted), arms, level, "ratio")
        fields["risk_ratios"] = ratios.droplevel(0)
    if estimand.coding.cause is not None:
        by_cause = {cause: own for cause, own in every_cause(fitted).items() if cause not in rare}
        means, of_means = gathered(arm_means(own, arms, level) for own in by_cause.values())
        effects, of_effects = against_control(by_cause, arms, level, "difference")
        events = {cause: describe_arms(own)["events"] for cause, own in by_cause.items()}
        found += of_means + of_effects
        fields["causes"] = Causes(
            asked=estimand.coding.cause,
            arm_means=pd.concat(dict(zip(by_cause, means, strict=True)), names=["cause"]),
            effects=effects,
            events=pd.concat(events, names=["cause"]),
            n_rare=len(rare),
        )
    return fields, found


def _rounded(time: float) -> float:
    """A median is somebody's own time, so it keeps three digits, or those of a whole number."""
    return float(f"{time:.0f}" if time >= 100 else f"{time:.3g}")
