"""Labels and units: the forms that they take, and that they reach the whole report."""

import base64
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from orthocate._inputs.codebook import read_codebook
from tests.helpers import run_on_all

FRAME = pd.DataFrame({"sex": [1.0, 2.0, np.nan], 7: [True, False, True], "site": ["a", "b", "a"]})


def test_a_label_is_a_text_the_levels_or_both():
    labels = {"sex": ("Sex\nat birth", {1: "male", 2: "female", 9: "unused"}), 7: {1: "on"}}
    book = read_codebook(FRAME, labels | {"site": None}, {7: "kg"})
    assert [book.name(name) for name in FRAME] == ["Sex at birth", "7", "site"]
    assert [book.level("sex", 2.0), book.level(7, 1.0), book.level(7, 0.0)] == ["female", "on", "0"]
    assert book.name_with_unit(7) == "7 (kg)"


def test_a_files_value_labels_may_be_passed_although_they_are_applied_already():
    assert read_codebook(FRAME, {"site": {1: "a", 2: "b"}}, None).level("site", "a") == "a"


@pytest.mark.parametrize(
    ("labels", "units", "message"),
    [
        ({"Sex": "sex"}, None, "no column 'Sex' for labels. Did you mean 'sex'"),
        (None, {"sight": "m"}, "no column 'sight' for units"),
        (["sex"], None, "must be a dict"),
        ({"sex": 3}, None, "must be a text, a dict"),
        (None, {"sex": 3}, "must be a text"),
        ({"sex": {"1": "male"}}, None, "holds none of them"),
        ({"sex": {1: "same", 2: "same"}}, None, "calls two levels 'same'"),
        ({"site": {"a": "b"}}, None, "calls two levels 'b'"),
    ],
)
def test_a_mistake_is_refused(labels, units, message):
    with pytest.raises(ValueError, match=message):
        read_codebook(FRAME, labels, units)


@pytest.mark.parametrize(
    ("unit", "time", "span"),
    [
        *(("days", time, (5, "year")) for time in (1825, 1826.25, 1827)),
        *(("d", 1824, (1824, "day")), ("Months", 36, (3, "year")), ("months", 18, (18, "month"))),
        *(("weeks", 52, (52, "week")), ("visits", 12, (12, None)), ("days", 1, (1, "day"))),
    ],
)
def test_a_time_is_in_years_only_if_they_are_whole(unit, time, span):
    assert read_codebook(FRAME, None, {7: unit}).span(7, time) == span


def test_no_columns_own_name_is_left_in_a_sentence_table_or_figure(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"raw_age": rng.integers(30, 90, 600), "raw_stage": rng.integers(1, 4, 600)}
    )
    frame["raw_arm"] = rng.choice(["raw_a", "raw_b"], 600)
    frame["raw_site"] = rng.choice(["raw_x", "raw_y"], 600)
    helped = (frame["raw_age"] > 60) & (frame["raw_stage"] > 1)
    frame["raw_out"] = (frame["raw_arm"] == "raw_b") * np.where(helped, 6, -1) + rng.normal(
        size=600
    )
    labels = {
        "raw_age": "age",
        "raw_out": "weight",
        "raw_site": ("site", {"raw_x": "X", "raw_y": "Y"}),
    }
    labels["raw_stage"] = "stage", {1: "local", 2: "regional", 3: "distant"}
    labels["raw_arm"] = "diet", {"raw_a": "usual care", "raw_b": "fasting"}
    roles = {
        "outcome": "raw_out",
        "treatment": "raw_arm",
        "control": "raw_a",
        "subgroups": "raw_site",
    }
    quick = {"library": ["glm"], "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
    units = {"raw_age": "years", "raw_out": "kg"}
    study = run_on_all(frame, **roles, **quick, labels=labels, units=units, higher_is_better=True)
    assert "age is above 60 years" in study.verdict
    assert 'stage is "regional" or "distant"' in study.verdict
    study.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8").partition("With the same data")[0]
    images = [base64.b64decode(image) for image in re.findall('base64,([^"]+)', page)]
    drawn = " ".join(text for image in images for text in ElementTree.fromstring(image).itertext())
    assert "raw_" not in page + drawn and "Difference in mean weight, kg" in drawn
