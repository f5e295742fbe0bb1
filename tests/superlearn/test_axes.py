"""Axes have room for their rows, and labels show as they were typed."""

from pathlib import Path

import matplotlib
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

from superlearn.toolkit import axes, label_rows, plain_text

pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.mark.parametrize(("rows", "height"), [(None, 4), (2, 2.5), (25, 8)])
def test_a_new_figure_grows_with_its_rows(rows, height):
    assert axes(rows=rows).figure.get_size_inches() == pytest.approx([6.4, height])


def test_the_users_axes_are_kept_and_lose_two_borders():
    mine = Figure().subplots()
    assert axes(mine) is mine
    assert {side for side, spine in mine.spines.items() if spine.get_visible()} == {
        "left",
        "bottom",
    }


def test_rows_are_labelled_from_the_top_and_as_typed():
    ax = axes()
    label_rows(ax, ["$a$", 2, None])
    assert list(ax.get_yticks()) == [0, 1, 2]
    assert ax.get_ylim() == (2.5, -0.5)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$a$", "2", "None"]
    assert not any(label.get_parse_math() or label.get_usetex() for label in ax.get_yticklabels())


def test_only_the_first_font_that_has_a_missing_character_is_added_sans_serif_first(monkeypatch):
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    files = {
        "A Sans, uninstalled": "absent.ttf",
        "A Sans without it": "DejaVuSans.ttf",
        "A Serif": "STIXGeneral.ttf",
        "Last Resort Sans": "STIXGeneral.ttf",
        "Maths Sans": "STIXGeneral.ttf",
        "Other Sans": "STIXGeneral.ttf",
    }
    fonts = [font_manager.FontEntry(str(folder / file), name=name) for name, file in files.items()]
    monkeypatch.setattr(font_manager, "findfont", lambda _: str(folder / "DejaVuSans.ttf"))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", fonts)
    usual = matplotlib.rcParams["font.family"]
    assert plain_text(["age", 3, "two\nlines"])["fontfamily"] == usual
    script_g = "\u210a"  # STIX has it, and DejaVu Sans does not
    assert plain_text(["age", script_g])["fontfamily"] == [*usual, "Maths Sans"]
