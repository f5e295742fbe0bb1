"""Adjusted curves of survival and of cumulative incidence, by arm."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference.arms.means import ArmMeans
from orthocate._inference.arms.risks import korn_graubard
from orthocate._inference.events.causes import censored_time, incidences
from orthocate._inference.events.monotone import cumulative_incidences, monotone
from orthocate._inference.intervals.estimates import band_quantiles, check_level
from orthocate._inputs.arguments import in_days, refuse_absurd
from orthocate._types import Array
from orthocate._wording import round_ticks
from superlearn.toolkit import Found, gathered

# By default a curve has a point at so many event times at most, and so many evenly spaced ones.
MOST_EVENT_TIMES, _EVEN_TIMES = 60, 6
_LOWER, _UPPER = ["lower", "band_lower"], ["upper", "band_upper"]


def survival_curves(
    fitted: Fitted, arms: Sequence[int], times: ArrayLike | None, level: float
) -> Found[pd.DataFrame]:
    """Each arm's survival by time, or if the estimand has a cause, that cause's risk."""
    if (cause := censored_time(fitted).coding.cause) is None:
        return event_free_curves(fitted, arms, times, level)
    curves, found = incidence_curves(fitted, arms, times, level)
    return curves.xs(cause, level="cause"), found


def event_free_curves(
    fitted: Fitted, arms: Sequence[int], times: ArrayLike | None, level: float
) -> Found[pd.DataFrame]:
    """Each arm's chance of no event by time, with intervals, a band and the number at risk."""
    estimand = Survival.like(censored_time(fitted))
    grid = _read_times(fitted, estimand.horizon, times)
    curves, found = gathered(_curve(fitted, estimand, arm, grid, level) for arm in arms)
    labels = [fitted.rows.arm_labels[arm] for arm in arms]
    return pd.concat(dict(zip(labels, curves, strict=True)), names=["arm"]), found


def incidence_curves(
    fitted: Fitted, arms: Sequence[int], times: ArrayLike | None, level: float
) -> Found[pd.DataFrame]:
    """Each cause's risk by arm and time, with intervals, a band and the number at risk."""
    estimands, labels = incidences(fitted), fitted.rows.arm_labels
    grid = _read_times(fitted, censored_time(fitted).horizon, times)
    curves, found = {}, []
    for cause, arm in product(estimands, arms):
        curves[cause, labels[arm]], further = _curve(fitted, estimands[cause], arm, grid, level)
        found += further
    for arm in arms:
        tables = [curves[cause, labels[arm]] for cause in estimands]
        values = cumulative_incidences(np.array([table["value"] for table in tables]))
        for table, value in zip(tables, values, strict=True):
            table["value"] = value
            table[_LOWER] = np.minimum(table[_LOWER], value[:, None])
    return pd.concat(curves, names=["cause", "arm"]).rename_axis(columns="risk"), found


def default_times(fitted: Fitted, per_unit: float = 1.0, *, rounded: bool = False) -> Array:
    """Times of events, even ones, and round ones for an axis in units of `per_unit`.

    If `rounded`, the events' times move up to the horizon's third digit, and are nobody's own.
    """
    rows, horizon = fitted.rows, censored_time(fitted).horizon
    events = np.unique(rows.y[(rows.event == 1) & (rows.y < horizon)])
    if len(events) > MOST_EVENT_TIMES:
        events = np.quantile(events, np.linspace(0, 1, MOST_EVENT_TIMES), method="nearest")
    if rounded:
        places = 2 - int(np.floor(np.log10(horizon)))
        events = (np.ceil((events * 10.0**places).round(6)) / 10.0**places).round(places)
        events = events[events < horizon]
    even = np.linspace(0, horizon, _EVEN_TIMES)
    ticks = per_unit * np.array(round_ticks(horizon / per_unit))
    further = ticks[~np.isclose(ticks[:, None], even, rtol=1e-9, atol=0).any(axis=1)]
    return np.unique([*events, *even, *further[further < horizon]])


def _read_times(fitted: Fitted, horizon: float, times: ArrayLike | None) -> Array:
    """The user's times in order, or by default times that follow the events."""
    if times is None:
        return default_times(fitted)
    grid = np.unique(np.array([in_days(time) for time in np.ravel(times)], dtype=float))
    if not len(grid) or not 0 <= grid[0] <= grid[-1] <= horizon:
        raise ValueError(f"times must lie between 0 and the horizon, {horizon:g}, not {times!r}.")
    refuse_absurd("times", len(grid))
    return grid


def _curve(
    fitted: Fitted, estimand: Survival, arm: int, grid: Array, level: float
) -> Found[pd.DataFrame]:
    """One arm's curve: the mean of the score with each time as the horizon, made monotone."""
    check_level(level)
    rows, rising = fitted.rows, estimand.opposes_outcome
    estimates, influence = [], []
    risk, count, freedom = np.full((3, len(grid)), np.nan)
    columns = estimand.along(rows, fitted.details, arm, grid, fitted.plan.clip)
    for position, (time, nuisances) in enumerate(zip(grid, columns, strict=True)):
        own = replace(estimand, arms=(arm,), area=False, horizon=time)
        means = ArmMeans(replace(fitted, nuisances=fitted.nuisances.assign(**nuisances)).under(own))
        score, risks = means.evidence.score, means.risks()
        mean = rows.weight @ score.psi / (rows.weight @ score.curvature)
        influence.append(rows.weight * (score.psi - score.curvature * mean))
        if time == 0 and not own.events(rows).any():  # everyone starts without the event
            estimates.append([0.0, 0.0, 0.0, 0.0, 1.0] if rising else [1.0, 0.0, 1.0, 1.0, 0.0])
        elif risks is None:
            estimates.append([mean, np.nan, np.nan, np.nan, np.nan])
        else:
            estimates.append(risks.row(mean, level))
            risk[position], count[position] = risks.risk[0], risks.count[0]
            freedom[position] = risks.freedom
    table, found = means.table(estimates, pd.Index(grid, name="time"), groups=[])
    quantile = band_quantiles(rows.sampling.sandwich(np.transpose(influence)), freedom, level)
    # So far out in the tails, even the modified Wilson limits are too narrow.
    lower, upper = korn_graubard(risk, count, ndtr(-quantile))
    table["band_lower"] = np.fmin(lower, table["lower"])
    table["band_upper"] = np.fmax(upper, table["upper"])
    for name in ("value", *_LOWER, *_UPPER):  # isotonic regression keeps these in their order
        table[name] = monotone(table[name].to_numpy(), rising=rising)
    followed = rows.y[rows.in_arm(arm) & (rows.weight > 0)]
    return table.assign(at_risk=[int(np.sum(followed >= time)) for time in grid]), found
