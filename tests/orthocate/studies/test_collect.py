"""A study's record holds what its learner answers when asked directly."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from orthocate import learn_policy, run_study
from orthocate._studies.collect import STEPS_PER_PAIR, _as_notes, _subgroups_of, collect
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Finding, announce, gather
from tests.helpers import study

d = study(600)
QUICK = {"library": ["glm"], "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
FRAME = d.X.assign(drug=d.a, pain=d.y)


def run(frame=FRAME, **settings):
    found = run_study(frame, outcome="pain", treatment="drug", **QUICK | settings)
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
    assert_frame_equal(pair.policy.value, learn_policy(learner, higher_is_better=False).value)
    assert pair.sensitivity.robustness_value == learner.sensitivity().robustness_value
    assert pair.effective_sizes == learner.weight_summary()["effective_size"].tolist()
    assert (results.kind, results.control, results.folds, results.wilson) == ("mean", 0, 3, False)
    assert results.ratios is results.curves is results.horizon is None
    assert pair.subgroups.loc["v", "rows"].tolist() == [200, 200, 200]


def test_each_pair_begins_as_many_steps_as_the_progress_bar_expects(plain):
    learner, results = plain
    steps = []
    collect(learner, (0, 1), results.question, results.settings, [], steps.append)
    assert len(steps) == STEPS_PER_PAIR


def test_a_record_survives_pickling_and_knows_its_findings(plain):
    finding = Finding("overlap", "undermines", ".")
    results = pickle.loads(pickle.dumps(replace(plain[1], findings=[finding])))
    assert results.withheld == [finding] and replace(results, accepted=("overlap",)).withheld == []
    assert results.has("data", "overlap") and not results.has("data")


def test_a_trial_of_a_risk_has_ratios_and_neither_sensitivity_nor_an_unasked_rule():
    learner, results = run(FRAME.assign(pain=d.y > 0), propensity=d.propensity, randomised=True)
    assert (results.kind, results.wilson) == ("risk", True)
    assert results.ratios.loc[1, "upper"] == learner.average_effect(scale="ratio").upper
    assert results.pairs[0].sensitivity is results.pairs[0].policy is None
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


@pytest.mark.parametrize("n_named", [0, 8, 9])
def test_subgroups_are_by_up_to_eight_named_modifiers_or_else_the_clearest_four(n_named):
    names = list("abcdefghi")[: n_named or 5]
    flags = np.random.default_rng(0).integers(2, size=(600, len(names)))
    frame = pd.DataFrame(flags, columns=names).assign(drug=d.a, pain=d.y)
    [pair] = run(frame, modifiers=names if n_named else None)[1].pairs
    expected = names if n_named == 8 else list(pair.modifiers.index[:4])
    assert list(pair.subgroups.index.unique(level=0)) == expected


def test_every_modifier_that_the_test_names_gets_subgroups():
    flags = np.random.default_rng(0).integers(2, size=(600, 9))
    frame = pd.DataFrame(flags, columns=list("abcdefghi"))
    [pair] = run(frame.assign(drug=d.a, pain=d.y + 4 * d.a * flags[:, 3:].sum(axis=1)))[1].pairs
    assert set(pair.subgroups.index.unique(level=0)) == set("defghi")


@pytest.mark.parametrize(
    ("values", "sizes"),
    [
        (np.arange(1.0, 7), {"up to 2": 2, "over 2, to 4": 2, "over 4": 2}),
        (np.arange(1.0, 7) * 500, {"up to 1,000": 2, "over 1,000, to 2,000": 2, "over 2,000": 2}),
        (np.arange(1.0, 7) * 2e4, {"up to 40,000": 2, "over 40,000, to 80,000": 2}),
        ([0.0] * 20 + [1, 2, 3, 4, 5], {"up to 0": 20, "over 0": 5}),
        ([9.0] * 20 + [1, 2, 3, 4, 5], {"up to 5": 5, "over 5": 20}),
        (5000 + np.arange(6) / 8, {"up to 5000.125": 2, "over 5000.375": 2}),
        (np.arange(5.0), dict.fromkeys(range(5), 1)),
        (list("abcdefghij"), dict.fromkeys("abcdefghij", 1)),
        ([1.0, 1, np.nan], {1: 2}),
    ],
)
def test_a_number_is_cut_in_thirds_unless_it_has_few_values(values, sizes):
    assert _subgroups_of(pd.Series(values)).value_counts().to_dict().items() >= sizes.items()


@pytest.mark.parametrize("values", [[1.0, 1.0], list("abcdefghijk")])
def test_a_constant_or_eleven_levels_give_no_subgroups(values):
    assert _subgroups_of(pd.Series(values)) is None


def test_too_little_evidence_in_a_subgroup_is_a_note_and_other_findings_stay_as_they_are():
    other = Finding("data", "caution", "Odd.", category=None)
    thin = Finding("no_interval", "caution", "Thin.", category=OverlapWarning)
    wild = Finding("out_of_range", "undermines", "Wild.", category=OverlapWarning)
    with gather() as found, _as_notes():
        announce([other, thin, wild])
    assert [(item.severity, item.cause) for item in found] == [
        ("caution", "Odd."),
        ("note", "Thin."),
        ("note", "Wild. It is not the overall effect."),
    ]
