"""Adjusted survival curves by arm."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import ndtr

from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference.intervals.estimates import band_quantiles, check_level
from orthocate._inference.intervals.means import Means
from orthocate._inference.intervals.risks import korn_graubard
from orthocate._types import Array

_POINTS = 60
_CURVES = ["value", "lower", "upper", "band_lower", "band_upper"]


def survival_curves(fitted: Fitted, arms: Any, times: Any, level: float) -> pd.DataFrame:
    if not isinstance(estimand := fitted.estimand, Survival):
        raise ValueError("Survival curves need a censored time: fit with horizon= and event=.")
    if not fitted.details:
        raise ValueError("This learner was stored without its hazards. Fit it again for curves.")
    grid = _read_times(fitted, estimand.horizon, times)
    curves = {fitted.rows.arm_labels[a]: _curve(fitted, estimand, a, grid, level) for a in arms}
    return pd.concat(curves, names=["arm"])


def _read_times(fitted: Fitted, horizon: float, times: Any) -> Array:
    if times is None:
        rows = fitted.rows
        events = np.unique(rows.y[(rows.event == 1) & (rows.y < horizon)])
        if len(events) > _POINTS:
            events = np.quantile(events, np.linspace(0, 1, _POINTS), method="nearest")
        return np.unique([*events, *np.linspace(0, horizon, 6)])
    grid = np.unique(np.asarray(times, dtype=float))
    if not len(grid) or not 0 <= grid[0] <= grid[-1] <= horizon:
        raise ValueError(f"times must lie between 0 and the horizon, {horizon:g}, not {times!r}.")
    return grid


def _curve(fitted: Fitted, estimand: Survival, arm: int, grid: Array, level: float) -> pd.DataFrame:
    check_level(level)
    rows, estimates, influence = fitted.rows, [], []
    risk, count, freedom = np.full((3, len(grid)), np.nan)
    columns = estimand.along(rows, fitted.details, arm, grid, fitted.plan.clip)
    for position, (time, nuisances) in enumerate(zip(grid, columns, strict=True)):
        own = replace(estimand, arms=(arm,), area=False, horizon=time)
        means = Means(replace(fitted, nuisances=fitted.nuisances.assign(**nuisances)).under(own))
        score, risks = means.evidence.score, means.risks()
        mean = rows.weight @ score.psi / (rows.weight @ score.curvature)
        influence.append(means.evidence.by_unit(rows.weight * (score.psi - score.curvature * mean)))
        if time == 0 and not own.events(rows).any():  # everyone starts without the event
            estimates.append([1.0, 0.0, 1.0, 1.0, 0.0])
        elif risks is None:
            estimates.append([mean, *[np.nan] * 4])
        else:
            estimates.append(risks.row(mean, level))
            risk[position], count[position] = risks.risk[0], risks.count[0]
            freedom[position] = risks.freedom
    table = means.table(estimates, pd.Index(grid, name="time"))
    quantile = band_quantiles(np.atleast_2d(np.inner(influence, influence)), freedom, level)
    # So far out in the tails, even the modified Wilson limits are too near.
    lower, upper = korn_graubard(risk, count, ndtr(-quantile))
    table["band_lower"] = np.fmin(lower, table["lower"])
    table["band_upper"] = np.fmax(upper, table["upper"])
    # The nearest curve that never rises is no further from the truth, and keeps these in order.
    for name in _CURVES:
        known = table[name].notna()
        table.loc[known, name] = isotonic_regression(table[name][known], increasing=False).x
    followed = rows.y[rows.in_arm(arm) & (rows.weight > 0)]
    return table.assign(at_risk=[int(np.sum(followed >= time)) for time in grid])
