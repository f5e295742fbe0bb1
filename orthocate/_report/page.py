"""The builder of HTML pages, and their pieces.

Each function that takes text escapes it. `build` and `figures` take pieces that are already HTML.
"""

import base64
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import pandas as pd

from orthocate._wording import interval
from superlearn.toolkit import plain_text

_ONE_FIGURE_AT_A_TIME = threading.RLock()
_EXPECTED = re.compile(
    "Glyph .* missing|Matplotlib currently does not support|constrained_layout not applied",
    re.IGNORECASE,
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 62rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { line-height: 1.2; font-size: clamp(1.4rem, 4vw, 2rem) }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1 } h2, h3 { break-after: avoid }
p, ul, figcaption { max-width: 48rem }
.table, .scroll { overflow-x: auto } .table { margin: 1rem 0 }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums;
        overflow-wrap: normal }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #e4e8ee; text-align: left }
td { white-space: nowrap } tr { break-inside: avoid }
.wrap td, .long { white-space: normal; overflow-wrap: anywhere; min-width: 9rem }
thead th { border-bottom: 2px solid #8a94a3; vertical-align: bottom } tbody th { font-weight: 500 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr));
           gap: 1.2rem }
figure { margin: 0 0 1rem; break-inside: avoid; min-width: 0 } img { width: 100% }
.scroll img { min-width: 36rem; max-width: 50rem }
figcaption { font-size: .85rem; color: #4a5565 }
.warnings { background: #fff6e0; border-left: 4px solid #d99400; padding: .8rem 1rem .8rem 2rem }
.verdict { background: #f1f6fb; border-left: 4px solid #1f77b4; padding: .2rem 1rem;
           max-width: 48rem }
.verdict.caution { background: #fff6e0; border-color: #d99400 }
@media print {
  body { font-size: 10pt; margin: 0 } .table, .scroll { overflow: visible }
  table { font-size: 8pt } td { white-space: normal } .scroll img { min-width: 0 }
  .figures { grid-template-columns: 1fr 1fr }
}
"""
# In characters. A table's heading with a longer word may break anywhere.
_LONGEST_UNBROKEN_WORD = 24
# In inches. A figure grows taller with the rows that it has to label.
_WIDTH, _WIDE_WIDTH = 5.6, 8.5
_LEAST_HEIGHT, _MARGINS, _ROW_HEIGHT = 3.5, 1.1, 0.22


def build(title: str, opening: Iterable[str], sections: dict[str, Iterable[str]]) -> str:
    """A whole page, from each section's heading and pieces. An empty section is left out."""
    parts = list(opening)
    for heading, section in sections.items():
        if pieces := list(section):
            parts += [text(heading, "h2"), *pieces]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body>{text(title, 'h1')}\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def text(content: str, tag: str = "p") -> str:
    """A paragraph, or another element that holds only text."""
    return f"<{tag}>{escape(content)}</{tag}>"


def warning_list(messages: list[str]) -> str:
    """A highlighted list, or a line that says that there were no warnings."""
    if not messages:
        return text("There were none.")
    return f'<ul class="warnings">{"".join(text(message, "li") for message in messages)}</ul>'


def box(paragraphs: dict[str, str], *, caution: bool) -> str:
    """Paragraphs that open with their topic, in a box that is amber for `caution` and else blue."""
    parts = (
        f"<p>{text(f'{topic}.', 'strong')} {escape(said)}</p>" for topic, said in paragraphs.items()
    )
    return f'<div class="{"verdict caution" if caution else "verdict"}">{"".join(parts)}</div>'


def intervals(estimates: pd.DataFrame) -> pd.Series:
    """A column for `table`: each estimate with its interval."""
    return estimates.apply(interval, axis=1)


def table(corner: str, columns: dict[str, Any], *, wrap: bool = False) -> str:
    """A table of these columns, whose index names the rows. `corner` heads those names."""

    def heading(name: object) -> str:
        if any(len(word) > _LONGEST_UNBROKEN_WORD for word in str(name).split()):
            return f"<th class=long>{escape(str(name))}</th>"
        return text(str(name), "th")

    head = "".join(map(heading, [corner, *columns]))
    body = "".join(
        f"<tr>{heading(name)}{''.join(text(str(cell), 'td') for cell in cells)}</tr>"
        for name, *cells in pd.DataFrame(columns).itertuples()
    )
    content = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="{"table wrap" if wrap else "table"}"><table>{content}</table></div>'


def figure(
    draw: Callable[..., Any],
    caption: str,
    *,
    rows: int = 0,
    wide: bool = False,
    xlabel: str | None = None,
) -> str:
    """What `draw(ax=...)` draws, as an embedded SVG that is tall enough for so many `rows`.

    Its labels stay text, so the reader's browser supplies the fonts. A `wide` one scrolls on a
    phone, rather than shrink.
    """
    from matplotlib.figure import Figure

    with _drawing():
        size = _WIDE_WIDTH if wide else _WIDTH, max(_LEAST_HEIGHT, _MARGINS + _ROW_HEIGHT * rows)
        canvas = Figure(figsize=size, layout="constrained")
        ax = draw(ax=canvas.subplots())
        if xlabel is not None:
            ax.set_xlabel(xlabel, **plain_text([xlabel]))
        image = io.BytesIO()
        canvas.savefig(image, format="svg", dpi=150, metadata={"Date": None}, bbox_inches="tight")
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    picture = f'<img src="{source}" alt="{escape(caption)}">'
    picture = f'<div class="scroll">{picture}</div>' if wide else picture
    return f"<figure>{picture}{text(caption, 'figcaption')}</figure>"


@contextmanager
def _drawing() -> Iterator[None]:
    """A block with the SVG settings of a page, and without warnings of our fonts and layouts.

    `rc_context` and `catch_warnings` would also undo whatever other threads have set meanwhile.
    """
    from matplotlib import rcParams

    # A fixed salt and no date give the same bytes every time.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "orthocate"}
    with _ONE_FIGURE_AT_A_TIME:
        lists: list[Any] = [warnings.filters]
        previous = {key: rcParams[key] for key in settings}
        warnings.filterwarnings("ignore", _EXPECTED.pattern, module="orthocate")
        rcParams.update(settings)
        try:
            yield
        finally:
            rcParams.update(previous)
            lists.append(warnings.filters)  # another thread may have made a copy
            for filters in lists:
                for ours in [entry for entry in filters if entry[1] == _EXPECTED]:
                    filters.remove(ours)


def figures(items: Iterable[str]) -> str:
    """Figures side by side, as far as the screen allows."""
    return f'<div class="figures">{"".join(items)}</div>'
