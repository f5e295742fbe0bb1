import pickle

import numpy as np
import pytest

from orthocate import (
    DRLearner,
    IPWLearner,
    MultiArmLearner,
    PotentialOutcomeLearner,
    TLearner,
    learn_policy,
)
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
    with pytest.raises(ValueError, match=r"contrast\(arm\)"):
        learn_policy(model, higher_is_better=True)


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
