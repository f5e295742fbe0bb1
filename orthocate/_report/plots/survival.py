"""Survival curves, with the numbers at risk."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orthocate._parameters import shared_parameters
from orthocate._report.plots.style import colours, finish, shorten
from superlearn.toolkit import axes, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIMES_COUNTED = 6


@shared_parameters
def plot_survival_curves(curves: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Adjusted survival curves with their bands, and each arm's number at risk below.

    Parameters
    ----------
    curves : DataFrame
        From a learner's `survival_curves`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    ax, handles = axes(ax), {}
    arms = {arm: table.droplevel(0) for arm, table in curves.groupby(level=0, sort=False)}
    times = next(iter(arms.values())).index.to_numpy()
    even = np.linspace(times[0], times[-1], _TIMES_COUNTED)
    marked = np.unique(np.abs(times - even[:, None]).argmin(axis=1))

    _write_below(ax, "At risk", line=0, fontweight="bold")
    for line, (arm, colour) in enumerate(colours(arms), 1):
        table = arms[arm]
        band = table["band_lower"], table["band_upper"]
        ax.fill_between(times, *band, step="post", color=colour, alpha=0.12, linewidth=0)
        (handles[shorten(arm, 24)],) = ax.step(times, table["value"], where="post", color=colour)
        _write_below(ax, shorten(arm, 18), line, color=colour)
        for time, count in table["at_risk"].iloc[marked].items():
            _write_below(ax, f"{count:,}", line, time, color=colour)
    ticks = times[marked]
    ax.set_xticks(ticks, [f"{time:.4g}" if time < 1e4 else f"{time:,.0f}" for time in ticks])
    return finish(ax, "Time", "Adjusted survival", handles)


def _write_below(ax: Axes, text: str, line: int, time: float | None = None, **style: Any) -> None:
    """Write in the table under the axes: beneath that time, or with none in the left margin."""
    style |= {"fontsize": 8.5, "textcoords": "offset points", **plain_text([text])}
    drop = -42 - 12 * line
    if time is None:
        ax.annotate(text, (0, 0), (-8, drop), "axes fraction", ha="right", **style)
    else:
        ax.annotate(text, (time, 0), (0, drop), ("data", "axes fraction"), ha="center", **style)
