"""Adjusted survival curves by arm."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference import sandwich
from orthocate._inference.estimates import Estimates
from orthocate._inference.evidence import Evidence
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
    rows, own = fitted.rows, replace(estimand, arms=(arm,), area=False)
    points, influence = [], []
    for columns in estimand.along(rows, fitted.details, arm, grid, fitted.plan.clip):
        record = replace(fitted, nuisances=fitted.nuisances.assign(**columns)).under(own)
        evidence, score = Evidence.of(record), record.score
        points.append(found := sandwich.mean(evidence))
        surprise = rows.weight * (score.psi - score.curvature * found.value)
        influence.append(evidence.by_unit(surprise) / (rows.weight @ score.curvature))
    covariance = np.atleast_2d(np.inner(influence, influence))
    error = np.concatenate([point.error for point in points])
    np.fill_diagonal(covariance, np.maximum(error**2, np.diag(covariance)))
    value, freedom = (np.concatenate([vars(p)[k] for p in points]) for k in ("value", "freedom"))
    found = Estimates(value, covariance, freedom)
    reach = found.band(level)
    table = found.table(level, pd.Index(grid, name="time"))
    table = table.assign(band_lower=value - reach, band_upper=value + reach)
    # The nearest curve that never rises is no further from the truth, and keeps these in order.
    for name in _CURVES:
        table[name] = np.clip(isotonic_regression(table[name], increasing=False).x, 0, 1)
    followed = rows.y[rows.in_arm(arm) & (rows.weight > 0)]
    return table.assign(at_risk=[int(np.sum(followed >= time)) for time in grid])
