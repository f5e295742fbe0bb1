"""Plain descriptions of the arms, before any adjustment."""

import numpy as np
import pandas as pd

from orthocate._estimands.chances import chances
from orthocate._estimands.incidence import Incidence
from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inputs.rows import Rows
from orthocate._types import Array


def describe_arms(fitted: Fitted) -> pd.DataFrame:
    """Each arm's rows, missing outcomes, events, and unadjusted mean outcome."""
    rows, estimand = fitted.rows, fitted.of_arms
    events = estimand.events(rows)
    table = {}
    for arm, label in enumerate(rows.arm_labels):
        own = (rows.treatment == arm) & (rows.weight > 0)
        seen = own & ~rows.missing
        if isinstance(estimand, Survival):
            mean = _product_limit(estimand, rows, seen)
        else:
            mean = np.average(rows.y[seen], weights=rows.weight[seen])
        table[label] = {"rows": own.sum(), "missing": np.sum(own & rows.missing), "mean": mean}
        if events is not None:
            table[label]["events"] = np.sum(events & own)
    return pd.DataFrame(table.values(), pd.Index(table, name="arm"))


def _product_limit(estimand: Survival, rows: Rows, at: Array) -> float:
    """These rows' weighted Kaplan-Meier survival or Aalen-Johansen risk, or the area under it."""
    times, step = np.unique(np.minimum(rows.y[at], estimand.horizon), return_inverse=True)
    at_risk = np.cumsum(np.bincount(step, rows.weight[at])[::-1])[::-1]

    def hazard(events: Array) -> Array:
        return np.bincount(step, (rows.weight * events)[at]) / at_risk

    curve = np.append(1, np.cumprod(1 - hazard(estimand.any_event(rows))))
    if isinstance(estimand, Incidence):
        curve = np.append(0, np.cumsum(curve[:-1] * hazard(estimand.events(rows))))
    return (
        curve @ np.diff(times, prepend=0, append=estimand.horizon) if estimand.area else curve[-1]
    )


def arm_chances(fitted: Fitted) -> tuple[pd.Series, pd.DataFrame]:
    """Each row's arm, and its chance of each arm."""
    rows, labels = fitted.rows, list(fitted.rows.arm_labels)
    arm = pd.Series(np.array(labels, dtype=object)[rows.treatment.astype(int)])
    return arm, pd.DataFrame(chances(fitted.nuisances, rows.n_arms), columns=labels)


def explained_share(fitted: Fitted) -> float:
    """The outcome model's out-of-fold R² within the arms; NaN for survival or a constant."""
    rows = fitted.rows
    if rows.event is not None:
        return np.nan
    unexplained = total = 0.0
    for arm in fitted.of_arms.arms:
        own = rows.in_arm(arm)
        y, weight = rows.y[own], rows.weight[own]
        unexplained += weight @ fitted.score.residual[own] ** 2
        total += weight @ (y - np.average(y, weights=weight)) ** 2
    return 1 - unexplained / total if total else np.nan
