"""What all the pictures share."""

from typing import Any

from superlearn.toolkit import plain_text

REFERENCE = {"color": "0.45", "linewidth": 0.8, "zorder": 0}


def finish(ax: Any, x: Any, y: Any, legend: dict[Any, Any] | None = None) -> Any:
    ax.set_xlabel(str(x), **plain_text([x]))
    ax.set_ylabel(str(y), **plain_text([y]))
    if legend:
        # Above the axes, where it hides nothing. Labels are set after, or "_x" would be dropped.
        place: dict[str, Any] = {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "ncols": min(len(legend), 5),
        }
        place |= {"fontsize": "small", "handlelength": 1.2, "columnspacing": 1.0}
        box = ax.legend(legend.values(), ["x"] * len(legend), frameon=False, **place)
        for text, name in zip(box.get_texts(), legend, strict=True):
            text.set(text=str(name), **plain_text([name]))
    return ax


def colours(names: Any) -> list[tuple[Any, str]]:
    return [(name, f"C{position}") for position, name in enumerate(names)]


def mark_no_effect(ax: Any, scale: str) -> None:
    ax.axvline(0 if scale == "difference" else 1, **REFERENCE)
    if scale != "difference":
        from matplotlib.ticker import LogLocator, NullFormatter

        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())


def shorten(label: Any, most: int = 32) -> str:
    """The middle goes, since long names often differ only at their ends."""
    text = str(label)
    return text if len(text) <= most else f"{text[: most - 13]}…{text[-12:]}"
