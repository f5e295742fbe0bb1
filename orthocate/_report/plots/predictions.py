"""Pictures of predicted effects and their errors."""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._report.plots.style import REFERENCE, colours, finish
from superlearn.toolkit import axes, label_rows, plain_text


def _central_range(values: Any) -> tuple[float, float]:
    """A few wild predictions must not squeeze the rest into one bar."""
    low, high = np.quantile(values, [0.005, 0.995])
    margin = 0.25 * (high - low) or 0.5
    return max(low - margin, np.min(values) - margin / 5), min(
        high + margin, np.max(values) + margin / 5
    )


def plot_effects(predictions: Any, ax: Any = None) -> Any:
    """Histograms of predicted effects, one per column, with dashed means: the paper's Figure 1."""
    ax, table, handles = axes(ax), pd.DataFrame(predictions), {}
    low, high = _central_range(table.to_numpy())
    for name, colour in colours(table):
        values = table[name].clip(low, high)
        handles[name] = ax.hist(values, 40, range=(low, high), color=colour, alpha=0.45)[2][0]
        ax.axvline(table[name].mean(), color=colour, linestyle="--")
    ax.axvline(0, **REFERENCE)
    cut = bool(((table < low) | (table > high)).any(axis=None))
    return finish(ax, "Predicted effect" + " (end bars hold the extremes)" * cut, "Rows", handles)


def plot_effects_by_propensity(predictions: Any, propensity: Any, ax: Any = None) -> Any:
    """Predicted effects against the propensity, with dashed means: the paper's Figure 2."""
    ax, table, handles = axes(ax), pd.DataFrame(predictions), {}
    dots = {"s": 10, "alpha": 0.5, "linewidths": 0, "rasterized": True}
    for name, colour in colours(table):
        ax.scatter(propensity, table[name], color=colour, **dots)
        handles[name] = ax.axhline(table[name].mean(), color=colour, linestyle="--")
    return finish(ax, "Propensity", "Predicted effect", handles)


def plot_share_positive(shares: pd.Series, ax: Any = None) -> Any:
    """By learner, the share with a predicted effect above zero: harm, if the outcome is bad."""
    ax = axes(ax, rows=len(shares))
    ax.bar_label(ax.barh(range(len(shares)), 100 * shares), fmt="%.0f%%", padding=3)
    label_rows(ax, shares.index)
    ax.set_xlim(0, 110)
    return finish(ax, "Percent whose outcome treatment is predicted to raise", "")


def plot_errors(
    results: pd.DataFrame, metric: str = "mse", zoom: bool = False, ax: Any = None
) -> Any:
    """Box plots of a simulation's errors, from a row per `learner` and replicate.

    `zoom` keeps to the range of the better half of the learners.
    """
    ax = axes(ax)
    errors = {
        name: rows.to_numpy() for name, rows in results.groupby("learner", sort=False)[metric]
    }
    boxes = ax.boxplot(list(errors.values()), flierprops={"markersize": 2, "alpha": 0.5})
    ax.set_xticks(range(1, len(errors) + 1), list(map(str, errors)), **plain_text(errors))
    if zoom:
        ax.set_ylim(0, 1.5 * np.median([cap.get_ydata()[0] for cap in boxes["caps"][1::2]]))
    return finish(ax, "Learner", metric)
