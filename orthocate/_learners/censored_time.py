"""The methods that the learners of a censored time share, however many arms they have."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from orthocate._fitting.contrasts import Contrasts
from orthocate._fitting.record import Fitted
from orthocate._inference.events import causes, curves
from orthocate._inference.intervals.projections import averages
from orthocate._learners.base import CausalLearner, record_of
from orthocate._parameters import shared_parameters
from orthocate._types import Scale
from superlearn.toolkit import contained, warned


def _record_and_arms(learner: CausalLearner) -> tuple[Fitted, Sequence[int]]:
    record = record_of(learner)
    if isinstance(record, Contrasts):
        return record.pairs[0], range(len(record.labels))
    return record, record.estimand.arms


@shared_parameters
@contained()
def survival_curves(
    self: CausalLearner, times: ArrayLike | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """Each arm's adjusted survival in the target population; with a `cause`, that cause's risk.

    Parameters
    ----------
    {times, level}

    Returns
    -------
    DataFrame
        By arm and time. `lower` and `upper` are pointwise; `band_lower` and `band_upper` hold
        at all of an arm's times at once. Survival never rises. A risk never falls, and has
        "risk" as the name of its columns. `at_risk` counts the arm's rows that are still
        followed.
    """
    return warned(curves.survival_curves(*_record_and_arms(self), times, level))


@shared_parameters
@contained()
def incidence_curves(
    self: CausalLearner, times: ArrayLike | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """Each arm's adjusted cumulative incidence of every cause, in the target population.

    Parameters
    ----------
    {times, level}

    Returns
    -------
    DataFrame
        By cause, arm and time, with the columns of `survival_curves`. No curve ever falls, and
        an arm's values never sum above one. Without a `cause`, the one cause is "event".
    """
    return warned(curves.incidence_curves(*_record_and_arms(self), times, level))


@shared_parameters
@contained()
def cause_effects(
    self: CausalLearner, scale: Scale = "difference", *, level: float = 0.95
) -> pd.DataFrame:
    """The average effect on every cause's risk, or with "rmst" on the time lost to it.

    A treatment can lower one risk by raising another, so read them together. A learner of one
    arm gives that arm's risks.

    Parameters
    ----------
    {scale, level}

    Returns
    -------
    DataFrame
        A table of estimates: `value`, `std_error`, `lower`, `upper` and `p_value`, by cause,
        and for a `MultiArmLearner` by cause and arm.
    """
    fitted, arms = _record_and_arms(self)
    by_cause = causes.every_cause(fitted)
    if isinstance(record_of(self), Contrasts):
        return warned(causes.against_control(by_cause, arms, level, scale))
    return warned(averages(by_cause.values(), pd.Index(list(by_cause), name="cause"), level, scale))
