"""An outline's page, and the drawing of its figures."""

import base64
import re
import warnings
from html import unescape
from typing import get_args
from xml.etree import ElementTree

import pytest
from matplotlib import rc_context, rcParams

from orthocate._report.page import page
from orthocate._report.sections.blocks import (
    INDENT,
    Alerts,
    Block,
    Heading,
    Methods,
    Picture,
    Settings,
    TextTable,
    Verdict,
    cells,
)
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Finding, warn
from tests.orthocate.report.reading import read, texts


def draw(ax):
    ax.set_title("体重")
    return ax


def page_of(*blocks):
    return page("Title", {"": list(blocks)})


def labels(html):
    """The texts in each image of the page."""
    images = map(base64.b64decode, re.findall('base64,([^"]+)', html))
    return [set(ElementTree.fromstring(image).itertext()) for image in images]


def test_a_page_has_its_sections_in_order_and_no_heading_without_content():
    html = page("Title", {"": ["0"], "One": ["1"], "Empty": [], "Two": [Heading("2")]})
    assert texts(html, "h[123]|p") == ["Title", "0", "One", "1", "Two", "2"]


def test_every_kind_of_block_is_shown_and_its_text_stays_text():
    text = "<i>&amp;\"'{{ 1 }}\x0b (<i>)"
    blocks = [
        text,
        Heading(text),
        Verdict({text: text}, withheld=False),
        Alerts([text]),
        TextTable("", text, cells(text, [text] * 6, [[INDENT + text, *[text] * 6]]), text),
        Picture("", text, draw),
        Methods(text, [text]),
        Settings({text: text}),
    ]
    assert {type(block) for block in blocks} == set(get_args(Block))
    for block in blocks:
        assert "<i>&amp;\"'{{ 1 }}" in unescape(page_of(block))
    html = page(text, {text: blocks})
    assert not re.search("<i>|&amp;[\"']|\"'|\x0b", html)


@pytest.mark.parametrize("count", [5, 6])
def test_the_cells_of_a_table_too_wide_for_a_phone_carry_their_columns_names(count):
    table = cells("", [f"arm {k} (n = 9)" for k in range(count)], [["age", *"abcdef"[:count]]])
    assert ('data-column="arm 2">c<' in page_of(TextTable("", "", table))) == (count == 6)


def test_a_table_that_repeats_a_figures_numbers_is_left_off_the_page():
    table = TextTable("", "Caption", cells("Subgroup", ["n"], [["old", "9"]]), on_page=False)
    found = read("Title", {"": [table]})
    assert not found.tables and not found.paragraphs


def test_warnings_are_listed_or_said_to_be_none():
    assert texts(page_of(Alerts(["a", "b"])), "li|p") == ["a", "b"]
    assert "none" in texts(page_of(Alerts([])), "li|p")[0]


def test_a_wide_figure_has_its_own_form_for_a_phone():
    phone, wide = labels(page_of(Picture("", "", draw, narrow=lambda ax: ax)))
    assert "体重" in wide - phone


def test_a_figure_keeps_its_labels_as_text():
    assert {"体重", "$x_{$"} <= labels(page_of(Picture("", "", draw, xlabel="$x_{$")))[0]


def test_a_figure_is_the_same_every_time_whatever_the_users_settings():
    plain = page_of(Picture("", "", draw))
    with rc_context({"text.usetex": True, "font.size": 40, "axes.facecolor": "black"}):
        assert page_of(Picture("", "", draw)) == plain
        assert rcParams["text.usetex"] and rcParams["font.size"] == 40


def test_a_missing_glyph_or_a_crowded_layout_gives_no_warning_but_ours_get_through():
    def crowded(ax):
        warn([Finding("data", "caution", "Ours.")])
        ax.set_yticks([0], ["体重\U0010fffd" * 99])
        return ax

    with pytest.warns(UserWarning) as caught:
        page_of(Picture("", "", crowded))
    assert [str(x.message) for x in caught if x.category in (UserWarning, DataWarning)] == ["Ours."]


def test_a_figure_keeps_the_settings_that_were_changed_while_it_was_drawn():
    def draw(ax):
        rcParams["lines.linewidth"] = 7
        warnings.simplefilter("ignore", BytesWarning)
        return ax

    with rc_context():
        settings, filters = dict(rcParams), list(warnings.filters)
        page_of(Picture("", "", draw))
        assert dict(rcParams) == settings | {"lines.linewidth": 7}
    assert warnings.filters == [("ignore", None, BytesWarning, None, 0), *filters]
