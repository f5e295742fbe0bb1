"""The warnings, the verdict and the report are three views of one list."""

import warnings
from html import unescape

import numpy as np
import pytest

import orthocate
from orthocate._studies.claims import UNDERMINING
from superlearn.exceptions import DataWarning, SuperLearnWarning
from tests.helpers import NeverFitted, Raises, linear, run_on_all, study

pytestmark = pytest.mark.usefixtures("coarse_curves")

d = study(1500)
place = np.arange(1500)
frame = d.X.assign(drug=np.where(d.a, "aspirin", "placebo"), pain=d.y)
FRAIL = frame.assign(drug=frame["drug"].where(d.X["z"] < 0.8, "placebo"), frail=d.X["z"] >= 0.8)
STUDIES = {
    "overlap": (FRAIL, {}),
    "imbalance": (frame, {"propensity": d.a.mean()}),
    "known_propensity": (frame, {"propensity": 0.1}),
    "outcome_leak": (frame.assign(pain_after=d.y + d.X["z"]), {}),
    "constant_outcome": (frame.assign(pain=0), {}),
    "missing_outcomes": (frame.assign(pain=frame["pain"].mask(d.X["z"] > 0.6)), {}),
}


def run(frame, tmp_path, **settings):
    """The study, its warnings and its report."""
    quick = {"library": ["glm"], "calibrate": True, "n_repeats": 1, "n_jobs": 1, "verbose": False}
    roles = {"outcome": "pain", "treatment": "drug", "control": "placebo", "higher_is_better": True}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", SuperLearnWarning)
        found = run_on_all(frame, random_state=0, **roles, **quick | settings)
    found.to_html(tmp_path / "report.html")
    return found, [str(w.message) for w in caught], (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("kind", STUDIES)
def test_what_undermines_the_claims_is_warned_of_and_withholds_them_everywhere(kind, tmp_path):
    found, said, page = run(STUDIES[kind][0], tmp_path, **STUDIES[kind][1])
    table = found.findings
    assert list(table.query("severity == 'undermines'")["kind"]) == [kind] and kind in UNDERMINING
    assert said == found.warnings == list(table.query("severity != 'note'")["message"])
    assert all(message in unescape(page) for message in table["message"])
    assert set(found.learner.findings_["message"]) <= set(table["message"])
    for expected in ("cannot support a conclusion", "What to try:", f"accept=['{kind}']"):
        assert expected in found.verdict
    for claim in ("Test of variation", "treating nobody", "is adequate", "no hidden confounding"):
        assert claim not in page
    assert "for the record only" in page


def test_poor_overlap_names_the_arm_the_column_and_a_cure_that_works(tmp_path):
    verdict = run(FRAIL, tmp_path)[0].verdict
    assert all(words in verdict for words in ("arm 'aspirin'", "'frail'", 'weight="treated"'))
    cured, said, _ = run(FRAIL, tmp_path, weight="treated")
    assert not said and cured.verdict.startswith("Effect: Among the treated, mean pain was")


def test_an_accepted_finding_is_shown_but_withholds_nothing(tmp_path):
    found, said, page = run(FRAIL, tmp_path, accept="overlap")
    assert said == list(found.findings.query("kind == 'overlap'")["message"])
    assert all(
        words in found.verdict for words in ("Effect: Mean pain", "Overlap is poor", "Accepted")
    )
    assert "Test of variation" in page and "but accepted (overlap)" in page
    assert "cannot support" in run(FRAIL, tmp_path, accept=["imbalance"])[0].verdict
    with pytest.raises(ValueError, match="Did you mean 'overlap'"):
        run(FRAIL, tmp_path, accept=["overlapp"], library=[NeverFitted()])


def test_the_findings_do_not_depend_on_the_warning_filters():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = linear(orthocate.DRLearner).fit(d.X, d.y, treatment=d.a, propensity=0.1)
    assert list(model.findings_["kind"]) == ["known_propensity"]


def test_an_arm_without_events_is_a_note_and_can_still_show_an_effect(tmp_path):
    found, said, _ = run(frame.assign(pain=(d.a == 0) & (place % 9 == 0)), tmp_path)
    assert not said and "few_events" in list(found.findings["kind"])
    assert "number needed to harm is 10" in found.verdict and "fewer than 5" in found.verdict


def test_superlearns_warnings_are_cautions_that_withhold_nothing(tmp_path):
    found, said, _ = run(
        frame.assign(empty=np.nan),
        tmp_path,
        covariates=["v", "w", "empty"],
        library=["glm", Raises()],
    )
    table = found.findings
    assert list(zip(table["kind"], table["columns"], strict=True)) == [
        ("data", ("empty",)),
        ("learner_failed", ()),
    ]
    assert said == list(table["message"]) and said[0] in found.verdict
    # An error's own text can quote rows, so only the warning has it.
    assert "failed and was dropped" in found.verdict and "out of luck" not in found.verdict
    assert "cannot support" not in found.verdict


@pytest.mark.parametrize("learner", [orthocate.TLearner(), orthocate.MultiArmLearner(0)])
def test_findings_outlive_the_rows(learner, tmp_path):
    with pytest.warns(DataWarning, match="no values"):
        learner.set_params(library=["glm"]).fit(d.X.assign(empty=np.nan), d.y, treatment=d.a)
    orthocate.save(learner, tmp_path / "model", include_data=False)
    assert list(orthocate.load(tmp_path / "model").findings_["kind"]) == ["data"]
