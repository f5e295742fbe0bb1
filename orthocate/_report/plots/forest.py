"""The forest plot of subgroups."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orthocate._inference.intervals.estimates import Estimate
from orthocate._parameters import shared_parameters
from orthocate._report.plots.scale import read_scale
from orthocate._report.plots.style import REFERENCE, finish, mark_no_effect, shorten
from orthocate._types import Scale
from orthocate._wording import interval
from superlearn.toolkit import axes, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCALES = {"difference": "Difference", "ratio": "Ratio", "odds_ratio": "Odds ratio"}


@shared_parameters
def plot_forest(
    table: pd.DataFrame,
    overall: Estimate | pd.Series | None = None,
    ax: Axes | None = None,
    *,
    scale: Scale | None = None,
) -> Axes:
    """A forest plot of subgroups, as trial reports draw it, with any counts beside it.

    Parameters
    ----------
    table : DataFrame
        From a learner's `group_effects`.
    overall : Estimate or Series, optional
        An `average_effect` on the same scale, which gets the top row and a dashed line.
    {ax}
    scale : {"difference", "ratio", "odds_ratio"}, optional
        By default, the table's own. If a join or a file has left that unclear, there is a warning.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from orthocate import RLearner
    >>> from orthocate.datasets import make_setup
    >>> from orthocate.plots import plot_forest
    >>> data = make_setup(2, 500, random_state=0)
    >>> learner = RLearner(library=["glm"], random_state=0)
    >>> learner = learner.fit(data.X, data.y, treatment=data.treatment)
    >>> groups = learner.group_effects(data.X.iloc[:, 0] > 0, counts=True)
    >>> plot_forest(groups, learner.average_effect()).figure.savefig("forest.png")
    """
    # A heading has no row of numbers.
    lines: list[tuple[str, pd.Series | None]] = []
    if overall is not None:
        row = overall if isinstance(overall, pd.Series) else pd.Series(vars(overall))
        lines.append(("Overall", row))
    scale, new_figure = read_scale(table, scale), ax is None
    if table.index.nlevels == 1:
        table = pd.concat({table.index.name or "": table})
    for position, ((variable, level), row) in enumerate(table.iterrows()):
        if variable != "" and (position == 0 or table.index[position - 1][0] != variable):
            lines.append((shorten(variable), None))
        lines.append((f"   {shorten(f'{level:g}' if isinstance(level, float) else level)}", row))
    ax = axes(ax, rows=len(lines) + 1)
    if new_figure:
        ax.figure.set(figwidth=8.5)
    shown = pd.DataFrame({place: row for place, (_, row) in enumerate(lines) if row is not None}).T
    ax.hlines(shown.index, shown["lower"], shown["upper"], color="C0", linewidth=1.5)
    ax.plot(shown["value"], shown.index, "s", color="C0", markersize=5)
    mark_no_effect(ax, scale)
    if overall is not None:
        ax.axvline(overall.value, linestyle="--", **REFERENCE)
    _set_limits(ax, shown, log=scale != "difference")
    ax.set(ylim=(len(lines) - 0.5, -0.5), yticks=[])
    ax.spines["left"].set_visible(False)
    _write_columns(ax, lines)
    return finish(ax, _SCALES[scale] + ", treated against untreated", "")


def _set_limits(ax: Axes, shown: pd.DataFrame, *, log: bool) -> None:
    """Keep one vast interval from squeezing the others. Its ends are still written out."""
    ends = shown[["lower", "value", "upper"]].astype(float)
    with np.errstate(divide="ignore"):
        ends = np.log(ends) if log else ends
    half_width = 2.5 * (ends["upper"] - ends["value"]).median()
    if np.isfinite(half_width) and half_width > 0:
        low = min(max(ends["lower"].min(), ends["value"].min() - half_width), 0) - half_width / 20
        high = max(min(ends["upper"].max(), ends["value"].max() + half_width), 0) + half_width / 20
        ax.set_xlim((np.exp(low), np.exp(high)) if log else (low, high))


def _write_columns(ax: Axes, lines: list[tuple[str, Any]]) -> None:
    """Write the labels left of the axes, and the counts and intervals right of them."""

    def counted(row: pd.Series, side: str) -> str:
        if pd.isna(rows := row.get(f"rows_{side}")):
            return ""
        events = row.get(f"events_{side}")
        return f"{rows:,.0f}" if events is None else f"{events:,.0f}/{rows:,.0f}"

    last = lines[-1][1]
    sides = [side for side in ("treated", "untreated") if f"rows_{side}" in last]
    kind = "events/rows" if "events_treated" in last else "rows"
    cells = [["", *(f"{side.capitalize()}\n{kind}" for side in sides), "Estimate\n(interval)"]]
    for label, row in lines:
        numbers = [] if row is None else [*(counted(row, side) for side in sides), interval(row)]
        cells.append([label, *numbers])
    left = -6.2 * max(len(label) for label, _ in lines) - 8
    offsets = [left, *(8 + 70 * column for column in range(len(sides) + 1))]
    for place, texts in enumerate(cells, -1):
        for column, text in enumerate(texts):
            ax.annotate(
                text,
                (min(column, 1), max(place, -0.5)),
                (offsets[column], 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                va="center" if place >= 0 else "bottom",
                fontsize=8.5,
                fontweight="bold" if place < 0 or len(texts) == 1 else "normal",
                annotation_clip=False,
                **plain_text([text]),
            )
