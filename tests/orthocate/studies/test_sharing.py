"""Marked values are planted in every column and argument, and sought in every byte written."""

import base64
import re
import struct
import xml.dom.minidom

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import PredefinedSplit

import orthocate
from orthocate._studies.subgroups import _suppress_events
from superlearn.learners import LassoRegressor
from tests.helpers import Average

pytestmark = [
    pytest.mark.usefixtures("coarse_curves"),
    pytest.mark.filterwarnings("ignore::superlearn.exceptions.SuperLearnWarning"),
]

rng, N = np.random.default_rng(0), 400
PLACE = np.arange(N)


def rarely(usual, *marks):
    return [*marks, *rng.choice(usual, N - len(marks)).tolist()]


FRAME = pd.DataFrame(
    {
        "age": rng.normal(60, 10, N),
        "cost": rng.lognormal(8, 1.5, N),
        "number": rng.integers(4 * 10**9, 7 * 10**9, N),
        "comment": rarely([None], *(f"MARK {k} is ill" for k in range(8))),
        "site": rarely(["north", "south"], "MARK east", "mark east", "MARK west"),
        "dose": rarely([0.0, 1.0, 2.0], 3.14159265),
        "code": rarely([1.0, 2.0], 3.0),
        "chol": pd.Categorical(rarely(np.arange(100.0, 300), "Refused"), ordered=True),
        "unused": [f"MARK name {k}" for k in PLACE],
        "family": [f"MARK family {k // 2}" for k in PLACE],
        "weight": rng.uniform(1, 2, N),
        "drug": rng.integers(2, size=N),
    }
).set_axis([f"MARK row {k}" for k in PLACE])
FRAME["y"] = FRAME["drug"] * np.where(FRAME["site"] == "north", 3, -3) + rng.normal(size=N)
FRAME["time"], FRAME["died"] = rng.exponential(size=N), 1 * (FRAME["y"] > 0)
FRAME["end"] = rarely(["lost", "death", "relapse"], "MARK drowned")
FRAME.loc[FRAME.index[0], "time"] = 0.123456789
COVARIATES = list(FRAME)[:8]
CHANCE = pd.Series(rng.uniform(0.45, 0.55, N), FRAME.index)
FOLDS = pd.Series(PLACE // 2 % 3, FRAME.index)
# No two rows share these, so any of them in a file is somebody's own.
NUMBERS = np.concatenate(
    [
        FRAME[["age", "cost", "number", "weight", "y", "time"]].to_numpy(float).ravel(),
        CHANCE,
        [3.14159265],
    ]
)


class Quotes(Average):
    def fit(self, X, y, sample_weight=None):
        raise RuntimeError("cannot fit MARK row 7")


def leaks(folder):
    """The marks and the numbers, as bytes or as text, that the files in a folder hold."""
    packed = {struct.pack("d", x) for x in NUMBERS}
    written = {f"{x:.7g}" if x < 1e9 else f"{x:.0f}" for x in NUMBERS}
    written = {text for text in written if len(text) > 7}
    found = set()
    for path in folder.iterdir():
        content = path.read_bytes()
        content += b"".join(map(base64.b64decode, re.findall(rb"base64,([\w+/=]+)", content)))
        if path.suffix in (".html", ".csv", ".txt"):
            # A picture's coordinates are no data, but its labels are.
            text = re.sub(r"<[^>]*>|base64,[\w+/=]+", " ", content.decode("utf-8-sig"))
            numbers = map(float, re.findall(r"\d+\.\d{3,}|\d{10}", text.replace(",", "")))
            found |= {(path.name, x) for x in numbers if f"{x:.7g}" in written or x in NUMBERS}
        else:
            windows = (content[at : at + 8] for at in range(len(content)))
            found |= {(path.name, struct.unpack("d", x)) for x in packed.intersection(windows)}
        found |= {(path.name, x) for x in re.findall(rb"(?i)mark [a-z0-9 ]+", content)}
    return found


@pytest.mark.parametrize(
    "settings",
    [
        {"library": ["glm", Quotes()], "outcome": "died", "covariates": FRAME[COVARIATES]},
        {"propensity": {0: 1 - CHANCE, 1: CHANCE}, "cv": FOLDS, "sample_weight": "weight"},
        {
            "cv": PredefinedSplit(FOLDS),
            "outcome_model": LassoRegressor().fit(FRAME[COVARIATES[:1]], CHANCE),
        },
        pytest.param({"library": "fast", "groups": "family"}, marks=pytest.mark.slow),
        pytest.param(
            {"outcome": "time", "event": "end", "cause": "death", "censored": "lost", "horizon": 1},
            marks=pytest.mark.slow,
        ),
    ],
    ids=["errors", "chances", "models", "fast", "causes"],
)
def test_no_mark_reaches_a_report_an_export_or_a_file_without_data(settings, tmp_path):
    labels = {"code": {1: "white", 2: "black", 3: "MARK Inuit"}}
    labels["unused"] = {"MARK name 3": "MARK label"}
    question = {"outcome": "y", "treatment": "drug", "covariates": COVARIATES, "labels": labels}
    question |= {"subgroups": ["site", "number", "dose", "code"], "higher_is_better": True}
    question |= {"library": ["lasso", "mean"], "accept": ["overlap", "imbalance", "out_of_range"]}
    quick = {"n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
    study = orthocate.run_study(FRAME, **question | settings, **quick)
    assert "cannot support" not in study.verdict
    study.to_html(tmp_path / "report.html"), study.export(tmp_path)
    orthocate.save(study, tmp_path / "study", include_data=False)
    policy = orthocate.learn_policy(study.learner, higher_is_better=True)
    orthocate.save(policy, tmp_path / "policy")
    assert leaks(tmp_path) == set()
    bare = orthocate.load(tmp_path / "study")
    assert bare.verdict == study.verdict
    assert_allclose(bare.learner.predict(FRAME), study.learner.predict(FRAME))
    assert (orthocate.load(tmp_path / "policy").predict(FRAME) == policy.predict(FRAME)).all()


def test_the_search_finds_the_marks_in_a_file_with_its_data(tmp_path):
    learner = orthocate.DRLearner(library=["lasso"], random_state=0)
    learner.fit(FRAME[COVARIATES], FRAME["y"], treatment=FRAME["drug"])
    with pytest.raises(ValueError, match="include_data=False"):
        orthocate.save(learner, tmp_path / "learner")
    orthocate.save(learner, tmp_path / "learner", include_data=True)
    assert {(FRAME["y"].iloc[0],), b"MARK east"} <= {mark for _, mark in leaks(tmp_path)}


@pytest.mark.slow
def test_no_mark_reaches_a_comparisons_report(tmp_path):
    rows = {"treatment": FRAME["drug"], "groups": FRAME["family"], "propensity": CHANCE}
    settings = {"library": ["lasso", Quotes()], "cv": FOLDS, "learners": "dr", "random_state": 0}
    comparison = orthocate.compare_learners(FRAME[COVARIATES], FRAME["y"], **rows, **settings)
    comparison.to_html(tmp_path / "report.html")
    assert leaks(tmp_path) == set()


def test_one_persons_comment_is_rare_on_however_many_of_their_rows(tmp_path):
    visits = FRAME.iloc[PLACE[:100].repeat(6)].assign(y=rng.normal(size=600))
    question = {"outcome": "y", "treatment": "drug", "groups": "unused", "library": "lasso"}
    study = orthocate.run_study(visits, covariates=["site"], **question, n_repeats=1, verbose=False)
    assert list(study.baseline.index) == ["site = (rare levels)", "site = north", "site = south"]


@pytest.mark.parametrize(
    ("rows", "shown"),
    [([1, 20, 30], [0, 0, 1]), ([2, 3, 30], [0, 0, 1]), ([0, 5, 30], [1, 1, 1]), ([30, 4], [0, 0])],
)
def test_no_small_cells_events_can_be_read_or_found_by_subtraction(rows, shown):
    counts = pd.DataFrame({"rows_treated": rows, "rows_untreated": 50})
    counts = _suppress_events(counts.assign(events_treated=0, events_untreated=7))
    assert counts["events_treated"].notna().tolist() == shown
    assert (counts["events_untreated"] == 7).all()


def test_a_control_character_leaves_the_pictures_well_formed(tmp_path):
    frame = FRAME.assign(site=rng.choice(["North\x0bwing", "South"], N))
    question = {"outcome": "y", "treatment": "drug", "covariates": ["site"], "library": "glm"}
    orthocate.run_study(frame, **question, n_repeats=1, verbose=False).to_html(tmp_path / "page")
    images = re.findall(r"base64,([\w+/=]+)", (tmp_path / "page").read_text("utf-8"))
    texts = [xml.dom.minidom.parseString(base64.b64decode(image)).toxml() for image in images]
    assert any("North wing" in text for text in texts)
