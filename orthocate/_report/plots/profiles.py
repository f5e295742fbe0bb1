"""A picture of people in the order of their predicted effects, with their intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from orthocate._parameters import shared_parameters
from orthocate._report.plots.style import REFERENCE, finish
from superlearn.toolkit import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 150


@shared_parameters
def plot_effect_intervals(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """People sorted by their predicted effect, each with their interval.

    Of more than 150 rows, as many are drawn, evenly spaced in that order. Each row counts alike.

    Parameters
    ----------
    table : DataFrame
        From a learner's `predict_interval`. Of several arms, pass `table[arm]`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if table.columns.nlevels > 1:
        arm = table.columns[0][0]
        raise ValueError(f"table has several arms. Pass one of them, such as table[{arm!r}].")
    count = min(len(table), _MOST_LINES)
    places = (np.arange(count) + 0.5) / count
    shown = table.sort_values("value", kind="stable").iloc[(places * len(table)).astype(int)]
    ax, x, clear = axes(ax), 100 * places, ((shown["lower"] > 0) | (shown["upper"] < 0)).to_numpy()
    (line,) = ax.plot(x, shown["value"], "o", color="0.1", markersize=np.clip(200 / count, 1.5, 5))
    handles: dict[str, object] = {"prediction": line}
    kinds = {"interval holds zero": (~clear, "0.72"), "interval excludes zero": (clear, "C0")}
    for name, (at, colour) in kinds.items():
        if shown["lower"][at].notna().any():
            limits = shown["lower"][at], shown["upper"][at]
            handles[name] = ax.vlines(x[at], *limits, color=colour, linewidth=1.2, zorder=1)
    ax.axhline(0, **REFERENCE | {"zorder": 1.5})
    ax.set_xlim(0, 100)
    return finish(ax, "Percent of people, by predicted effect", "Effect", handles)
