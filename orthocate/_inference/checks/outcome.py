"""What the outcome itself can support."""

from dataclasses import replace

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._inference.diagnostics.description import explained_share
from orthocate._inference.diagnostics.weighting import balancing_weights
from orthocate._inference.intervals.gaps import check_possible
from orthocate._inputs.rows import kish
from superlearn.toolkit import Finding

_FEW_EVENTS = 5
_ALL_BUT_EXPLAINED = 0.99


def check_events(fitted: Fitted) -> list[Finding]:
    """Only a note, since the intervals show how little a few events say."""
    rows, events = fitted.rows, fitted.estimand.events(fitted.rows)
    if events is None:
        return []
    weight, found = rows.weight * balancing_weights(fitted).to_numpy(), []
    for arm in fitted.estimand.modelled(rows):
        own = weight * rows.in_arm(arm)
        if kish(own * events) < _FEW_EVENTS:
            which = "with"
        elif rows.event is None and kish(own * ~events) < _FEW_EVENTS:
            which = "without"
        else:
            continue
        cause = (
            f"The arm {rows.arm_labels[arm]!r} has in effect fewer than {_FEW_EVENTS} people "
            f"{which} the event."
        )
        found.append(Finding("few_events", "note", cause, "Read the interval, not the estimate."))
    return found


def check_leak(fitted: Fitted) -> list[Finding]:
    """For whole studies only: a learner is rightly given outcomes without noise in simulations."""
    if not explained_share(fitted) > _ALL_BUT_EXPLAINED:
        return []
    cause = "The covariates give the outcome almost exactly, as if one were part of it."
    cure = "Drop every covariate that was measured after the treatment."
    return [Finding("outcome_leak", "undermines", cause, cure)]


def check_range(fitted: Fitted) -> list[Finding]:
    """Inverse weights can carry an average, or one arm's mean, out of the possible range."""
    rows, estimand = fitted.rows, fitted.estimand
    if not estimand.has_intervals(rows):
        return []
    found = []
    for arm in estimand.modelled(rows):
        own = fitted.under(replace(estimand, arms=(arm,)))
        mean = rows.weight @ own.score.psi / (rows.weight @ own.score.curvature or np.nan)
        low, high = own.estimand.limits(rows)
        if wild := check_possible(own, np.array([mean])):
            found += wild
        elif (excess := max(low - mean, mean - high)) > 5e-4 * (high - low):
            cause = (
                f"The adjusted mean of the arm {rows.arm_labels[arm]!r} is {mean:.4g}, which is "
                f"{excess:.2g} outside its range."
            )
            cure = f"It is shown as {np.clip(mean, low, high):g}; effects use the value unmoved."
            found.append(Finding("out_of_range", "note", cause, cure))
    return found
