"""A study's record holds what its learner answers when asked directly."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from orthocate import learn_policy
from orthocate._studies.collect import _as_notes
from orthocate.exceptions import OverlapWarning
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Finding
from tests.helpers import run_on_all, study

pytestmark = pytest.mark.usefixtures("coarse_curves")

d = study(600)
QUICK = {"library": ["glm"], "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
FRAME = d.X.assign(drug=d.a, pain=d.y)


def run(frame=FRAME, **settings):
    found = run_on_all(frame, outcome="pain", treatment="drug", **QUICK | settings)
    return found.learner, found._results


@pytest.fixture(scope="module")
def plain():
    return run(higher_is_better=False, cv=3)


def test_the_record_has_the_learners_own_answers(plain):
    learner, results = plain
    [pair] = results.pairs
    assert_allclose(results.effects.loc[1], list(vars(learner.average_effect()).values()))
    assert_allclose(results.arm_means, learner.arm_means())
    assert pair.p_variation == learner.heterogeneity_test().p_value
    assert_frame_equal(results.policy.value, learn_policy(learner, higher_is_better=False).value)
    assert pair.sensitivity.robustness_value == learner.sensitivity().robustness_value
    assert pair.effective_sizes == learner.weight_summary()["effective_size"].tolist()
    assert (results.kind, results.control, results.folds, results.wilson) == ("mean", 0, 3, False)
    assert results.ratios is results.curves is results.horizon is None
    assert (
        pair.subgroups.loc["v", ["rows_treated", "rows_untreated"]].sum(axis=1).tolist()
        == [
            pytest.approx(200, abs=2)  # the cuts are rounded
        ]
        * 3
    )


def test_the_progress_bar_ends_when_the_study_does(capsys):
    run(verbose=True)
    assert "100%" in capsys.readouterr().err.splitlines()[-1]


def test_a_record_survives_pickling_and_knows_its_findings(plain):
    finding = Finding("overlap", "undermines", ".")
    results = pickle.loads(pickle.dumps(replace(plain[1], findings=[finding])))
    assert results.withheld == [finding] and replace(results, accepted=("overlap",)).withheld == []
    assert results.has("data", "overlap") and not results.has("data")


def test_a_trial_of_a_risk_has_ratios_and_neither_sensitivity_nor_an_unasked_rule():
    learner, results = run(FRAME.assign(pain=d.y > 0), propensity=d.propensity, randomised=True)
    assert (results.kind, results.wilson) == ("risk", True)
    assert results.ratios.loc[1, "upper"] == learner.average_effect(scale="ratio").upper
    assert results.pairs[0].sensitivity is results.policy is None
    assert results.settings["propensity"] == "one per row"


def test_three_arms_are_each_compared_with_the_control():
    arm = np.array(["b", "a", "c"])[np.arange(600) % 3]
    frame = d.X[["z"]].assign(drug=arm, pain=d.X["w"] + 2 * (arm == "c") - (arm == "a"))
    results = run(frame, control="b")[1]
    assert [pair.arm for pair in results.pairs] == ["a", "c"]
    assert results.effects["value"].to_dict() == pytest.approx({"a": -1, "c": 2}, abs=0.2)
    assert list(results.arms.index) == ["b", "a", "c"]


def test_a_restricted_mean_has_curves_and_no_ratio():
    frame = d.X[["z"]].assign(drug=d.a, pain=np.exp(d.y / 2), died=np.arange(600) % 4 > 0)
    results = run(frame, event="died", horizon=2, n_intervals=2, estimand="rmst")[1]
    assert (results.kind, results.horizon, results.ratios) == ("rmst", 2, None)
    assert results.curves["value"].between(0, 1).all()


def test_people_get_intervals_only_where_the_effect_is_shown_to_vary():
    constant = d.y - d.a * d.effect
    pairs = [run(FRAME.assign(pain=constant + k * d.a * d.X["z"]))[1].pairs[0] for k in (0, 2)]
    assert pairs[0].profiles is None and len(pairs[1].profiles) == 150


def test_the_flow_counts_the_rows_that_were_left_out_and_the_censored():
    frame = FRAME.assign(drug=np.where(d.a, "yes", "no"), pain=np.arange(600) % 4 + 1.0)
    frame = frame.assign(died=np.arange(600) % 3 > 0, w8=1.0 * (np.arange(600) >= 24))
    frame.loc[588:, "drug"] = " "
    frame = frame.reindex(range(602))
    with pytest.warns(DataWarning, match="blank"):
        results = run(frame, control="no", event="died", horizon=3, sample_weight="w8")[1]
    reasons = {"held nothing": 2, "had a blank treatment": 12, "had a weight of zero": 24}
    assert results.flow.dropped == reasons and results.arms["rows"].sum() == 564
    kept = frame[24:588]
    lost = (kept["died"] == 0) & (kept["pain"] < 3)
    assert results.flow.censored == lost.groupby(kept["drug"]).sum().tolist()


def test_too_little_evidence_in_a_subgroup_is_a_note_and_other_findings_stay_as_they_are():
    other = Finding("data", "caution", "Odd.", category=None)
    thin = Finding("no_interval", "caution", "Thin.", category=OverlapWarning)
    wild = Finding("out_of_range", "undermines", "Wild.", category=OverlapWarning)
    found = _as_notes([other, thin, wild])
    assert [(item.severity, item.cause) for item in found] == [
        ("caution", "Odd."),
        ("note", "Thin."),
        ("note", "Wild. It is not the overall effect."),
    ]
