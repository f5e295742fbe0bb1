"""An outline as one page of HTML. The markup is in `templates/`, where all text is escaped."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING

from orthocate._report.drawing import images
from orthocate._report.sections.blocks import INDENT, Block, Outline, Picture, Verdict

if TYPE_CHECKING:
    from jinja2 import Environment

_SCREEN_DPI = 150
_BRACKETS = re.compile(r" (\([^()]{1,30}\))$")
# XML allows none of these, and a word processor's line break is one.
_CONTROL = dict.fromkeys([*range(0x09), 0x0B, 0x0C, *range(0x0E, 0x20), 0xFFFE, 0xFFFF], " ")


def page(title: str, outline: Outline) -> str:
    """The whole page. An empty section is left out."""
    return _render("page.html", title=title, outline=outline)


def verdict_box(verdict: Verdict) -> str:
    """The verdict alone, for a notebook."""
    return _render("verdict.html", item=verdict)


def _render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values).translate(_CONTROL)


@cache
def _environment() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("orthocate._report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["INDENT"] = INDENT
    environment.filters.update(
        kind=lambda item: type(item).__name__,
        side_by_side=_side_by_side,
        split_brackets=_split_brackets,
        svg=_svg,
    )
    return environment


def _side_by_side(blocks: list[Block]) -> Iterator[Block | list[Block]]:
    """The blocks, with each run of small pictures gathered into a list."""
    for small, run in groupby(blocks, lambda x: isinstance(x, Picture) and x.narrow is None):
        if small:
            yield list(run)
        else:
            yield from run


def _split_brackets(text: str) -> tuple[str, str]:
    """The text before a closing "(1 to 2)", and those brackets if there are any."""
    found = _BRACKETS.search(text)
    return (text, "") if found is None else (text[: found.start()], found[1])


def _svg(picture: Picture, on_a_phone: bool = False) -> str:
    """The picture as a data URL, so that the page needs no other file."""
    svg = images(picture, ["svg"], _SCREEN_DPI, on_a_phone)["svg"].decode().translate(_CONTROL)
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
