import re

import numpy as np
import pandas as pd
import pytest

from orthocate import (
    DRLearner,
    RLearner,
    SurvivalLearner,
    TransportLearner,
    WeightedLearner,
    learn_policy,
)
from orthocate._inference.rules import value as rules
from superlearn.learners import GLMClassifier
from tests.helpers import linear
from tests.orthocate.inference.rules.clinic import DATA, assert_right, clinic, fit


@pytest.fixture(scope="module")
def model():
    return fit()


@pytest.fixture(scope="module")
def policy(model):
    return learn_policy(model, higher_is_better=True)


def follow(text, X):
    """What a reader of the printed rule would do with each row."""
    decisions = np.full(len(X), -1)
    for action, rule in re.findall(r"  (Treat|Do not treat) if (.*)  \(", text):
        meets = np.ones(len(X), dtype=bool)
        for condition in re.split(r" and (?=\w+ is)", rule):
            name, words = condition.split(" is ")
            column = X[name]
            holds = column.notna() & (words != "missing")
            if "above" in words:
                holds &= column > float(re.search(r"above (\S+)", words)[1])
            if "at most" in words:
                holds &= column <= float(re.search(r"at most (\S+)", words)[1])
            if '"' in words:
                holds &= column.isin(re.findall(r'"(\w+)"', words))
            if "missing" in words and "not missing" not in words:
                holds |= column.isna()
            meets &= ~holds if "level but" in words else holds
        assert (decisions[meets] == -1).all()
        decisions[meets] = action == "Treat"
    return decisions


@pytest.mark.parametrize("seed", range(3))
def test_the_printed_rule_is_the_one_that_predict_applies(seed):
    data, fresh = clinic(500, seed), clinic(5000, 9)
    for rows in (data, fresh):
        rows.X.loc[::5, "dose"] = np.nan
        rows.X.loc[::7, "ward"] = None
    noise = data.rng.normal(size=500)
    policy = learn_policy(fit(data, y=noise), higher_is_better=True, max_depth=3)
    assert (follow(str(policy), fresh.X) == policy.predict(fresh.X)).all()
    assert min(leaf.share for leaf in policy.tree.leaves()) >= 25 / 500
    assert not policy.verdict.startswith("This rule beats")


def test_missing_values_go_where_the_rule_says(policy):
    side = re.search(r"age as (above|at most) 49", str(policy))[1]
    rows = pd.DataFrame({"age": [np.nan, 60 if side == "above" else 40], "ward": "east"})
    assert len(set(policy.predict(rows))) == 1
    lacking = DATA.rng.uniform(size=2000) < 0.3
    X, y = DATA.X.assign(age=DATA.X["age"].mask(lacking)), DATA.a * (2.0 * lacking - 1) + DATA.y / 9
    found = learn_policy(fit(X=X, y=y), higher_is_better=True, max_depth=1)
    assert "Treat if age is missing" in str(found)
    assert (found.predict(X) == lacking).all()


def test_neither_units_nor_the_outcomes_direction_change_the_rule(model):
    X = DATA.X.assign(age=DATA.X["age"] * 365.25 - 7, dose=DATA.X["dose"] / 3e4)
    ours = learn_policy(model, higher_is_better=True, cost=0.2, budget=0.3)
    other = learn_policy(fit(X=X, y=5 - 1e3 * DATA.y), higher_is_better=False, cost=200, budget=0.3)
    assert (ours.predict(DATA.X) == other.predict(X)).all()
    columns = ["value", "lower", "upper"]
    np.testing.assert_allclose(other.value[columns], 1e3 * ours.value[columns], rtol=1e-5)


def test_a_cost_counts_against_treating_and_a_blanket_rule_has_the_average_effect(model):
    costly = learn_policy(model, higher_is_better=True, cost=0.4)
    assert_right(costly, DATA.effect > 0, gains=(0.3, 0.7))
    for sign in (1, -1):
        nobody = learn_policy(model, higher_is_better=sign > 0, cost=9)
        average = model.average_effect()
        assert str(nobody).startswith("Treat nobody.") and not nobody.predict(DATA.X).any()
        assert nobody.value["value"].tolist() == pytest.approx([0, 9 - sign * average.value])
        assert nobody.value["std_error"].tolist() == pytest.approx([0, average.std_error])


