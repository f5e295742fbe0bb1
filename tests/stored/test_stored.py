import json
import lzma
import pickle
import subprocess
import sys
import warnings

import pytest
from numpy.testing import assert_allclose

from orthocate import load, validate
from superlearn.exceptions import VersionWarning
from tests.stored.every_learner import reports
from tests.stored.store import HERE, answers, versions


@pytest.fixture(params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def record(request):
    needed = json.loads(request.param.read_text())
    if needed != versions():
        pytest.skip(f"pickles open only under the same dependencies: {needed}")
    return request.param


def test_what_a_release_stored_opens_whole(record, tmp_path):
    with lzma.open(record.with_suffix(".pickle.xz")) as file:
        X, items = pickle.load(file)
    for name, (item, expected) in items.items():
        assert_allclose(answers(item, X), expected, rtol=1e-6, atol=1e-9, err_msg=name)
    for name in items.keys() & {"study", "arms"}:
        items[name][0].to_html(tmp_path / "report.html")
    if (saved := record.with_suffix(".model")).exists():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionWarning)  # of packages that pickles do not need
            bare, whole = load(saved), items["whole study"][0]
        assert bare.verdict == whole.verdict
        assert_allclose(bare.learner.predict(X), whole.learner.predict(X))


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.SuperLearnWarning")
def test_every_stored_learner_reports_what_it_did_and_can_be_used_again(record):
    with lzma.open(record.with_suffix(".learners.xz")) as file:
        rows, items = pickle.load(file)
    for name, (learner, expected) in items.items():
        for copy in (learner, pickle.loads(pickle.dumps(learner))):
            for method, found in reports(copy, rows["X"]).items():
                old = expected[method]
                if method == "effect_curve":  # the band is found by simulation
                    assert_allclose(found[:, 6] - found[:, 5], old[:, 6] - old[:, 5], rtol=0.02)
                    found, old = found[:, :5], old[:, :5]
                assert_allclose(found, old, 1e-9, 1e-10, err_msg=f"{name}: {method}")
    judged = validate([items[name][0] for name in ("r", "t", "psdr")], **rows)
    assert_allclose(judged.predictions["TLearner"], items["t"][1]["predict"])
    assert_allclose(items["dr"][0].fit(**rows).predict(rows["X"]), items["dr"][1]["predict"])


def test_a_stored_study_opens_in_a_process_that_has_imported_nothing(record):
    code = "import lzma, pickle, sys; print(pickle.load(lzma.open(sys.argv[1]))[1]['study'][0])"
    command = [sys.executable, "-c", code, record.with_suffix(".pickle.xz")]
    assert "trimmed" in subprocess.check_output(command, cwd=HERE.parents[1], encoding="utf-8")
