"""Each arm's median time to an event."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from orthocate._estimands.survival import Survival
from orthocate._fitting.record import Fitted
from orthocate._inference.events.causes import censored_time
from orthocate._inference.events.monotone import monotone
from orthocate._types import Array

_HALF = 0.5 + 1e-9  # a curve that lands on one half reaches it, whatever the rounding


def median_survival(fitted: Fitted, arms: Sequence[int], curves: pd.DataFrame) -> pd.DataFrame:
    """When each arm's survival, and its limits, first reach one half; NaN if not by the horizon.

    The limits are Brookmeyer and Crowley's. Their distances from the curve are interpolated from
    those of the `curves` of survival, which have fewer times.
    """
    estimand = Survival.like(censored_time(fitted))
    table: dict[Hashable, dict[str, float]] = {}
    for arm in arms:
        label = fitted.rows.arm_labels[arm]
        times, survival = _at_every_step(fitted.for_arms(arm), estimand, arm)
        survival = monotone(survival, rising=False).clip(0, 1)
        coarse = curves.loc[label]
        lower, upper = (
            survival + np.interp(times, coarse.index, coarse[name] - coarse["value"])
            for name in ("lower", "upper")
        )
        # A limit never rises, so where the curve jumps, the neighbouring times bound it.
        before = np.searchsorted(coarse.index, times, side="right") - 1
        lower = np.fmin(lower, coarse["lower"].to_numpy()[before])
        upper = np.fmax(upper, coarse["upper"].to_numpy()[np.searchsorted(coarse.index, times)])
        found = {"value": survival, "lower": lower, "upper": upper}
        table[label] = {name: _first_half(times, curve) for name, curve in found.items()}
    return pd.DataFrame(table.values(), pd.Index(list(table), name="arm"))


def _first_half(times: Array, curve: Array) -> float:
    reached = monotone(curve, rising=False) <= _HALF
    return times[reached.argmax()] if reached.any() else np.nan


def _at_every_step(fitted: Fitted, estimand: Survival, arm: int) -> tuple[Array, Array]:
    """The times of the fine grid, and the mean of the arm's score for survival past each."""
    rows, score = fitted.rows, fitted.score
    times = estimand.grids(rows)[0].times
    on_plug_in = rows.weight * score.curvature
    on_residual = rows.weight * score.weight * score.residual_weight
    steps = estimand.along(rows, fitted.details, arm, times, fitted.plan.clip)
    sums = [on_plug_in @ step[f"s{arm}"] + on_residual @ step["residual"] for step in steps]
    return times, np.array(sums) / on_plug_in.sum()