@pytest.mark.parametrize("budget", [0, 0.03, 0.2, 1])
def test_the_budget_bounds_the_weighted_share_of_rows_whatever_the_population(budget):
    weight = np.where(DATA.effect > 0, 3.0, 1.0)
    model = fit(DATA, RLearner, sample_weight=weight)
    chosen = learn_policy(model, higher_is_better=True, budget=budget).predict(DATA.X)
    assert 0.7 * min(budget, 0.75) <= np.average(chosen, weights=weight) <= budget


def test_sample_weights_choose_the_rule_and_its_value():
    counted = np.arange(2000) % 2 == 0
    y = np.where(counted, DATA.y, DATA.y - 3 * DATA.a * DATA.effect)
    model = fit(y=y, sample_weight=np.where(counted, 1, 0.001 * (np.arange(2000) % 4 == 1)))
    assert_right(learn_policy(model, higher_is_better=True), DATA.effect > 0)


def test_no_group_values_a_rule_that_it_helped_to_choose(monkeypatch):
    """Copies of a row would vouch for the noise that it put into the rule."""
    data, copies = clinic(140, 3), np.repeat(np.arange(140), 10)
    y = data.rng.normal(size=140)
    model = linear(DRLearner).fit(
        data.X.iloc[copies].reset_index(drop=True),
        y[copies],
        treatment=data.a[copies],
        groups=copies,
    )
    choose, doses = rules._choose_tree, []
    monkeypatch.setattr(
        rules, "_choose_tree", lambda p, goal: doses.append(p.values[:, 2]) or choose(p, goal)
    )
    value = learn_policy(model, higher_is_better=True).value
    assert [len(seen) for seen in doses] == [1400, *range(400, 1400, 200)]
    assert all((np.unique(seen, return_counts=True)[1] == 10).all() for seen in doses)
    assert (value["lower"] < 0).all() and (value["std_error"] > 0.08).all()


def test_intervals_cover_the_zero_gain_of_rules_that_follow_noise():
    z = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X, a = rng.integers(8, size=(400, 3)), rng.integers(2, size=400)
        model = linear(DRLearner).fit(X, rng.normal(size=400), treatment=a, propensity=0.5)
        value = learn_policy(model, higher_is_better=True).value
        z.append(value["value"] / value["std_error"])
    assert abs(np.mean(z)) < 0.3 and 0.75 < np.std(z) < 1.25


@pytest.mark.parametrize("weight", ["overlap", "treated", "controls", "trimmed"])
def test_every_weight_finds_the_rule(weight):
    policy = learn_policy(fit(DATA, WeightedLearner, weight), higher_is_better=True)
    assert_right(policy, DATA.effect > 0)
    assert f"{weight} weights" in str(policy)


def test_survival():
    rng = np.random.default_rng(5)
    time, lost = rng.exponential(np.exp(1.5 * DATA.a * DATA.effect)), rng.exponential(4, 2000)
    model = linear(SurvivalLearner, 1, outcome_model=GLMClassifier(), n_intervals=3)
    model.fit(DATA.X, np.minimum(time, lost), treatment=DATA.a, event=time <= lost)
    better, same, worse = np.exp(-np.exp([-1.5, 0, 1.5]))
    gains = (better - same) / 2, (same - worse) / 2
    assert_right(learn_policy(model, higher_is_better=True), DATA.effect > 0, gains=gains)


def test_a_transported_rule_and_its_budget_are_for_the_non_participants():
    data = clinic(4000, 6)
    outside = data.rng.uniform(size=4000) < np.where(data.X["ward"] == "east", 0.7, 0.3)
    y = np.where(outside, np.nan, data.y)
    model = linear(TransportLearner).fit(data.X, y, treatment=data.a, trial=~outside)
    assert_right(learn_policy(model, higher_is_better=True), data.effect > 0, data.X)
    limited = learn_policy(model, higher_is_better=True, budget=0.2)
    assert 0.15 < limited.predict(data.X[outside]).mean() == pytest.approx(limited.share_treated)
    assert limited.share_treated <= 0.2
