"""Pieces of an HTML page. Every function here escapes the text that it is given."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import pandas as pd

from superlearn.toolkit import plain_text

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
_LONG = 24


def document(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body>{text(title, 'h1')}\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def text(content: str, tag: str = "p") -> str:
    return f"<{tag}>{escape(content)}</{tag}>"


def warning_list(messages: list[str]) -> str:
    return f'<ul class="warnings">{"".join(text(message, "li") for message in messages)}</ul>'


def summary(paragraphs: dict[str, str], *, caution: bool) -> str:
    parts = (
        f"<p>{text(f'{topic}.', 'strong')} {escape(said)}</p>" for topic, said in paragraphs.items()
    )
    return f'<div class="verdict{" caution" * caution}">{"".join(parts)}</div>'


def table(frame: pd.DataFrame, *, wrap: bool = False) -> str:
    def heading(name: Any) -> str:
        unbroken = max(map(len, str(name).split()), default=0) > _LONG
        return f"<th{' class=long' * unbroken}>{escape(str(name))}</th>"

    head = "".join(map(heading, [frame.index.name or "", *frame.columns]))
    body = "".join(
        f"<tr>{heading(name)}{''.join(text(str(cell), 'td') for cell in cells)}</tr>"
        for name, *cells in frame.itertuples()
    )
    content = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="table{" wrap" * wrap}"><table>{content}</table></div>'


def label(ax: Any, x: str) -> None:
    ax.set_xlabel(x, **plain_text([x]))


def figure(draw: Callable[..., Any], caption: str, rows: int = 0, *, wide: bool = False) -> str:
    """An embedded SVG whose labels are text, so the reader's browser supplies the fonts.

    A `wide` one scrolls on a phone, rather than shrink.
    """
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "orthocate"}
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        canvas = Figure(
            figsize=(8.5 if wide else 5.6, max(3.5, 1.1 + 0.22 * rows)), layout="constrained"
        )
        draw(ax=canvas.subplots())
        image = io.BytesIO()
        canvas.savefig(image, format="svg", dpi=150, metadata={"Date": None}, bbox_inches="tight")
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    picture = f'<img src="{source}" alt="{escape(caption)}">'
    picture = f'<div class="scroll">{picture}</div>' if wide else picture
    return f"<figure>{picture}{text(caption, 'figcaption')}</figure>"


def figures(items: Iterable[str]) -> str:
    return f'<div class="figures">{"".join(items)}</div>'
