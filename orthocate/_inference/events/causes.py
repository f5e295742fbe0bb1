"""The same fit, asked about each of the competing causes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import pandas as pd

from orthocate._estimands.incidence import Incidence
from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference.intervals.projections import averages
from orthocate._types import Scale
from superlearn.toolkit import Found

_ONLY_CAUSE = "event"


def censored_time(fitted: Fitted) -> Survival:
    """The record's estimand, which must be of a censored time."""
    if not isinstance(fitted.estimand, Survival):
        raise ValueError("Curves and causes need a censored time: fit with horizon= and event=.")
    return fitted.estimand


def incidences(fitted: Fitted) -> dict[Hashable, Incidence]:
    """The estimand of each cause, by its label."""
    estimand = censored_time(fitted)
    if fitted.rows.causes is None:
        return {_ONLY_CAUSE: Incidence.of(estimand, None)}
    return {cause: Incidence.of(estimand, cause) for cause in fitted.rows.causes}


def every_cause(fitted: Fitted) -> dict[Hashable, Fitted]:
    """A record for each cause, by its label. The hazards are shared, so nothing is fitted."""
    records = {}
    for label, estimand in incidences(fitted).items():
        records[label] = fitted
        if estimand != fitted.estimand:
            values = estimand.assemble(fitted.rows, fitted.details, fitted.plan.clip)
            columns = {name: column for name, column in values.items() if column.ndim == 1}
            own = replace(fitted, nuisances=fitted.nuisances.assign(**columns))
            records[label] = own.under(estimand)
    return records


def against_control(
    by_cause: dict[Hashable, Fitted], arms: Sequence[int], level: float, scale: Scale
) -> Found[pd.DataFrame]:
    """A table of each other arm's effect on each cause, by cause and arm."""
    records = {
        (cause, record.rows.arm_labels[arm]): record.for_arms(arms[0], arm)
        for cause, record in by_cause.items()
        for arm in arms[1:]
    }
    index = pd.MultiIndex.from_tuples(list(records), names=["cause", "arm"])
    return averages(records.values(), index, level, scale)
