"""What all the pictures share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from superlearn.toolkit import plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REFERENCE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "zorder": 0}
_LEGEND: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}
_LEGEND |= {"fontsize": "small", "handlelength": 1.2, "columnspacing": 1.0}


def finish(
    ax: Axes, x: object, y: object, legend: Mapping[Any, Any] | None = None, columns: int = 5
) -> Axes:
    """Label the axes, and put a `legend` of artists by name above them, where it hides nothing."""
    ax.set_xlabel(str(x), **plain_text([x]))
    ax.set_ylabel(str(y), **plain_text([y]))
    if legend:
        # The names are set afterwards, since matplotlib would drop one that starts with "_".
        box = ax.legend(
            legend.values(), ["x"] * len(legend), ncols=min(len(legend), columns), **_LEGEND
        )
        for text, name in zip(box.get_texts(), legend, strict=True):
            text.set(text=str(name), **plain_text([name]))
    return ax


def colours(names: Iterable[Any]) -> list[tuple[Any, str]]:
    """Each name with the next colour of matplotlib's cycle."""
    return [(name, f"C{position}") for position, name in enumerate(names)]


def mark_no_effect(ax: Axes, scale: str) -> None:
    """Draw the line of no effect. Ratios also get a logarithmic axis."""
    ax.axvline(0 if scale == "difference" else 1, **REFERENCE)
    if scale != "difference":
        from matplotlib.ticker import LogLocator, NullFormatter

        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())


def shorten(label: object, most: int = 32) -> str:
    """Cut to `most` characters, in the middle, since long names often differ only at their ends."""
    text = "".join(x if x >= " " or x == "\n" else " " for x in str(label))  # no font draws those
    return text if len(text) <= most else f"{text[: most - 13]}…{text[-12:]}"
