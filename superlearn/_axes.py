"""Matplotlib axes, loaded only when needed, with labels that stay plain text."""

from collections.abc import Iterable
from functools import cache
from typing import Any


def axes(ax: Any = None, rows: int | None = None) -> Any:
    """`ax`, or the axes of a new figure, as tall as `rows` labels need."""
    if ax is None:
        from matplotlib import pyplot

        height = 4 if rows is None else max(2.5, 1 + 0.28 * rows)
        ax = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain_text(labels: Iterable[Any]) -> dict[str, Any]:
    """Text properties that show the user's labels as typed: no mathematics, and in their script."""
    from matplotlib import font_manager, rcParams

    families = list(rcParams["font.family"])
    default = _characters(font_manager.findfont(font_manager.FontProperties()))
    missing = {ord(c) for label in labels for c in str(label) if c.isprintable()} - default
    fonts = font_manager.fontManager.ttflist if missing else []
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        if missing and not font.name.startswith("Last") and missing & _characters(font.fname):
            families.append(font.name)
            missing -= _characters(font.fname)
    return {"parse_math": False, "usetex": False, "fontfamily": families}


@cache
def _characters(path: str) -> frozenset[int]:
    from matplotlib import font_manager

    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # matplotlib's font list outlives uninstalled fonts
        return frozenset()


def label_rows(ax: Any, labels: Iterable[Any]) -> None:
    """Name the rows 0, 1, … of the vertical axis, from the top."""
    names = [str(label) for label in labels]
    ax.set_yticks(range(len(names)), names, **plain_text(names))
    ax.set_ylim(len(names) - 0.5, -0.5)
