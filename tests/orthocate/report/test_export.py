"""The files for a manuscript."""

import csv
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import rc_context
from numpy.testing import assert_allclose

from orthocate._report.export import _inert
from superlearn.exceptions import DataWarning
from tests.helpers import run_on_all, study
from tests.orthocate.report.records import pair, question, results

d = study(400)
SITES = np.array(["=1+1", "@home", "-2+3", "a;=b"])[np.arange(400) % 4]
FRAME = pd.DataFrame({"=v": d.X["v"], "w": d.X["w"], "site": SITES, "pain": d.y - 3 * d.a})
FRAME["+drug"] = np.where(d.a, "=cmd|../x", "placebo")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    roles = {"outcome": "pain", "treatment": "+drug", "control": "placebo", "subgroups": "site"}
    quick = {"library": ["glm"], "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
    found = run_on_all(FRAME, **roles, **quick, modifiers="site", labels={"w": "  =w"})
    folder = tmp_path_factory.mktemp("export") / "new" / "folder"
    with rc_context({"text.usetex": True}):
        return found, folder, found.export(str(folder))


def test_tables_are_csv_and_figures_are_pdf_and_png(exported):
    _, folder, paths = exported
    assert sorted(paths) == sorted(folder.iterdir())
    tables = {"flow", "baseline", "effects", "subgroups", "modifiers", "estimates"}
    assert {path.stem for path in folder.glob("*.csv")} == tables
    for kind, start in {"pdf": b"%PDF", "png": b"\x89PNG"}.items():
        found = {path.stem: path.read_bytes() for path in folder.glob(f"*.{kind}")}
        assert set(found) == {"subgroups", "overlap", "balance", "sensitivity"}
        assert all(data.startswith(start) and b"/Type3" not in data for data in found.values())


def test_no_cell_is_a_formula_and_the_text_is_kept(exported):
    cells = set()
    for path in exported[1].glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
            cells |= {cell for row in rows for cell in row if isinstance(cell, str)}
    assert not [cell for cell in cells if cell.lstrip()[:1] in set("=+-@")]
    assert {"'=1+1", "'@home", "a;=b", "'+drug", "'=cmd|../x", "'=v, mean (SD)"} < cells
    assert not [cell for cell in cells if re.fullmatch(r"\d+/\d+", cell)]  # Excel's dates


@pytest.mark.parametrize("text", ["\t1", "\r=1", " \n=1", "＝1"])
def test_formulas_in_disguise_are_text_too(text):
    assert _inert(text) == f"'{text}"


def test_the_estimates_are_unrounded_numbers(exported):
    found, folder, _ = exported
    table = pd.read_csv(folder / "estimates.csv", index_col="estimate")[list(found.effects)]
    assert_allclose(table.loc[["difference"]], found.effects, rtol=1e-12)
    assert_allclose(table.loc["subgroup"], found.learner.group_effects("site").iloc[:, :5])
    assert table.loc["difference", "value"] < 0


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def two_studies(exported):
    """The first has a figure of balance, which the second, a trial, lacks."""
    trial = results(question=question(randomised=True), pairs=[pair()])
    cohort = results(pairs=[pair()])
    return [replace(exported[0], _results=own) for own in (cohort, trial)]


def test_an_export_replaces_an_earlier_one_and_points_out_what_is_left(two_studies, tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    two_studies[0].export(tmp_path)
    before = contents(tmp_path)
    with pytest.warns(DataWarning, match="holds balance.pdf.* from an earlier"):
        two_studies[1].export(tmp_path)
    after = contents(tmp_path)
    assert after.keys() == before.keys() and after["text.txt"] != before["text.txt"]
    assert (after["mine.csv"], after["balance.pdf"]) == (b"mine", before["balance.pdf"])


@pytest.mark.parametrize("name", ["baseline.csv", "orthocate-export.txt"])
@pytest.mark.parametrize("exported_before", [False, True])
def test_a_file_of_the_users_or_one_that_they_edited_stops_it(
    two_studies, tmp_path, exported_before, name
):
    if exported_before:
        two_studies[1].export(tmp_path)
    (tmp_path / name).write_text("my own data")
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match=f"holds .*{name}.*Nothing was written"):
        two_studies[1].export(tmp_path)
    assert contents(tmp_path) == before


def test_a_failed_write_leaves_every_earlier_file_whole(two_studies, tmp_path, monkeypatch):
    two_studies[1].export(tmp_path), two_studies[1].to_html(tmp_path / "report.html")
    before, room = contents(tmp_path), iter(range(3))

    def fill_the_disk(_):
        if next(room, None) is None:
            raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        two_studies[0].export(tmp_path)
    with pytest.raises(OSError, match="No space"):
        two_studies[0].to_html(tmp_path / "report.html")
    assert contents(tmp_path) == before


def test_a_tilde_is_the_home_folder(two_studies, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    two_studies[1].to_html("~/report.html")
    assert tmp_path / "out" / "text.txt" in two_studies[1].export("~/out")
    assert (tmp_path / "report.html").is_file()


def test_the_text_has_the_verdict_the_methods_and_every_figures_caption(exported):
    found, folder, _ = exported
    text = (folder / "text.txt").read_text("utf-8")
    assert all(paragraph in text for paragraph in found.verdict.splitlines())
    assert "Methods: We compared" in text and "[1] Morzywołek" in text
    assert all(f"{path.name}: Figure" in text for path in folder.glob("*.pdf"))
