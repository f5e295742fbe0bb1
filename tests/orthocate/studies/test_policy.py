import pickle

import numpy as np
import pandas as pd
import pytest

from orthocate import (
    DRLearner,
    IPWLearner,
    MultiArmLearner,
    PotentialOutcomeLearner,
    RLearner,
    TLearner,
    learn_policy,
    load,
    save,
)
from orthocate._inference.rules.branches import Branch
from orthocate._inference.rules.value import Limits
from orthocate._studies import policy as module
from orthocate._studies import policy_text
from orthocate.plots import plot_policy
from superlearn.learners import GLMClassifier
from tests.helpers import linear
from tests.orthocate.inference.rules.clinic import DATA, assert_right, clinic, fit


@pytest.fixture(scope="module")
def model():
    return fit()


@pytest.fixture(scope="module")
def policy(model):
    return learn_policy(model, higher_is_better=True)


SPLIT = Branch((), 1.0, branches=(Branch(("a",), 0.5, True), Branch(("b",), 0.5, False)))
NOBODY, EVERYONE = Branch((), 1.0, treat=False), Branch((), 1.0, treat=True)
BETTER, UNCLEAR, WORSE, UNKNOWN = (
    (0.2, 0.1, 0.3),
    (0, -0.1, 0.1),
    (-0.2, -0.3, -0.1),
    (1, np.nan, np.nan),
)
ITSELF = (0, 0, 0)
UNPROVEN = "There is no clear evidence that this rule beats"


@pytest.mark.parametrize(
    ("tree", "budget", "gains", "verdict"),
    [
        (SPLIT, None, [BETTER, BETTER], "This rule beats nobody and everyone."),
        (SPLIT, 1, [BETTER, UNCLEAR], f"{UNPROVEN} everyone."),
        (SPLIT, None, [UNKNOWN, UNCLEAR], f"{UNPROVEN} nobody or everyone."),
        (SPLIT, None, [BETTER, WORSE], "Do not use this rule: everyone does better."),
        (
            SPLIT,
            0.5,
            [BETTER, WORSE],
            "This rule beats nobody. Choosing as many at random might do so too.",
        ),
        (EVERYONE, None, [BETTER, ITSELF], "This rule beats nobody."),
        (NOBODY, None, [ITSELF, BETTER], "This rule beats everyone."),
        (NOBODY, 0.5, [ITSELF, WORSE], ""),
    ],
)
def test_the_verdict_compares_the_rule_with_the_rivals_that_are_allowed(
    tree, budget, gains, verdict
):
    value = pd.DataFrame(gains, ["nobody", "everyone"], ["value", "lower", "upper"])
    value["std_error"] = (value["upper"] - value["lower"]) / 4
    assert policy_text.verdict(value, tree, budget) == verdict


def test_the_arguments_become_the_goal_with_no_cost_or_budget_and_depth_two_by_default(
    model, monkeypatch
):
    seen, value = [], learn_policy(model, higher_is_better=True, max_depth=0).value

    def spy(choice, modifiers, limits, level):
        seen.append((choice.sign, choice.costs[0].tolist(), limits, level))
        return (1, value), []

    monkeypatch.setattr(module, "learn_rule", spy)
    learn_policy(model, higher_is_better=True)
    learn_policy(model, higher_is_better=False, cost=0.5, budget=1, max_depth=0, level=0.9)
    learn_policy(model, higher_is_better=True, budget=0)
    assert seen == [
        (1, [0, 0], Limits(2, None), 0.95),
        (-1, [0, 0.5], Limits(0, 1), 0.9),
        (1, [0, 0], Limits(2, 0), 0.95),
    ]


def test_the_text_lists_treated_leaves_first_and_says_what_is_counted(policy):
    lines = str(policy).splitlines()
    assert lines[0] == f"Treat {policy.share_treated:.1%} of the rows:"
    assert [line.split(" if ")[0].strip() for line in lines[1:5]] == ["Treat"] * 2 + [
        "Do not treat"
    ] * 2
    assert lines[5].startswith("Where missing, count")
    assert lines[7] == (
        "Gain per person (higher is better), with 95% intervals, from rows that did not choose "
        "the rule:"
    )
    settings = {"higher_is_better": False, "cost": 9, "budget": 0.25, "level": 0.9}
    lines = str(learn_policy(fit(DATA, RLearner), **settings)).splitlines()
    assert lines[:4] == [
        "Treat nobody, within a budget of 25%.",
        "",
        "Gain per person (lower is better; net of a cost of 9; overlap weights), "
        "with 90% intervals:",
        "  over treating nobody: 0",
    ]
    assert len(lines) == 5 and lines[4].startswith("  over treating everyone: 9")


def test_long_notes_and_headings_are_wrapped_at_a_hundred_characters(model, policy):
    record = module.record_of(model)
    notes = policy_text.notes(record, ["age as above 49"] * 20, all_arms=False)
    heading = policy_text.value_lines(
        policy.value, policy.tree, record, sign=1, cost="a cost of 0.123", level=0.95, budget=None
    )
    assert all(90 < max(map(len, lines)) <= 100 for lines in (notes, heading))


def test_an_interaction_that_no_single_split_shows_is_found_and_put_in_words(policy):
    assert_right(policy, DATA.effect > 0)
    assert list(policy.value.index) == ["treating nobody", "treating everyone"]
    assert policy.share_treated == pytest.approx(policy.predict(DATA.X).mean())
    for words in ("age is above 49", 'ward is "east" or "south"', "This rule beats treating"):
        assert words in str(policy)


