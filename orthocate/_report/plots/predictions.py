"""Pictures of predicted effects and their errors."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orthocate._parameters import shared_parameters
from orthocate._report.plots.style import REFERENCE, colours, finish
from orthocate._types import Array
from superlearn.toolkit import axes, label_rows, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _central_range(values: Array) -> tuple[float, float]:
    """The range of the histogram. A few wild predictions must not squeeze the rest into one bar."""
    low, high = np.quantile(values, [0.005, 0.995])
    margin = 0.25 * (high - low) or 0.5
    lowest, highest = values.min() - margin / 5, values.max() + margin / 5
    return max(low - margin, lowest), min(high + margin, highest)


@shared_parameters
def plot_effects(
    predictions: pd.DataFrame | Mapping[Hashable, ArrayLike] | ArrayLike, ax: Axes | None = None
) -> Axes:
    """Histograms of predicted effects, with dashed means: the paper's Figure 1.

    Parameters
    ----------
    predictions : DataFrame, dict or array-like
        Predicted effects, with a column for each learner.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax, table, handles = axes(ax), pd.DataFrame(predictions), {}
    low, high = _central_range(table.to_numpy())
    for name, colour in colours(table):
        values = table[name].clip(low, high)
        ax.hist(values, 40, range=(low, high), color=colour, alpha=0.45)
        handles[name] = ax.patches[-1]
        ax.axvline(table[name].mean(), color=colour, linestyle="--")
    ax.axvline(0, **REFERENCE)
    label = "Predicted effect"
    if ((table < low) | (table > high)).any(axis=None):
        label += " (end bars hold the extremes)"
    return finish(ax, label, "Rows", handles)


@shared_parameters
def plot_effects_by_propensity(
    predictions: pd.DataFrame | Mapping[Hashable, ArrayLike] | ArrayLike,
    propensity: ArrayLike,
    ax: Axes | None = None,
) -> Axes:
    """Predicted effects against the propensity, with dashed means: the paper's Figure 2.

    Parameters
    ----------
    predictions : DataFrame, dict or array-like
        Predicted effects, with a column for each learner.
    propensity : array-like of shape (n_rows,)
        The same rows' chances of treatment.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax, table, handles = axes(ax), pd.DataFrame(predictions), {}
    for name, colour in colours(table):
        ax.scatter(propensity, table[name], 10, color=colour, alpha=0.5, lw=0, rasterized=True)
        handles[name] = ax.axhline(table[name].mean(), color=colour, linestyle="--")
    return finish(ax, "Propensity", "Predicted effect", handles)


@shared_parameters
def plot_share_positive(shares: pd.Series, ax: Axes | None = None) -> Axes:
    """By learner, the share with a predicted effect above zero: harm, if the outcome is bad.

    Parameters
    ----------
    shares : Series
        Between 0 and 1, by learner.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes(ax, rows=len(shares))
    ax.bar_label(ax.barh(range(len(shares)), 100 * shares), fmt="%.0f%%", padding=3)
    label_rows(ax, shares.index)
    ax.set_xlim(0, 110)
    return finish(ax, "Percent whose outcome treatment is predicted to raise", "")


@shared_parameters
def plot_errors(
    results: pd.DataFrame, metric: str = "mse", zoom: bool = False, ax: Axes | None = None
) -> Axes:
    """Box plots of a simulation's errors, by learner.

    Parameters
    ----------
    results : DataFrame
        A row for each learner and replicate, with a column `learner`.
    metric : str, default="mse"
        The column that holds the errors.
    zoom : bool, default=False
        Whether to keep to the range of the better half of the learners.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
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
