"""Reading a page back, without drawing its figures."""

import re
from html import unescape
from types import SimpleNamespace
from unittest.mock import patch

from orthocate._report.page import page
from orthocate._report.sections.blocks import Picture


def texts(html, tags):
    found = re.findall(rf"<({tags})(?: [^>]*)?>(.*?)</\1>", html, re.DOTALL)
    return [unescape(re.sub("<[^>]+>", "", content)) for _, content in found]


def pictures(outline):
    return [block for blocks in outline.values() for block in blocks if isinstance(block, Picture)]


def read(title, outline):
    """The page's markup, headings and paragraphs, its tables by their corner, and its figures."""
    with patch("orthocate._report.page.images", return_value={"svg": b""}):
        html = page(title, outline)
    tables = [
        [texts(row, "th|td") for row in re.findall("<tr>.*?</tr>", table, re.DOTALL)]
        for table in re.findall("<table>.*?</table>", html, re.DOTALL)
    ]
    return SimpleNamespace(
        html=html,
        headings=texts(html, "h[123]"),
        paragraphs=texts(html, "p"),
        tables={table[0][0]: table for table in tables},
        figures=pictures(outline),
    )
