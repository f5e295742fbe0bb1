"""Models of each arm's outcome given the modifiers, learned from the nuisances on first use."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from orthocate._fitting import chain
from orthocate._fitting.arm_outcomes import ArmOutcomes, project
from orthocate._fitting.log_odds import OfLogOdds, log_odds
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted
from orthocate._fitting.refits.parts import remembered
from orthocate._types import Array
from superlearn.toolkit import Found


def arm_outcomes_of(record: Any) -> Found[ArmOutcomes | None]:
    """None for a learner of one arm."""
    if not isinstance(record, Fitted):
        return record.arm_outcomes, []
    return _fit_arm_outcomes(record) if len(record.of_arms.arms) == 2 else (None, [])


# All the contrasts of several arms have the same nuisances, and so get the same outcomes.
@partial(remembered, owner_of=lambda fitted: fitted.nuisances)
def _fit_arm_outcomes(fitted: Fitted) -> Found[ArmOutcomes]:
    assert fitted.predictor is not None
    rows, estimand, plan = fitted.rows, fitted.of_arms, fitted.plan
    effects = fitted.against_control or [fitted.predictor]
    arms = range(rows.n_arms) if fitted.against_control else estimand.arms
    # IPW has no outcome model, and psDR may have only one arm's.
    if estimand.orthogonal != estimand:
        fast = Plan(plan.seed, plan.modifiers, "fast", calibrate=False, n_jobs=plan.n_jobs)
        fitted = chain.fit(estimand.orthogonal, rows, fast, fitted.nuisances, score_only=True)
    (low, high), modifiers = fitted.ranges.outcome, fitted.modifiers
    odds = [_targeted_log_odds(fitted.for_arms(arm)) for arm in arms]
    # Given all of X nothing is averaged, so neither the scale nor the population matters.
    all_modify = len(modifiers.schema.names) == len(rows.table.schema.names)
    weight = rows.weight if all_modify else rows.weight * fitted.score.weight
    if all_modify and fitted.ranges.is_known:
        models, found = project(odds, modifiers, weight, rows, plan)
        models = [OfLogOdds(model, (low, high)) for model in models]
    else:
        means = [low + (high - low) * expit(own) for own in odds]
        models, found = project(means, modifiers, weight, rows, plan)
    return ArmOutcomes.of(estimand, rows, arms, models, effects), found


def _targeted_log_odds(arm: Fitted) -> Array:
    """Those of one arm's predictions in the outcome's range, shifted to the doubly robust mean."""
    score, weight = arm.score, arm.rows.weight
    low, high = arm.ranges.outcome
    mean, span = weight @ score.psi / (weight @ score.curvature), high - low or 1
    mean = np.clip((mean - low) / span, 1e-6, 1 - 1e-6)
    odds = log_odds((score.plug_in - low) / span, mean)
    mass = weight * score.weight
    shift = brentq(lambda t: np.average(expit(odds + t), weights=mass) - mean, -50, 50)
    return odds + shift
