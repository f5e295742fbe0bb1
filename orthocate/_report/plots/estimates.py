"""Pictures of estimates with their intervals."""

from typing import Any

import pandas as pd

from orthocate._report.plots.scale import read_scale
from orthocate._report.plots.style import REFERENCE, finish, mark_no_effect
from superlearn.toolkit import axes, label_rows


def plot_estimates(table: pd.DataFrame, ax: Any = None, *, scale: str | None = None) -> Any:
    """Each row's `value` with its interval, as from `group_effects` or `linear_projection`.

    `table`, `ax` and `scale` are as for `plot_forest`. Returns the axes.
    """
    ax = axes(ax, rows=len(table))
    ax.hlines(range(len(table)), table["lower"], table["upper"], linewidth=2)
    ax.plot(table["value"], range(len(table)), "o")
    mark_no_effect(ax, read_scale(table, scale))
    label_rows(ax, table.index)
    return finish(ax, "Estimate and interval", "" if table.index.name is None else table.index.name)


def plot_effect_curve(curve: pd.DataFrame, ax: Any = None) -> Any:
    """An `effect_curve`, with its pointwise intervals and simultaneous band."""
    ax, x, shade = axes(ax), curve.index.to_numpy(), {"color": "C0", "linewidth": 0}
    band = ax.fill_between(x, curve["band_lower"], curve["band_upper"], alpha=0.15, **shade)
    pointwise = ax.fill_between(x, curve["lower"], curve["upper"], alpha=0.3, **shade)
    (line,) = ax.plot(x, curve["value"], color="C0")
    ax.axhline(0, **REFERENCE)
    handles = {"estimate": line, "pointwise": pointwise, "simultaneous": band}
    return finish(ax, curve.index.name, "Effect", handles)
