"""Survival curves, with the numbers at risk."""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._report.plots.style import colours, finish, shorten
from superlearn.toolkit import axes, plain_text

_COUNTS = 6


def plot_survival_curves(curves: pd.DataFrame, ax: Any = None) -> Any:
    """A learner's `survival_curves()`, with their bands, and each arm's number at risk below."""
    ax, handles = axes(ax), {}
    arms = {arm: table.droplevel(0) for arm, table in curves.groupby(level=0, sort=False)}
    times = next(iter(arms.values())).index.to_numpy()
    even = np.linspace(times[0], times[-1], _COUNTS)
    marked = np.unique(np.abs(times - even[:, None]).argmin(axis=1))

    def write(text: str, x: float, line: int, **style: Any) -> None:
        place = {
            "xycoords": (style.pop("along", "data"), "axes fraction"),
            "textcoords": "offset points",
        }
        shift = (style.pop("left", 0), -42 - 12 * line)
        ax.annotate(text, (x, 0), shift, fontsize=8.5, **place, **style, **plain_text([text]))

    margin = {"along": "axes fraction", "left": -8, "ha": "right"}
    write("At risk", 0, 0, fontweight="bold", **margin)
    for line, (arm, colour) in enumerate(colours(arms), 1):
        table = arms[arm]
        band = table["band_lower"], table["band_upper"]
        ax.fill_between(times, *band, step="post", color=colour, alpha=0.12, linewidth=0)
        (handles[shorten(arm, 24)],) = ax.step(times, table["value"], where="post", color=colour)
        write(shorten(arm, 18), 0, line, color=colour, **margin)
        for place in marked:
            write(
                f"{table['at_risk'].iloc[place]:,}", times[place], line, color=colour, ha="center"
            )
    ax.set_xticks(
        times[marked], [f"{time:.4g}" if time < 1e4 else f"{time:,.0f}" for time in times[marked]]
    )
    return finish(ax, "Time", "Adjusted survival", handles)
