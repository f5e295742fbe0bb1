import json
import lzma
import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orthocate import Comparison, MultiArmLearner, Study, load, validate
from orthocate._studies.results import StudyResults
from superlearn.exceptions import NoDataError, VersionWarning
from superlearn.toolkit import Finding
from tests.stored.every_learner import reports
from tests.stored.store import HERE, answers, versions

WITH_INTERVALS = ("average_effect", "linear_projection", "group_effects", "effect_curve")
# On each line a module, then the classes and functions in it that a release could pickle.
NAMES = (HERE / "names.txt").read_text("utf-8").splitlines()


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def record(request):
    needed = json.loads(request.param.read_text())
    if needed != versions():
        pytest.skip(f"pickles open only under the same dependencies: {needed}")
    return request.param


def ends_in_a_limit(item):
    """Whether the last of its answers is a confidence limit that a learner works out anew."""
    learner = item.learners["r"] if isinstance(item, Comparison) else getattr(item, "learner", item)
    return hasattr(learner, "average_effect")


def test_what_a_release_stored_opens_whole(record):
    with lzma.open(record.with_suffix(".pickle.xz")) as file:
        X, items = pickle.load(file)
    for name, (item, expected) in items.items():
        kept = slice(-1 if ends_in_a_limit(item) else None)
        found = answers(item, X)
        if isinstance(item, Study) and isinstance(item.learner, MultiArmLearner):
            limits = item.effects.size + np.flatnonzero(np.arange(15) % 5)
            kept = np.delete(np.arange(len(found)), limits)
        assert_allclose(found[kept], expected[kept], rtol=1e-6, atol=1e-9, err_msg=name)
        assert_allclose(found, expected, atol=0.05, err_msg=name)  # intervals may be corrected
    if (saved := record.with_suffix(".model")).exists():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionWarning)  # of packages that pickles do not need
            bare, whole = load(saved), items["whole study"][0]
        assert bare.verdict == whole.verdict
        assert_allclose(bare.learner.predict(X), whole.learner.predict(X))


@pytest.mark.slow
def test_a_stored_study_writes_its_report_and_its_files(record, tmp_path):
    with lzma.open(record.with_suffix(".pickle.xz")) as file:
        items = {name: item for name, (item, _) in pickle.load(file)[1].items()}
    for name in items.keys() & {"study", "arms", "competing", "varying"}:
        items[name].to_html(tmp_path / "report.html")
        assert "<table" in (tmp_path / "report.html").read_text("utf-8")
    if "whole study" in items:
        assert tmp_path / "effects.csv" in items["whole study"].export(tmp_path)


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.SuperLearnWarning")
@pytest.mark.slow
def test_every_stored_learner_reports_what_it_did_and_can_be_used_again(record):
    with lzma.open(record.with_suffix(".learners.xz")) as file:
        rows, items = pickle.load(file)
    for name, (learner, expected) in items.items():
        if hasattr(learner, "nuisances_"):
            assert list(learner.findings_) == ["kind", "severity", "columns", "message"]
        for copy in (learner, pickle.loads(pickle.dumps(learner))):
            for method, found in reports(copy, rows["X"]).items():
                old = expected[method]
                if method in WITH_INTERVALS:  # it keeps its estimates; intervals may be corrected
                    found, old = np.atleast_2d(found), np.atleast_2d(old)
                    assert np.array_equal(np.isnan(found), np.isnan(old)), f"{name}: {method}"
                    found, old = found[:, 0], old[:, 0]
                assert_allclose(found, old, 1e-9, 1e-10, err_msg=f"{name}: {method}")
    judged = validate([items[name][0] for name in ("r", "t", "psdr")], **rows)
    assert_allclose(judged.predictions["TLearner"], items["t"][1]["predict"])
    assert_allclose(items["dr"][0].fit(**rows).predict(rows["X"]), items["dr"][1]["predict"])


def test_a_stored_learner_gives_intervals_if_it_kept_its_rows(record):
    with lzma.open(record.with_suffix(".learners.xz")) as file:
        rows, items = pickle.load(file)
    table = items["dr"][0].predict_interval(rows["X"])
    assert_allclose(table["value"], items["dr"][1]["predict"])
    assert (table["lower"] < table["value"]).all()
    outcomes = items["dr"][0].predict_arms(rows["X"])
    assert_allclose(outcomes[1] - outcomes[0], table["value"])
    with pytest.raises(NoDataError, match="earlier release"):
        items["t"][0].predict_arms(rows["X"])
    if (saved := record.with_suffix(".model")).exists():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionWarning)
            bare = load(saved).learner
        profiles = rows["X"].reindex(columns=bare.modifiers_)
        with pytest.raises(NoDataError, match="earlier release"):
            bare.predict_arms(profiles)
        if record.stem == "0.2.0":
            with pytest.raises(NoDataError, match="earlier release"):
                bare.predict_interval(profiles)
        else:
            assert bare.predict_interval(profiles).notna().all(axis=None)


def test_a_survival_learner_of_0_1_0_refuses_the_curves_that_it_never_stored(record):
    with lzma.open(record.with_suffix(".learners.xz")) as file:
        learner = pickle.load(file)[1]["survival"][0]
    if record.stem == "0.1.0":
        with pytest.raises(NoDataError, match="earlier release"):
            learner.survival_curves()
    else:
        assert learner.survival_curves()["value"].notna().all()


def test_a_finding_that_was_stored_in_finished_words_keeps_them_and_takes_labels():
    cause = "The arm 1 has no rows where 'age' is {old}; the arm 10 has."
    finding = Finding.__new__(Finding)
    finding.__setstate__(
        {"kind": "overlap", "severity": "note", "cause": cause, "columns": ("age",)}
    )
    state = {"findings": [finding], "arms": pd.DataFrame(index=[0, 1]), "pairs": []}
    results = StudyResults.__new__(StudyResults)
    results.__setstate__(state | {"settings": {}, "models": ()})
    assert finding.message == results.findings[0].message == cause
    labelled = replace(results.findings[0], columns=("Age",), figures={"arm": "drug"})
    assert labelled.cause == "The arm 'drug' has no rows where 'Age' is {old}; the arm 10 has."


def test_a_study_that_was_stored_without_findings_keeps_its_warnings_and_its_reasons():
    state = {
        "undermined": ["the outcome never varies"],
        "poor_overlap": True,
        "warnings": ["Mind {this}."],
        **{"pairs": [], "arms": pd.DataFrame(), "settings": {}, "models": ()},
    }
    results = StudyResults.__new__(StudyResults)
    results.__setstate__(state)
    assert [finding.cause for finding in results.withheld] == ["The outcome never varies."]
    assert Study(None, results).warnings == ["Mind {this}."]
    assert results.has("overlap")


@pytest.mark.slow
def test_a_stored_study_opens_in_a_process_that_has_imported_nothing(record):
    code = "import lzma, pickle, sys; print(pickle.load(lzma.open(sys.argv[1]))[1]['study'][0])"
    command = [sys.executable, "-c", code, record.with_suffix(".pickle.xz")]
    assert "trimmed" in subprocess.check_output(command, cwd=HERE.parents[1], encoding="utf-8")


@pytest.mark.parametrize("line", NAMES, ids=lambda line: line.split()[0])
def test_every_name_that_a_releases_pickles_can_hold_is_found_under_any_versions(line):
    module, *names = line.split()
    for name in names:
        assert callable(pickle.loads(f"c{module}\n{name}\n.".encode()))
