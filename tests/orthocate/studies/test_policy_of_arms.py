"""One rule over several arms."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orthocate import MultiArmLearner, learn_policy
from orthocate._inference.rules.branches import Branch
from orthocate._report.words.verdict import verdict
from tests.helpers import linear, run_on_all
from tests.orthocate.inference.rules.clinic import DATA, fit
from tests.orthocate.report.records import estimates, three_arms

ARMS = ["usual", "diet", "drug"]
rng = np.random.default_rng(0)
X = pd.DataFrame({"age": rng.integers(30, 70, 2400), "smokes": rng.integers(2, size=2400)})
ARM, NOISE = rng.choice(ARMS, 2400), rng.normal(size=2400)
EFFECTS = pd.DataFrame(
    {"usual": 0.0, "diet": np.where(X["age"] < 50, 1, -1), "drug": np.where(X["smokes"], 2, -0.8)}
)


def of_own_arm(effects, arms):
    return effects.to_numpy()[np.arange(len(arms)), effects.columns.get_indexer(arms)]


def learner(effects=EFFECTS, control="usual", arms=ARM):
    return linear(MultiArmLearner, control).fit(X, of_own_arm(effects, ARM) + NOISE, treatment=arms)


@pytest.fixture(scope="module")
def model():
    return learner()


def assert_best(policy, net):
    """The rule is the best, and its gain over each arm for everyone is right."""
    assert (policy.predict(X) == net.idxmax(axis=1)).all()
    for arm in ARMS:
        row = policy.value.loc[f'giving everyone "{arm}"']
        assert abs(row["value"] - np.mean(net.max(axis=1) - net[arm])) <= 3 * row["std_error"]


def test_each_arm_goes_to_those_for_whom_it_is_best(model):
    policy = learn_policy(model, higher_is_better=True)
    assert_best(policy, EFFECTS)
    assert policy.verdict == "This rule beats the best single arm for everyone."
    assert '  Give "drug" if smokes is 1  (' in str(policy)
    assert policy.share_treated == pytest.approx(np.mean(policy.predict(X) != "usual"))
    assert (pickle.loads(pickle.dumps(policy)).predict(X) == policy.predict(X)).all()


def test_which_arm_is_the_control_has_no_bearing_on_the_rule():
    assert_best(learn_policy(learner(control="drug"), higher_is_better=True), EFFECTS)


def test_costs_may_differ_by_arm_and_by_person(model):
    dear = pd.Series(np.where(X["age"] < 50, 3.0, 0.5))
    policy = learn_policy(model, higher_is_better=True, cost={"diet": 0.2, "drug": dear})
    assert_best(policy, EFFECTS - pd.DataFrame({"usual": 0, "diet": 0.2, "drug": dear}))
    assert 'a cost of 0.2 for "diet", and for each person for "drug"' in " ".join(
        str(policy).split()
    )
    assert_best(learn_policy(model, higher_is_better=True, cost=1.5), EFFECTS - [0, 1.5, 1.5])
    with pytest.raises(ValueError, match="pill"):
        learn_policy(model, higher_is_better=True, cost={"pill": 1})


def test_a_budget_limits_all_arms_but_the_control(model):
    given = learn_policy(model, higher_is_better=True, budget=0.6).predict(X)
    assert 0.54 <= np.mean(given != "usual") <= 0.6
    assert (given[X["smokes"] == 1] == "drug").all()


def test_one_arm_for_everyone_has_the_average_effects_of_its_contrasts():
    model = learner(EFFECTS.assign(drug=5.0))
    policy = learn_policy(model, higher_is_better=True)
    assert str(policy).startswith('Give everyone "drug".')
    for arm in ("usual", "diet"):
        average = model.contrast("drug", arm).average_effect()
        found = policy.value.loc[f'giving everyone "{arm}"', ["value", "std_error"]]
        assert_allclose(found, [average.value, average.std_error], rtol=1e-3)


def test_labels_that_are_numbers_come_back_as_they_were():
    doses = pd.Series(ARM).map({"usual": 10, "diet": 0, "drug": 2.5})
    given = learn_policy(learner(control=10, arms=doses), higher_is_better=True).predict(X)
    assert (given == EFFECTS.idxmax(axis=1).map({"usual": 10, "diet": 0, "drug": 2.5})).all()


def test_of_two_arms_it_is_the_rule_of_a_two_arm_learner():
    both = fit(DATA, MultiArmLearner, 0)
    ours, theirs = (learn_policy(m, higher_is_better=True) for m in (both, both.contrast(1)))
    assert (ours.predict(DATA.X) == theirs.predict(DATA.X)).all()
    assert_allclose(ours.value, theirs.value)


@pytest.mark.parametrize(
    ("effects", "sign", "words"),
    [
        (EFFECTS, 1, "A simple rule beats any one arm for all: give drug if smokes is 1"),
        (EFFECTS.assign(drug=5.0), 1, "The arm with the best estimate is drug."),
        (EFFECTS.assign(drug=5.0), -1, "The arm with the best estimate is drug."),
    ],
)
def test_a_studys_verdict_judges_the_rule_against_the_best_single_arm(effects, sign, words):
    data = X.assign(arm=ARM, y=sign * (of_own_arm(effects, ARM) + NOISE))
    question = {"outcome": "y", "treatment": "arm", "control": "usual"}
    settings = {"library": ["glm"], "n_repeats": 1, "random_state": 0, "verbose": False}
    study = run_on_all(data, **question, higher_is_better=sign > 0, **settings)
    assert words in " ".join(str(study).split())


def test_the_verdict_gives_the_least_of_the_rules_gains():
    gains = estimates(a=(0.5, 0.4, 0.6), b=(0.3, 0.2, 0.4), c=(0.2, 0.1, 0.3))
    leaves = [
        Branch((f"sex is {k}",), 0.5, True, arm=arm) for k, arm in enumerate(["aspirin", "codeine"])
    ]
    rule = SimpleNamespace(value=gains, tree=Branch((), 1, branches=tuple(leaves)))
    text = " ".join(verdict(three_arms(policy=rule)).values())
    assert "0.20 (95% CI 0.10 to 0.30) over giving everyone codeine, the" in text


@pytest.mark.parametrize("budget", [None, 0.3])
def test_an_arm_that_the_same_rows_picked_has_bonferronis_interval(budget):
    model = learner(0 * EFFECTS + [0, 0.1, 0.2])
    policy = learn_policy(model, higher_is_better=True, budget=budget, max_depth=0)
    average, row = model.contrast("drug").average_effect(level=0.975), policy.value.iloc[0]
    expected = (budget or 1) * np.array([average.value, average.lower, average.upper])
    assert_allclose(row[["value", "lower", "upper"]], expected, rtol=2e-3)
    assert row["p_value"] == pytest.approx(2 * average.p_value, rel=0.02)
    assert "allow for the choice of arm" in " ".join(str(policy).split())


def test_a_budget_of_zero_picks_no_arm(model):
    policy = learn_policy(model, higher_is_better=True, budget=0)
    average = model.contrast("usual", "drug").average_effect()
    assert_allclose(policy.value.iloc[2][["lower", "upper"]], [average.lower, average.upper], 1e-3)
    assert "choice of arm" not in " ".join(str(policy).split())
