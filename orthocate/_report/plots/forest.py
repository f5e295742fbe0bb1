"""The forest plot of subgroups."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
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
# In points.
_FONT_SIZE, _LETTER_WIDTH, _GAP = 8.5, 5.3, 10


@dataclass(frozen=True)
class Line:
    """A line of a forest plot: its label, the texts to the right, and what is drawn between."""

    label: str
    cells: Sequence[str] = ()
    estimate: pd.Series | None = None
    heading: bool = False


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
    scale, new_figure = read_scale(table, scale), ax is None
    if table.index.nlevels == 1:
        table = pd.concat({table.index.name or "": table})
    sides = [side for side in ("treated", "untreated") if f"rows_{side}" in table]

    def line(label: str, row: pd.Series) -> Line:
        return Line(label, [*(counts(row, side) for side in sides), interval(row)], row)

    lines = []
    if overall is not None:
        overall = overall if isinstance(overall, pd.Series) else pd.Series(vars(overall))
        lines.append(line("Overall", overall))
    for position, ((variable, level), row) in enumerate(table.iterrows()):
        if variable != "" and (position == 0 or table.index[position - 1][0] != variable):
            lines.append(Line(shorten(variable), heading=True))
        lines.append(
            line(f"   {shorten(f'{level:g}' if isinstance(level, float) else level)}", row)
        )
    ax = axes(ax, rows=len(lines) + 1)
    if new_figure:
        ax.figure.set(figwidth=8.5)
    kind = "events/rows" if "events_treated" in table else "rows"
    headings = [*(f"{side.capitalize()}\n{kind}" for side in sides), "Estimate\n(interval)"]
    draw_forest(lines, headings, None if overall is None else overall.value, scale, ax=ax)
    return finish(ax, _SCALES[scale] + ", treated against untreated", "")


def counts(row: pd.Series, side: str) -> str:
    """That side's rows, or its events over its rows; nothing if the row has no counts."""
    if pd.isna(rows := row.get(f"rows_{side}")):
        return ""
    events = row.get(f"events_{side}")
    if events is None:
        return f"{rows:,.0f}"
    return f"{'–' if pd.isna(events) else format(events, ',.0f')}/{rows:,.0f}"


def draw_forest(
    lines: Sequence[Line],
    headings: Sequence[str],
    overall: float | None,
    scale: Scale = "difference",
    directions: tuple[str, str] | None = None,
    *,
    ax: Axes,
) -> Axes:
    """`directions` say what lies left and right of no effect, and `overall` gets a dashed line."""
    ax, ends = axes(ax), ["lower", "value", "upper"]
    rows = {k: line.estimate[ends] for k, line in enumerate(lines) if line.estimate is not None}
    shown = pd.DataFrame(rows, dtype=float).T
    ax.hlines(shown.index, shown["lower"], shown["upper"], color="C0", linewidth=1.5)
    ax.plot(shown["value"], shown.index, "s", color="C0", markersize=5)
    mark_no_effect(ax, scale)
    if overall is not None:
        ax.axvline(overall, linestyle="--", **REFERENCE)
    _set_limits(ax, shown, log=scale != "difference")
    _mark_clipped(ax, shown)
    ax.set(ylim=(len(lines) - 0.5, -0.5), yticks=[])
    ax.spines["left"].set_visible(False)
    _write_columns(ax, lines, headings)
    if directions is not None:
        _write_directions(ax, directions, 0 if scale == "difference" else 1)
    return ax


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


def _mark_clipped(ax: Axes, shown: pd.DataFrame) -> None:
    """End each interval that runs off the axis in an arrow."""
    left, right = ax.set_xlim(ax.get_xlim())  # so that the arrows do not move the limits
    for edge, clipped, arrow in (
        (left, shown["lower"] < left, "<"),
        (right, shown["upper"] > right, ">"),
    ):
        if clipped.any():
            places = shown.index[clipped]
            ax.plot([edge] * len(places), places, arrow, color="C0", markersize=5, clip_on=False)


def _write(ax: Axes, text: str, at: Any, offset: Any, coordinates: Any, **style: Any) -> Any:
    style |= {"fontsize": _FONT_SIZE, "annotation_clip": False, **plain_text([text])}
    return ax.annotate(text, at, offset, coordinates, "offset points", **style)


def _width(texts: Sequence[str]) -> float:
    return _LETTER_WIDTH * max(len(part) for text in texts for part in text.split("\n")) + _GAP


def _write_columns(ax: Axes, lines: Sequence[Line], headings: Sequence[str]) -> None:
    """Write the labels left of the axes, and the cells right of them."""
    table = [Line("", headings, heading=True), *lines]
    # A long heading runs on over the axes, where its line is empty.
    labels = [line.label[:12] if line.heading else line.label for line in table]
    widths = [_width([x.cells[j] for x in table if x.cells[j:]]) for j in range(len(headings))]
    offsets = [-_width(labels), *(_GAP + np.cumsum([0, *widths]))]
    for place, line in enumerate(table, -1):
        for column, text in enumerate([line.label, *line.cells]):
            bold = place < 0 or (line.heading and column == 0)
            written = _write(
                ax,
                text,
                (min(column, 1), max(place, -0.5)),
                (offsets[column], 0),
                ("axes fraction", "data"),
                va="center" if place >= 0 else "bottom",
                fontweight="bold" if bold else "normal",
            )
            if bold and place >= 0:
                written.set(bbox={"color": "white", "pad": 1}, in_layout=False)


def _write_directions(ax: Axes, directions: tuple[str, str], null: float) -> None:
    """Write them under the axis, on each side of no effect, and leave room above its label."""
    left, right = (textwrap.fill(text, 24, max_lines=3, placeholder="…") for text in directions)
    for text, side, shift in ((f"← {left}", "right", -9), (f"{right} →", "left", 9)):
        _write(ax, text, (null, 0), (shift, -20), ("data", "axes fraction"), ha=side, va="top")
    ax.xaxis.labelpad = 20 + 11 * max(left.count("\n"), right.count("\n"))
