import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orthocate import (
    DRLearner,
    RLearner,
    SurvivalLearner,
    TransportLearner,
    WeightedLearner,
    learn_policy,
)
from orthocate._fitting.record import Predictor
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.projections import average as average_of
from orthocate._inference.rules import value as rules
from orthocate._inference.rules.gains import Choice
from orthocate._inference.rules.value import Limits, learn_rule
from orthocate._learners.base import adopt
from superlearn.learners import GLMClassifier
from tests.helpers import linear, told, warns
from tests.orthocate.inference.rules.clinic import DATA, assert_right, clinic, fit
from tests.orthocate.inference.variation.stand_ins import record, trial

average_of = told(average_of)
learn_rule = told(learn_rule)


@pytest.fixture(scope="module")
def model():
    return fit()


@pytest.fixture(scope="module")
def policy(model):
    return learn_policy(model, higher_is_better=True)


PLAIN = Limits(depth=1)


def choice(fitted, sign=1, cost=0.0):
    return Choice([fitted], sign, np.tile([0, cost], (len(fitted.rows), 1)))


def problem_of(fitted):
    return rules._tree_problem(choice(fitted), fitted.rows.table, fitted.rows.weight > 0)


def n_treated(problem, budget=None):
    return problem.size_treated(rules._choose_tree(problem, Limits(1, budget)))


def mean_gain(fitted, change, sign=1, cost=0.0):
    return choice(fitted, sign, cost).mean_gain(np.outer(change, [-1, 1]))


def with_scores(X, psi, a=None):
    a = np.arange(len(psi)) % 2 if a is None else a
    return record(X, psi * (a - 0.5), a)


@pytest.mark.parametrize(
    ("n_rows", "budget", "least"),
    [(200, None, 25), (2000, None, 40), (2000, 0.5, 40), (2000, 0.03, 30)],
)
def test_a_leaf_has_25_rows_and_2_percent_or_half_the_budget(n_rows, budget, least):
    """The first ten rows gain much, and every further one in their leaf loses a little."""
    position = np.arange(n_rows)
    X = np.minimum(position, 60)[:, None]
    problem = problem_of(with_scores(X, np.where(position < 10, 50, -1 - position / 1e4)))
    assert n_treated(problem, budget) == least


@pytest.mark.parametrize("arm", [0, 1])
def test_a_leaf_has_five_rows_of_each_arm(arm):
    position = np.arange(100)
    a = np.where(position < 30, arm, (position + arm + 1) % 2)  # the other's fifth is row 38
    psi = np.where(position < 10, 50, -1 - position / 1e4)
    problem = problem_of(with_scores(np.minimum(position, 60)[:, None], psi, a))
    assert n_treated(problem) == 39


def test_a_tree_may_use_all_of_the_budget_and_no_more():
    problem = problem_of(with_scores(np.arange(100)[:, None] // 2, np.linspace(2, 1, 100)))
    for budget, count in ((0.58, 58), (0.5799, 56)):  # 0.58 * 100 is below 58 in floating point
        assert n_treated(problem, budget) == count


@pytest.mark.parametrize(("n_columns", "quantiles"), [(1, 64), (50, 30), (200, 10)])
def test_the_numeric_columns_share_1500_bins_with_10_to_64_each(n_columns, quantiles):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(128, n_columns))).rename(columns=str)
    X["text"] = rng.choice(["a", "b", "c"], 128)
    *numbers, text = problem_of(with_scores(X, rng.normal(size=128))).bins
    assert {len(bins.thresholds) + 1 for bins in numbers} == {quantiles} and text.count == 3


def test_the_parts_have_the_arms_evenly():
    a = (np.arange(140) < 14) * 1
    parts = rules._draw_parts(
        choice(with_scores(np.sin(np.arange(140))[:, None], np.arange(140), a)), a >= 0
    )
    assert np.bincount(parts[:14]).tolist() == [2] * 7 and np.bincount(parts).tolist() == [20] * 7


@pytest.mark.parametrize(("count", "first_valued"), [(7, 2), (4, 1), (2, 1)])
def test_each_part_is_decided_by_the_parts_before_it(count, first_valued):
    """Each part outweighs all before it with the opposite sign, so the earlier ones are wrong."""
    parts = np.repeat(np.arange(count), 10)
    problem = problem_of(with_scores(np.sin(np.arange(len(parts)))[:, None], (-3.0) ** parts))
    found = rules._sequential_chances(problem, Limits(depth=0), parts)[:, 1]
    assert_allclose(found, np.where(parts < first_valued, np.nan, parts % 2))


