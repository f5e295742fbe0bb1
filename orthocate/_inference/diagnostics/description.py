"""Plain descriptions of the arms, before any adjustment."""

import numpy as np
import pandas as pd

from orthocate._estimands.arms import chances
from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._types import Array


def describe_arms(fitted: Fitted) -> pd.DataFrame:
    """Each arm's rows, missing outcomes, events, and mean outcome (or Kaplan-Meier estimate)."""
    rows, estimand, table = fitted.rows, fitted.estimand, {}
    events = estimand.events(rows)
    for arm, label in enumerate(rows.arm_labels):
        own = (rows.treatment == arm) & (rows.weight > 0)
        seen = own & ~rows.missing
        if isinstance(estimand, Survival):
            mean = _kaplan_meier(
                estimand, rows.y[seen], estimand.events(rows)[seen], rows.weight[seen]
            )
        else:
            mean = np.average(rows.y[seen], weights=rows.weight[seen])
        table[label] = {"rows": own.sum(), "missing": np.sum(own & rows.missing), "mean": mean}
        if events is not None:
            table[label]["events"] = np.sum(events & own)
    return pd.DataFrame(table.values(), pd.Index(table, name="arm"))


def _kaplan_meier(estimand: Survival, time: Array, event: Array, weight: Array) -> float:
    times, step = np.unique(np.minimum(time, estimand.horizon), return_inverse=True)
    at_risk = np.cumsum(np.bincount(step, weight)[::-1])[::-1]
    survival = np.cumprod(1 - np.bincount(step, weight * event) / at_risk)
    if not estimand.area:
        return survival[-1]
    return np.append(1, survival) @ np.diff(times, prepend=0, append=estimand.horizon)


def arm_chances(fitted: Fitted) -> tuple[pd.Series, pd.DataFrame]:
    """Each row's arm, and its chance of each arm."""
    rows, labels = fitted.rows, list(fitted.rows.arm_labels)
    arm = pd.Series(np.array(labels, dtype=object)[rows.treatment.astype(int)])
    return arm, pd.DataFrame(chances(fitted.nuisances, rows.n_arms), columns=labels)


def explained_share(fitted: Fitted) -> float:
    """Of the outcome's variance within the arms, by the outcome model, out of fold."""
    rows = fitted.rows
    if rows.event is not None:
        return np.nan
    left = total = 0.0
    for arm in fitted.estimand.arms:
        own = rows.in_arm(arm)
        y, weight = rows.y[own], rows.weight[own]
        left += weight @ fitted.score.residual[own] ** 2
        total += weight @ (y - np.average(y, weights=weight)) ** 2
    return 1 - left / total if total else np.nan
