"""Drawing a report's figures, the same whatever matplotlib settings the user has."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from orthocate._report.sections.blocks import Picture
from superlearn.toolkit import plain_text

# In inches. A figure grows taller with the rows that it has to label.
_WIDTH, _WIDE_WIDTH, _PHONE_WIDTH = 5.0, 8.5, 4.2
_LEAST_HEIGHT, _MARGINS, _ROW_HEIGHT = 3.5, 1.1, 0.22

_ONE_FIGURE_AT_A_TIME = threading.RLock()
# matplotlib charges its warnings, as of a missing glyph or a tight layout, to our calling line.
_FILTER = ("ignore", None, UserWarning, re.compile(r"orthocate\._report\."), 0)
# These are about the user's session, and not about how a figure looks.
_LEFT_ALONE = ("backend", "interactive", "toolbar", "timezone", "webagg", "tk.", "keymap", "date.")
# Okabe and Ito's, which people with any common kind of colour blindness can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_OURS: dict[str, Any] = {
    "axes.prop_cycle": f"cycler('color', {list(_COLOURS)})",
    "svg.fonttype": "none",  # labels stay text, so the reader's browser supplies the fonts
    "svg.hashsalt": "orthocate",  # with no date, this gives the same bytes every time
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def images(
    picture: Picture, kinds: list[str], dpi: int, on_a_phone: bool = False
) -> dict[str, bytes]:
    """The picture as the content of a file of each kind, such as "pdf"."""
    from matplotlib.figure import Figure

    draw, width = picture.draw, _WIDTH
    if picture.narrow is not None:
        draw, width = (picture.narrow, _PHONE_WIDTH) if on_a_phone else (draw, _WIDE_WIDTH)
    height = max(_LEAST_HEIGHT, _MARGINS + _ROW_HEIGHT * picture.rows)
    files = {kind: io.BytesIO() for kind in kinds}
    with _ONE_FIGURE_AT_A_TIME, _our_settings(), _quietly():
        figure = Figure(figsize=(width, height), layout="constrained")
        ax = draw(ax=figure.subplots())
        if picture.xlabel is not None:
            ax.set_xlabel(picture.xlabel, **plain_text([picture.xlabel]))
        for kind, file in files.items():
            metadata = _NO_DATE.get(kind)
            figure.savefig(file, format=kind, dpi=dpi, metadata=metadata, bbox_inches="tight")
    return {kind: file.getvalue() for kind, file in files.items()}


@contextmanager
def _our_settings() -> Iterator[None]:
    """matplotlib's defaults and ours. `rc_context` would undo what other threads set meanwhile."""
    from matplotlib import rcParams, rcParamsDefault

    keys = [key for key in rcParamsDefault if not key.startswith(_LEFT_ALONE)]
    settings: Any = {k: rcParamsDefault[k] for k in keys if rcParams[k] != rcParamsDefault[k]}
    settings |= _OURS
    previous = {key: rcParams[key] for key in settings}
    rcParams.update(settings)
    try:
        yield
    finally:
        rcParams.update(previous)


@contextmanager
def _quietly() -> Iterator[None]:
    """No warnings from matplotlib. `catch_warnings` would undo what other threads set meanwhile."""
    original: Any = warnings.filters
    original.insert(0, _FILTER)
    try:
        yield
    finally:
        current: Any = warnings.filters  # another thread may have made a copy
        for filters in (original, current):
            if _FILTER in filters:
                filters.remove(_FILTER)
