"""Curves of survival and of cumulative incidence, with the numbers at risk."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orthocate._parameters import shared_parameters
from orthocate._report.plots.style import colours, finish, shorten
from superlearn.toolkit import axes, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIMES_COUNTED = 6
_LINE_STYLES = ("solid", "dashed", "dotted", "dashdot", (0, (5, 1, 1, 1, 1, 1)))


@shared_parameters
def plot_survival_curves(curves: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Adjusted survival curves with their bands, and each arm's number at risk below.

    Parameters
    ----------
    curves : DataFrame
        From a learner's `survival_curves`. Those of a cause are drawn as its cumulative incidence.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if curves.index.nlevels > 2:
        raise ValueError("These curves are by cause. Draw them with plot_incidence_curves.")
    ax = axes(ax)
    lines = _draw_arms(ax, curves, "solid")
    _count_at_risk(ax, curves)
    rising = curves.columns.name == "risk" or (curves["value"].groupby(level=0).diff() > 0).any()
    label = "Adjusted cumulative incidence" if rising else "Adjusted survival"
    return finish(ax, "Time", label, {shorten(arm, 24): line for arm, line in lines.items()})


@shared_parameters
def plot_incidence_curves(curves: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Every cause's cumulative incidence with its band: a colour an arm, a style of line a cause.

    Parameters
    ----------
    curves : DataFrame
        From a learner's `incidence_curves`. `curves.loc[[cause]]` draws one cause alone.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if curves.index.nlevels < 3:
        raise ValueError("These curves are not by cause. Draw them with plot_survival_curves.")
    ax, handles = axes(ax), {}
    for (cause, table), style in zip(curves.groupby(level=0, sort=False), cycle(_LINE_STYLES)):
        for arm, line in _draw_arms(ax, table.droplevel(0), style).items():
            name = cause if isinstance(cause, str) else f"cause {cause}"
            handles[f"{shorten(name, 24)}, arm {shorten(arm, 24)}"] = line
    _count_at_risk(ax, table.droplevel(0))
    return finish(ax, "Time", "Adjusted cumulative incidence", handles, columns=2)


def _by_arm(curves: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    return {arm: table.droplevel(0) for arm, table in curves.groupby(level=0, sort=False)}


def _draw_arms(ax: Axes, curves: pd.DataFrame, style: Any) -> dict[Any, Any]:
    """Draw each arm's curve and band, and give its line."""
    arms, lines = _by_arm(curves), {}
    for arm, colour in colours(arms):
        table = arms[arm]
        band = table["band_lower"], table["band_upper"]
        ax.fill_between(table.index, *band, step="post", color=colour, alpha=0.12, linewidth=0)
        (lines[arm],) = ax.step(
            table.index, table["value"], where="post", color=colour, linestyle=style
        )
    return lines


def _count_at_risk(ax: Axes, curves: pd.DataFrame) -> None:
    """Write each arm's number at risk under some times, which become the ticks."""
    arms = _by_arm(curves)
    times = next(iter(arms.values())).index.to_numpy()
    even = np.linspace(times[0], times[-1], _TIMES_COUNTED)
    marked = np.unique(np.abs(times - even[:, None]).argmin(axis=1))
    _write_below(ax, "At risk", line=0, fontweight="bold")
    for line, (arm, colour) in enumerate(colours(arms), 1):
        _write_below(ax, shorten(arm, 18), line, color=colour)
        for time, count in arms[arm]["at_risk"].iloc[marked].items():
            _write_below(ax, f"{count:,}", line, time, color=colour)
    ticks = times[marked]
    ax.set_xticks(ticks, [f"{time:.4g}" if time < 1e4 else f"{time:,.0f}" for time in ticks])


def _write_below(ax: Axes, text: str, line: int, time: float | None = None, **style: Any) -> None:
    """Write in the table under the axes: beneath that time, or with none in the left margin."""
    style |= {"fontsize": 8.5, "textcoords": "offset points", **plain_text([text])}
    drop = -42 - 12 * line
    if time is None:
        ax.annotate(text, (0, 0), (-8, drop), "axes fraction", ha="right", **style)
    else:
        ax.annotate(text, (time, 0), (0, drop), ("data", "axes fraction"), ha="center", **style)