def test_a_rule_that_follows_noise_to_its_cost_is_called_worse():
    rng = np.random.default_rng(7)
    X, a = rng.normal(size=(1500, 6)), rng.integers(2, size=1500)
    model = linear(DRLearner).fit(X, rng.normal(size=1500), treatment=a)
    policy = learn_policy(model, higher_is_better=True, cost=0.2, level=0.5)
    assert policy.share_treated > 0
    assert policy.verdict == "Do not use this rule: treating nobody does better."


def test_missing_outcomes_and_a_pair_of_several_arms():
    data = clinic(4000, 4)
    arm = np.where(data.rng.uniform(size=4000) < 0.3, "other", np.where(data.a, "new", "old"))
    y = np.where(
        data.rng.uniform(size=4000) < 0.1 + 0.2 * data.a, np.nan, data.y + 5 * (arm == "other")
    )
    model = linear(MultiArmLearner, "other", missing_outcome="adjust")
    model.set_params(observation_model=GLMClassifier()).fit(data.X, y, treatment=arm)
    policy = learn_policy(model.contrast("new", "old"), higher_is_better=True)
    assert_right(policy, data.effect > 0, data.X)
    assert 'give "new" rather than "old"' in str(policy)
    assert str(learn_policy(model, higher_is_better=True)).startswith('Give everyone "other".')


def test_a_policy_is_repeatable_pickles_small_and_reads_any_container(model, policy):
    stored = pickle.dumps(policy)
    assert len(stored) < 5000
    assert str(pickle.loads(stored)) == str(learn_policy(model, higher_is_better=True))
    expected = policy.predict(DATA.X)
    for X in (DATA.X[["ward", "age"]], DATA.X.to_numpy(), DATA.X.to_dict("list")):
        np.testing.assert_array_equal(pickle.loads(stored).predict(X), expected)


def test_only_the_modifiers_are_asked_about():
    model = linear(DRLearner, modifiers=["dose", "age"]).fit(DATA.X, DATA.y, treatment=DATA.a)
    assert "ward" not in str(learn_policy(model, higher_is_better=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"higher_is_better": "yes"}, "higher_is_better"),
        ({"cost": -1}, "direction"),
        ({"cost": np.inf}, "direction"),
        ({"cost": "1"}, "one number"),
        ({"budget": -0.1}, "from 0 to 1"),
        ({"budget": 1.1}, "from 0 to 1"),
        ({"max_depth": -1}, "at least 0"),
        ({"budget": 20}, "such as 0.2"),
        ({"max_depth": 1.5}, "whole number"),
        ({"level": 95}, "such as 0.95"),
    ],
)
def test_bad_arguments_are_refused(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        learn_policy(model, **{"higher_is_better": True} | arguments)


def test_learners_without_the_score_of_an_effect_are_refused():
    for learner, message in [
        (fit(DATA, TLearner), "no orthogonal score"),
        (fit(DATA, IPWLearner), "no orthogonal score"),
        (fit(DATA, PotentialOutcomeLearner, 1), "one arm's mean"),
        (DRLearner(), "not fitted"),
        ("DRLearner", "one of orthocate's fitted learners"),
    ]:
        with pytest.raises(ValueError, match=message):
            learn_policy(learner, higher_is_better=True)
    known = fit(DATA, IPWLearner, propensity=DATA.propensity)
    assert_right(learn_policy(known, higher_is_better=True), DATA.effect > 0)


def test_the_plot_shows_each_condition_and_leaf(model, policy, close_figures):
    texts = [text.get_text() for text in plot_policy(policy).texts]
    assert len(texts) == 10 and "age is above 49" in texts
    assert sum(text.startswith("Treat") for text in texts) == 2
    blanket = plot_policy(learn_policy(model, higher_is_better=True, cost=9))
    assert [text.get_text() for text in blanket.texts] == ["Do not treat\n100.0%"]


def test_a_cost_for_each_person_is_a_column_or_its_name():
    X = DATA.X.assign(price=np.where(DATA.X["age"] > 59, 3.0, 0.1))
    model = fit(X=X, y=DATA.y + DATA.a * (1 - DATA.effect))  # the effect is 1 for all
    named, given = (
        learn_policy(model, higher_is_better=True, cost=cost) for cost in ("price", X["price"])
    )
    assert_right(named, X["age"] <= 59, X, gains=(0.75 * 0.9, 0.25 * 2))
    assert named.value.equals(given.value)
    assert "net of a cost given by price" in str(named)
    for cost, message in [(-X["price"], "negative"), (X["price"][::-1], "index"), ("ward", "cost")]:
        with pytest.raises(ValueError, match=message):
            learn_policy(model, higher_is_better=True, cost=cost)


def test_a_budget_that_no_group_fits_goes_by_lot_within_the_best(close_figures):
    y = DATA.y + DATA.a * (1 + (DATA.X["ward"] == "west") - DATA.effect)
    model = linear(DRLearner, modifiers=["ward"]).fit(DATA.X, y, treatment=DATA.a)
    policy = learn_policy(model, higher_is_better=True, budget=0.1)
    chance = 0.1 / np.mean(DATA.X["ward"] == "west")
    assert f'Treat {100 * chance:.3g}% by lot if ward is "west"' in str(policy)
    assert policy.share_treated == pytest.approx(0.1)
    assert DATA.X["ward"][policy.predict(DATA.X) == 1].tolist() == ["west"] * 200
    assert policy.value["lower"].iloc[0] < 0.1 * 2 < policy.value["upper"].iloc[0]
    assert any("lot" in text.get_text() for text in plot_policy(policy).texts)


def test_results_that_hold_no_rows_are_saved_whole_without_data(model, policy, tmp_path):
    results = [policy, model.average_effect(), model.sensitivity(), model.heterogeneity_test()]
    for result in results:
        save(result, tmp_path / "result", include_data=False)
        assert repr(load(tmp_path / "result")) == repr(result)