def test_the_value_is_the_weighted_mean_gain_of_the_rows_that_are_valued():
    fitted = trial(700, "overlap", weighted=True)
    score, weight = fitted.score, fitted.rows.weight
    change = np.resize([1, 1, 0, -1, -1, 0, np.nan], 700)
    at = ~np.isnan(change)
    gain = (weight * change * (-score.psi - 0.2 * score.curvature))[at]
    mass = (weight * score.curvature)[at]
    value, found = gain.sum() / mass.sum(), mean_gain(fitted, change, -1, 0.2)
    assert found.value[0] == pytest.approx(value)
    error = np.linalg.norm(gain - value * mass) / mass.sum()
    assert found.error[0] == pytest.approx(error, rel=0.005)


def test_the_working_variance_is_the_scores_where_the_rules_differ_plus_the_average_squared(
    monkeypatch,
):
    fitted, seen = trial(40, "overlap", weighted=True), []
    monkeypatch.setattr(sandwich, "mean", seen.append)
    change, own = np.repeat([1.0, 0], 20), rules.Evidence.of(fitted).noise
    mean_gain(fitted, change)
    mean_gain(fitted, np.ones(40))
    weight, rho = fitted.rows.weight, fitted.score.curvature
    average = np.average(change * fitted.score.pseudo_outcome, weights=weight * rho)
    assert_allclose(seen[0].noise, change * own + (rho * average) ** 2)
    assert_allclose(seen[1].noise, own)


@pytest.mark.parametrize(("n_rows", "has_interval"), [(3, False), (4, True)])
def test_an_interval_needs_two_rows_of_each_arm_on_which_the_rules_differ(n_rows, has_interval):
    found = mean_gain(trial(40), (np.arange(40) < n_rows) * 1.0)
    assert np.isfinite(found.error[0]) == has_interval


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    ("sign", "cost", "treats"), [(1, 0.1, True), (1, 2, False), (-1, 0.1, False)]
)
def test_a_rule_without_a_split_has_the_average_effects_interval(binary, sign, cost, treats):
    fitted = trial(80, binary=binary)
    tree, value = learn_rule(choice(fitted, sign, cost), fitted.rows.table, Limits(0), 0.9)
    average, (itself, other) = average_of(fitted, 0.9), value.to_numpy()[:: -1 if treats else 1]
    gains = (sign * np.array([average.value, average.lower, average.upper]) - cost) * (
        2 * treats - 1
    )
    assert tree == treats and itself.tolist() == [0, 0, 0, 0, 1]
    assert_allclose(other[:4], [gains[0], average.std_error, *sorted(gains[1:])])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cost_at_the_limit_of_a_risk_difference_has_the_levels_p_value(sign):
    fitted = trial(80, binary=True)
    if sign < 0:
        fitted = record(fitted.rows.table.values, 1 - fitted.rows.y, fitted.rows.treatment)
    average = average_of(fitted, 0.9)
    cost = max(sign * average.lower, sign * average.upper)
    value = learn_rule(choice(fitted, sign, cost), fitted.rows.table, Limits(0), 0.9)[1]
    assert value.loc[1, "p_value"] == pytest.approx(0.1, abs=1e-3)


def test_a_gain_without_an_interval_and_an_impossible_average_are_announced():
    X, a = np.sin(np.arange(30))[:, None], (np.arange(30) == 0) * 1
    fitted = record(X, np.cos(np.arange(30)), a, propensity=0.001)
    learner = adopt(
        DRLearner(), replace(fitted, predictor=Predictor(None, *[fitted.rows.table.schema] * 2))
    )
    with warns(Warning) as caught:
        learn_policy(learner, higher_is_better=True)
    impossible, thin = (str(warning.message) for warning in caught)
    assert "outside the possible range" in impossible and "['gain over treating nobody']" in thin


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


@pytest.mark.slow
def test_intervals_cover_the_zero_gain_of_rules_that_follow_noise():
    z = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X, a = rng.integers(8, size=(400, 3)), rng.integers(2, size=400)
        model = linear(DRLearner).fit(X, rng.normal(size=400), treatment=a, propensity=0.5)
        value = learn_policy(model, higher_is_better=True).value
        z.append(value["value"] / value["std_error"])
    assert abs(np.mean(z)) < 0.3 and 0.75 < np.std(z) < 1.25


@pytest.mark.slow
def test_the_interval_holds_the_gain_of_the_printed_rule_which_earlier_rules_fall_short_of():
    held, grid = [], np.array(list(product(range(8), repeat=3)))
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X, a = rng.integers(8, size=(500, 3)), rng.integers(2, size=500)
        y = (a - 0.5) * 0.4 * np.sign((X[:, 0] - 3.5) * (X[:, 1] - 3.5)) + rng.normal(size=500)
        model = linear(DRLearner).fit(X, y, treatment=a, propensity=0.5)
        policy = learn_policy(model, higher_is_better=True)
        effect = 0.4 * np.sign((grid[:, 0] - 3.5) * (grid[:, 1] - 3.5))
        row = policy.value.loc["treating nobody"]
        held.append(row["lower"] <= np.mean(effect * policy.predict(grid)) <= row["upper"])
    assert np.mean(held) >= 0.92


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
