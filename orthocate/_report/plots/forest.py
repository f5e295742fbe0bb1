"""The forest plot of subgroups."""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._report.plots.scale import read_scale
from orthocate._report.plots.style import REFERENCE, finish, mark_no_effect, shorten
from orthocate._wording import interval
from superlearn.toolkit import axes, plain_text

_SCALES = {"difference": "Difference", "ratio": "Ratio", "odds_ratio": "Odds ratio"}


def plot_forest(
    table: pd.DataFrame, overall: Any = None, ax: Any = None, *, scale: str | None = None
) -> Any:
    """A subgroup table as trial reports draw it, from `group_effects`, with any counts beside it.

    Parameters
    ----------
    table : DataFrame
    overall : Estimate, optional
        An `average_effect` on the same scale, which gets the top row and a dashed line.
    ax : matplotlib axes, optional
    scale : "difference", "ratio" or "odds_ratio", optional
        By default, the table's own. After a join or a file that may be unclear, which warns.

    Returns
    -------
    The axes.
    """
    lines = (
        []
        if overall is None
        else [("Overall", overall if isinstance(overall, pd.Series) else pd.Series(vars(overall)))]
    )
    scale, new_figure = read_scale(table, scale), ax is None
    if table.index.nlevels == 1:
        table = pd.concat({table.index.name or "": table})
    for position, ((variable, level), row) in enumerate(table.iterrows()):
        if variable != "" and (position == 0 or table.index[position - 1][0] != variable):
            lines.append((shorten(variable), None))
        lines.append((f"   {shorten(f'{level:g}' if isinstance(level, float) else level)}", row))
    ax = axes(ax, rows=len(lines) + 1)
    if new_figure:
        ax.figure.set_figwidth(8.5)
    shown = pd.DataFrame({place: row for place, (_, row) in enumerate(lines) if row is not None}).T
    ax.hlines(shown.index, shown["lower"], shown["upper"], color="C0", linewidth=1.5)
    ax.plot(shown["value"], shown.index, "s", color="C0", markersize=5)
    mark_no_effect(ax, scale)
    if overall is not None:
        ax.axvline(overall.value, linestyle="--", **REFERENCE)
    _keep_to_the_bulk(ax, shown, log=scale != "difference")
    ax.set(ylim=(len(lines) - 0.5, -0.5), yticks=[])
    ax.spines["left"].set_visible(False)
    _write_columns(ax, lines)
    return finish(ax, _SCALES[scale] + ", treated against untreated", "")


def _keep_to_the_bulk(ax: Any, shown: pd.DataFrame, *, log: bool) -> None:
    """One vast interval must not squeeze the others; its ends are still written out."""
    ends = shown[["lower", "value", "upper"]].astype(float)
    with np.errstate(divide="ignore"):
        ends = np.log(ends) if log else ends
    reach = 2.5 * (ends["upper"] - ends["value"]).median()
    if np.isfinite(reach) and reach > 0:
        low = min(max(ends["lower"].min(), ends["value"].min() - reach), 0) - reach / 20
        high = max(min(ends["upper"].max(), ends["value"].max() + reach), 0) + reach / 20
        ax.set_xlim(np.exp([low, high]) if log else (low, high))


def _write_columns(ax: Any, lines: list[tuple[str, Any]]) -> None:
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
