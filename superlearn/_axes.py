"""Matplotlib axes, loaded only when needed, with labels that stay plain text."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: Axes | None = None, rows: int | None = None) -> Axes:
    """Get axes to draw on, without a top or a right border.

    Parameters
    ----------
    ax : matplotlib.axes.Axes, optional
        The user's axes. By default, those of a new figure.
    rows : int, optional
        How many labelled rows a new figure must be tall enough for.

    Returns
    -------
    matplotlib.axes.Axes
        `ax` itself, or the new axes.
    """
    if ax is None:
        from matplotlib import pyplot

        height = 4 if rows is None else max(2.5, 1 + 0.28 * rows)  # in inches
        ax = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain_text(labels: Iterable[object]) -> dict[str, Any]:
    """Choose text properties that show the user's labels as typed.

    Dollar signs are not read as mathematics, and installed fonts are added for any characters that
    the default font lacks.

    Parameters
    ----------
    labels : iterable
        The labels to show.

    Returns
    -------
    dict
        Keyword arguments for any matplotlib function that draws text.
    """
    from matplotlib import font_manager, rcParams

    families = list(rcParams["font.family"])
    default = _characters(font_manager.findfont(font_manager.FontProperties()))
    missing = {ord(c) for label in labels for c in str(label) if c.isprintable()} - default
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        # The Last Resort font claims every character, but draws only placeholders.
        if missing and not font.name.startswith("Last") and missing & _characters(font.fname):
            families.append(font.name)
            missing -= _characters(font.fname)
    return {"parse_math": False, "usetex": False, "fontfamily": families}


@cache
def _characters(path: str) -> frozenset[int]:
    """The code points that the font in this file can draw."""
    from matplotlib import font_manager

    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # matplotlib's font list outlives uninstalled fonts
        return frozenset()


def label_rows(ax: Axes, labels: Iterable[object]) -> None:
    """Label the heights 0, 1, … of the vertical axis, with the first at the top.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to label.
    labels : iterable
        One label per row, shown as typed.

    Returns
    -------
    None
    """
    names = [str(label) for label in labels]
    ax.set_yticks(range(len(names)), names, **plain_text(names))
    ax.set_ylim(len(names) - 0.5, -0.5)
