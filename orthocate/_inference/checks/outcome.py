"""What the outcome itself can support."""

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._inference.diagnostics.description import explained_share
from orthocate._inference.diagnostics.weighting import balancing_weights
from orthocate._inference.intervals.gaps import check_possible
from superlearn.toolkit import Finding, kish

_FEW_EVENTS = 5
# An out-of-fold R² above this suggests that a covariate is part of the outcome.
_SUSPECT_R_SQUARED = 0.99
# A mean that leaves its range by less than this share of the range is not worth a note.
_NOTABLE_EXCESS = 5e-4


def check_events(fitted: Fitted) -> list[Finding]:
    """A note for each arm with few effective events or non-events. The intervals allow for it."""
    rows, events = fitted.rows, fitted.of_arms.events(fitted.rows)
    if events is None:
        return []
    weight = rows.weight * balancing_weights(fitted).to_numpy()
    found = []
    for arm in fitted.of_arms.modelled(rows):
        own = weight * rows.in_arm(arm)
        if kish(own * events) < _FEW_EVENTS:
            which = "with"
        elif rows.event is None and kish(own * ~events) < _FEW_EVENTS:
            which = "without"
        else:
            continue
        cause = (
            f"The arm {{arm!r}} has in effect fewer than {_FEW_EVENTS} people {which} the event."
        )
        cure, figures = "Read the interval, not the estimate.", {"arm": rows.arm_labels[arm]}
        found.append(Finding("few_events", "note", cause, cure, figures=figures))
    return found


def check_leak(fitted: Fitted) -> list[Finding]:
    """A finding if the covariates give the outcome almost exactly.

    Only whole studies ask, since a simulation may rightly give a learner outcomes without noise.
    """
    if not explained_share(fitted) > _SUSPECT_R_SQUARED:
        return []
    cause = "The covariates give the outcome almost exactly, as if one were part of it."
    cure = "Drop every covariate that was measured after the treatment."
    return [Finding("outcome_leak", "undermines", cause, cure)]


def check_range(fitted: Fitted) -> list[Finding]:
    """A finding for each arm whose mean the inverse weights have carried out of its range."""
    rows, estimand = fitted.rows, fitted.of_arms
    if not estimand.has_intervals(rows):
        return []
    found = []
    for arm in estimand.modelled(rows):
        own = fitted.for_arms(arm)
        mean = rows.weight @ own.score.psi / (rows.weight @ own.score.curvature or np.nan)
        low, high = own.ranges.limits
        excess = max(low - mean, mean - high)
        if impossible := check_possible(own, np.array([mean])):
            found += impossible
        elif excess > _NOTABLE_EXCESS * (high - low):
            cause = (
                "The adjusted mean of the arm {arm!r} is {mean:.4g}, which is {excess:.2g} outside "
                "its range."
            )
            cure = f"It is shown as {np.clip(mean, low, high):g}; effects use the value unmoved."
            figures = {"arm": rows.arm_labels[arm], "mean": mean, "excess": excess}
            found.append(Finding("out_of_range", "note", cause, cure, figures=figures))
    return found
