"""The pieces that both pages are built from."""

import base64
import re
import warnings
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib import rc_context, rcParams
from matplotlib.figure import Figure

from orthocate._report import page


def draw(ax):
    ax.set_title("体重")
    return ax


def test_a_page_has_its_sections_in_order_and_no_heading_without_content():
    html = page.build("a<b", ["<p>0</p>"], {"One": ["<p>1</p>"], "None": iter([]), "2&": ["2"]})
    assert "<title>a&lt;b</title>" in html
    assert html.partition("<body>")[2].splitlines() == [
        *("<h1>a&lt;b</h1>", "<p>0</p>", "<h2>One</h2>", "<p>1</p>", "<h2>2&amp;</h2>", "2"),
        "</body></html>",
    ]


def test_a_table_escapes_its_cells_and_lets_only_long_words_break():
    column = pd.Series(["<1", 2], index=["a" * 24 + " b", "a " + "b" * 25])
    assert page.table("&", {"x": column}) == (
        '<div class="table"><table><thead><tr><th>&amp;</th><th>x</th></tr></thead><tbody>'
        f"<tr><th>{'a' * 24} b</th><td>&lt;1</td></tr>"
        f"<tr><th class=long>a {'b' * 25}</th><td>2</td></tr></tbody></table></div>"
    )
    assert page.table("", {"x": column}, wrap=True).startswith('<div class="table wrap">')


def test_warnings_are_listed_or_said_to_be_none():
    assert page.warning_list(["a<", "b"]) == '<ul class="warnings"><li>a&lt;</li><li>b</li></ul>'
    assert page.warning_list([]) == "<p>There were none.</p>"


@pytest.mark.parametrize(
    ("options", "inches"),
    [({}, (5.6, 3.5)), ({"rows": 20}, (5.6, 5.5)), ({"wide": True}, (8.5, 3.5))],
)
def test_a_figure_grows_with_its_rows_and_a_wide_one_scrolls(options, inches, monkeypatch):
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda self, _, **k: saved.append((self, k["dpi"])))
    html = page.figure(draw, "", **options)
    [(figure, dpi)] = saved
    assert tuple(figure.get_size_inches()) == pytest.approx(inches)
    assert dpi == 150
    assert ('class="scroll"' in html) == ("wide" in options)


def test_a_figure_keeps_its_labels_as_text_and_is_the_same_every_time():
    html = page.figure(draw, '"a"', xlabel="$x_{$")
    image = base64.b64decode(re.search('base64,([^"]+)', html)[1])
    assert {"体重", "$x_{$"} <= set(ElementTree.fromstring(image).itertext())
    assert html.endswith('alt="&quot;a&quot;"><figcaption>&quot;a&quot;</figcaption></figure>')
    assert page.figure(draw, '"a"', xlabel="$x_{$") == html


def test_a_figure_keeps_the_settings_that_were_changed_while_it_was_drawn():
    def draw(ax):
        rcParams["lines.linewidth"] = 7
        warnings.simplefilter("ignore", BytesWarning)
        return ax

    with rc_context():
        settings, filters = dict(rcParams), list(warnings.filters)
        page.figure(draw, "caption")
        assert dict(rcParams) == settings | {"lines.linewidth": 7}
    assert warnings.filters == [("ignore", None, BytesWarning, None, 0), *filters]
