"""Pictures of estimates with their intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from orthocate._parameters import shared_parameters
from orthocate._report.plots.scale import read_scale
from orthocate._report.plots.style import REFERENCE, finish, mark_no_effect
from orthocate._types import Scale
from superlearn.toolkit import axes, label_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@shared_parameters
def plot_estimates(
    table: pd.DataFrame, ax: Axes | None = None, *, scale: Scale | None = None
) -> Axes:
    """Each row's estimate with its interval.

    Parameters
    ----------
    table : DataFrame
        With `value`, `lower` and `upper`, as from `group_effects` or `linear_projection`.
    {ax}
    scale : {"difference", "ratio", "odds_ratio"}, optional
        By default, the table's own. If a join or a file has left that unclear, there is a warning.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax = axes(ax, rows=len(table))
    ax.hlines(range(len(table)), table["lower"], table["upper"], linewidth=2)
    ax.plot(table["value"], range(len(table)), "o")
    mark_no_effect(ax, read_scale(table, scale))
    label_rows(ax, table.index)
    return finish(ax, "Estimate and interval", "" if table.index.name is None else table.index.name)


@shared_parameters
def plot_effect_curve(curve: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The effect along one column, with its pointwise intervals and simultaneous band.

    Parameters
    ----------
    curve : DataFrame
        From a learner's `effect_curve`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax, x = axes(ax), curve.index.to_numpy()
    band = ax.fill_between(x, curve.band_lower, curve.band_upper, alpha=0.15, color="C0", lw=0)
    pointwise = ax.fill_between(x, curve.lower, curve.upper, alpha=0.3, color="C0", lw=0)
    (line,) = ax.plot(x, curve["value"], color="C0")
    ax.axhline(0, **REFERENCE)
    handles = {"estimate": line, "pointwise": pointwise, "simultaneous": band}
    return finish(ax, curve.index.name, "Effect", handles)
