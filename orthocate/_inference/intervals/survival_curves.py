"""Adjusted survival curves by arm."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from scipy.special import ndtr

from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference.intervals.estimates import band_quantiles, check_level
from orthocate._inference.intervals.means import Means
from orthocate._inference.intervals.risks import korn_graubard
from orthocate._types import Array

# By default a curve has a point at so many event times at most, and so many evenly spaced ones.
_MOST_EVENT_TIMES, _EVEN_TIMES = 60, 6


def survival_curves(
    fitted: Fitted, arms: Iterable[int], times: ArrayLike | None, level: float
) -> pd.DataFrame:
    """Each arm's chance of survival by time, with intervals, a band and the number at risk."""
    estimand = fitted.estimand
    if not isinstance(estimand, Survival):
        raise ValueError("Survival curves need a censored time: fit with horizon= and event=.")
    if not fitted.details:
        raise ValueError("This learner was stored without its hazards. Fit it again for curves.")
    grid = _read_times(fitted, estimand.horizon, times)
    curves = {fitted.rows.arm_labels[a]: _curve(fitted, estimand, a, grid, level) for a in arms}
    return pd.concat(curves, names=["arm"])


def _read_times(fitted: Fitted, horizon: float, times: ArrayLike | None) -> Array:
    """The user's times in order, or by default times that follow the events."""
    if times is None:
        rows = fitted.rows
        events = np.unique(rows.y[(rows.event == 1) & (rows.y < horizon)])
        if len(events) > _MOST_EVENT_TIMES:
            events = np.quantile(events, np.linspace(0, 1, _MOST_EVENT_TIMES), method="nearest")
        return np.unique([*events, *np.linspace(0, horizon, _EVEN_TIMES)])
    grid = np.unique(np.asarray(times, dtype=float))
    if not len(grid) or not 0 <= grid[0] <= grid[-1] <= horizon:
        raise ValueError(f"times must lie between 0 and the horizon, {horizon:g}, not {times!r}.")
    return grid


def _curve(fitted: Fitted, estimand: Survival, arm: int, grid: Array, level: float) -> pd.DataFrame:
    """One arm's curve: the mean of the score for survival past each time, made monotone."""
    check_level(level)
    rows = fitted.rows
    estimates, influence = [], []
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
            estimates.append([mean, np.nan, np.nan, np.nan, np.nan])
        else:
            estimates.append(risks.row(mean, level))
            risk[position], count[position] = risks.risk[0], risks.count[0]
            freedom[position] = risks.freedom
    table = means.table(estimates, pd.Index(grid, name="time"))
    quantile = band_quantiles(np.atleast_2d(np.inner(influence, influence)), freedom, level)
    # So far out in the tails, even the modified Wilson limits are too narrow.
    lower, upper = korn_graubard(risk, count, ndtr(-quantile))
    table["band_lower"] = np.fmin(lower, table["lower"])
    table["band_upper"] = np.fmax(upper, table["upper"])
    # The nearest curve that never rises is no further from the truth, and keeps these in order.
    for name in ("value", "lower", "upper", "band_lower", "band_upper"):
        known = table[name].notna()
        table.loc[known, name] = isotonic_regression(table[name][known], increasing=False).x
    followed = rows.y[rows.in_arm(arm) & (rows.weight > 0)]
    return table.assign(at_risk=[int(np.sum(followed >= time)) for time in grid])
