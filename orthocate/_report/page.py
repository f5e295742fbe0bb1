"""The builder of HTML pages, and their pieces.

Each function that takes text escapes it. `build` and `figures` take pieces that are already HTML.
"""

import base64
import io
import re
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

import pandas as pd

from orthocate._report import drawing
from orthocate._wording import interval

# A row's name that starts with this is indented.
INDENT = "\N{EM SPACE}"
_PHONE = "(max-width: 40rem)"
_BRACKETS = re.compile(r" (\([^()]{1,30}\))$")
# XML allows none of these, and a word processor's line break is one.
_CONTROL = dict.fromkeys([*range(0x09), 0x0B, 0x0C, *range(0x0E, 0x20), 0xFFFE, 0xFFFF], " ")
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 62rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { line-height: 1.2; font-size: clamp(1.4rem, 4vw, 2rem) }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1 } h2, h3 { break-after: avoid }
p, ul, figcaption { max-width: 48rem } .table { margin: 1rem 0; overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums;
        overflow-wrap: normal }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #e4e8ee; text-align: left }
tr { break-inside: avoid } .table span { white-space: nowrap }
tbody .level { padding-left: 1.8rem; font-weight: 400 }
.wrap td, .long { overflow-wrap: anywhere; min-width: 9rem }
.caption { font-weight: 600; margin-bottom: 0; break-after: avoid }
.note, figcaption { font-size: .85rem; color: #4a5565 } .note { margin: .3rem 0 }
thead th { border-bottom: 2px solid #8a94a3; vertical-align: bottom } tbody th { font-weight: 500 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr));
           gap: 1.2rem }
figure { margin: 0 0 1rem; break-inside: avoid; min-width: 0 } img { width: 100% }
.wide img { max-width: 52rem }
.warnings { background: #fff6e0; border-left: 4px solid #d99400; padding: .8rem 1rem .8rem 2rem }
.verdict { background: #f1f6fb; border-left: 4px solid #1f77b4; padding: .2rem 1rem;
           max-width: 48rem }
.verdict.caution { background: #fff6e0; border-color: #d99400 }
@media screen and (max-width: 40rem) {
  body { margin: 1rem auto; padding: 0 .75rem } .verdict { padding: .1rem .7rem }
  table { width: 100%; table-layout: fixed; font-size: .82rem; overflow-wrap: anywhere }
  th, td { padding: .3rem .4rem .3rem 0 } .table { overflow: visible }
  .table span { white-space: normal; display: inline-block } .wrap td, .long { min-width: 0 }
  .stack table, .stack tbody, .stack thead { display: block }
  .stack thead { position: sticky; top: 0; background: #fff } .stack td:empty { padding: 0 }
  .stack thead th:first-child { display: none }
  .stack tr { display: grid; grid-template-columns: repeat(var(--columns), minmax(0, 1fr));
              border-bottom: 1px solid #e4e8ee }
  .stack tbody th { grid-column: 1 / -1; font-weight: 600; border: 0; padding: .3rem 0 0 }
  .stack tbody .level { font-weight: 400; font-style: italic } .stack td { border: 0 }
  .crowded tr { --columns: 3 } .crowded td:empty { display: none }
  .crowded thead { position: static } .crowded thead th { border: 0 }
  .crowded td::before { content: attr(data-column); display: block; font-size: .7rem;
                        line-height: 1.2; color: #4a5565 }
}
@media print {
  body { font-size: 10pt; margin: 0; max-width: none } .table { overflow: visible }
  h2 { margin-top: 1.2rem } table { font-size: 8pt } th, td { padding: .15rem .4rem }
  .table span { white-space: normal; display: inline-block } .note, figcaption { font-size: 8pt }
  .figures { grid-template-columns: 1fr 1fr } img { max-height: 8.5in; object-fit: contain }
}
"""
# In characters. A table's heading with a longer word may break anywhere.
_LONGEST_UNBROKEN_WORD = 24
# On a phone a row's cells lie below its name, and if there are more than this, each has its label.
_MOST_COLUMNS_ON_A_PHONE = 5


def build(title: str, opening: Iterable[str], sections: Mapping[str, Iterable[str]]) -> str:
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
    ).translate(_CONTROL)


def text(content: str, tag: str = "p", style: str = "") -> str:
    """A paragraph, or another element that holds only text, perhaps of a class of `style`."""
    return f"<{tag}{style and f' class={style}'}>{escape(content)}</{tag}>"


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


def table(corner: str, columns: dict[str, Any] | pd.DataFrame, *, wrap: bool = False) -> str:
    """A table of these columns, whose index names the rows. `corner` heads those names."""
    frame = pd.DataFrame(columns)
    crowded = frame.shape[1] > _MOST_COLUMNS_ON_A_PHONE

    def heading(name: str) -> str:
        long = any(len(word) > _LONGEST_UNBROKEN_WORD for word in name.split())
        style = " class=level" if name.startswith(INDENT) else " class=long" if long else ""
        return f"<th{style}>{_brackets_whole(name.removeprefix(INDENT))}</th>"

    def cell(column: str, content: str) -> str:
        label = f' data-column="{escape(_BRACKETS.sub("", column))}"' if crowded else ""
        return f"<td{label}>{escape(content) if wrap else _brackets_whole(content)}</td>"

    names = [str(name) for name in frame.columns]
    head = "".join(map(heading, [corner, *names]))
    body = "".join(
        f"<tr>{heading(str(name))}{''.join(map(cell, names, map(str, cells)))}</tr>"
        for name, *cells in frame.itertuples()
    )
    styles = {"table": True, "wrap": wrap, "stack": len(names) > 1, "crowded": crowded}
    classes = " ".join(name for name, on in styles.items() if on)
    content = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="{classes}" style="--columns: {len(names)}">{content}</div>'


def _brackets_whole(content: str) -> str:
    """Escaped text in which a line may break before a closing "(1 to 2)", but not within it."""
    if (found := _BRACKETS.search(content)) is None:
        return escape(content)
    return f"{escape(content[: found.start()])} {text(found[1], 'span')}"


def figure(
    draw: Callable[..., Any],
    caption: str,
    *,
    rows: int = 0,
    xlabel: str | None = None,
    narrow: Callable[..., Any] | None = None,
) -> str:
    """What `draw(ax=...)` draws, as an embedded SVG that is tall enough for so many `rows`.

    With `narrow` it is as wide as the page, and a phone gets what that draws instead.
    """

    def source(draw: Callable[..., Any], width: float) -> str:
        with drawing.drawn(draw, width, rows, xlabel) as canvas:
            drawing.save(canvas, image := io.BytesIO(), "svg")
        svg = image.getvalue().decode().translate(_CONTROL)
        return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()

    width = drawing.WIDTH if narrow is None else drawing.WIDE_WIDTH
    picture = f'<img src="{source(draw, width)}" alt="{escape(caption)}">'
    if narrow is not None:
        small = (
            f'<source media="screen and {_PHONE}" srcset="{source(narrow, drawing.PHONE_WIDTH)}">'
        )
        picture = f"<picture class=wide>{small}{picture}</picture>"
    return f"<figure>{picture}{text(caption, 'figcaption')}</figure>"


def figures(items: Iterable[str]) -> str:
    """Figures side by side, as far as the screen allows."""
    return f'<div class="figures">{"".join(items)}</div>'
