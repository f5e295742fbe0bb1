"""Pieces of an HTML page. Every function here escapes the text that it is given."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import pandas as pd

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h1 { line-height: 1.2 } h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1 }
p, ul { max-width: 48rem }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums;
        overflow-wrap: normal }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #e4e8ee; text-align: left }
thead th { border-bottom: 2px solid #8a94a3; vertical-align: bottom } tbody th { font-weight: 500 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr));
           gap: 1.2rem }
figure { margin: 0; break-inside: avoid } img { width: 100% }
figcaption { font-size: .85rem; color: #4a5565 }
.warnings { background: #fff6e0; border-left: 4px solid #d99400; padding: .8rem 1rem .8rem 2rem }
"""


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


def table(frame: pd.DataFrame) -> str:
    head = "".join(text(str(name), "th") for name in [frame.index.name or "", *frame.columns])
    body = "".join(
        f"<tr>{text(str(name), 'th')}{''.join(text(str(cell), 'td') for cell in cells)}</tr>"
        for name, *cells in frame.itertuples()
    )
    content = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="table"><table>{content}</table></div>'


def figure(draw: Callable[..., Any], caption: str, rows: int = 0) -> str:
    """An embedded SVG whose labels are text, so the reader's browser supplies the fonts."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "orthocate"}
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        canvas = Figure(figsize=(5.6, max(3.5, 1.1 + 0.22 * rows)), layout="constrained")
        draw(ax=canvas.subplots())
        image = io.BytesIO()
        canvas.savefig(image, format="svg", dpi=150, metadata={"Date": None}, bbox_inches="tight")
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    picture = f'<img src="{source}" alt="{escape(caption)}">'
    return f"<figure>{picture}{text(caption, 'figcaption')}</figure>"


def figures(items: Iterable[str]) -> str:
    return f'<div class="figures">{"".join(items)}</div>'
