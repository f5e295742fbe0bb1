import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import orthocate
from orthocate import AutoLearner, RLearner, TLearner, WeightedLearner
from orthocate.weights import trimmed
from superlearn.exceptions import LearnerFailedWarning
from superlearn.learners import MeanRegressor
from superlearn.toolkit import without_data
from tests.helpers import linear, study

GLM = {"library": ["glm"], "random_state": 0}


def error(model, data, truth=None):
    return np.mean((model.predict(data.X) - (data.effect if truth is None else truth)) ** 2)


@pytest.mark.slow
def test_it_keeps_the_orthogonal_learners_average_and_its_predictions_have_that_mean():
    data = study(400)
    auto, plain = (
        kind(library="fast", random_state=0).fit(data.X, data.y, treatment=data.a)
        for kind in (AutoLearner, RLearner)
    )
    assert auto.average_effect() == plain.average_effect()
    mean = np.average(auto.predict(data.X), weights=auto.regression_weight_)
    assert mean == pytest.approx(auto.average_effect().value)
    assert list(auto.stack_weights_.index) == ["constant", "additive", "orthogonal", "S", "T"]
    assert auto.stack_weights_.min() >= 0
    assert auto.stack_weights_.sum() == pytest.approx(1)
    assert error(auto, data) < 0.1
    for copy in (pickle.loads(pickle.dumps(auto)), without_data(auto)):
        assert np.array_equal(copy.predict(data.X), auto.predict(data.X))
        assert copy.stack_weights_.equals(auto.stack_weights_)
    again = AutoLearner(random_state=0, n_jobs=2).fit(data.X, data.y, treatment=data.a)
    assert np.array_equal(again.predict(data.X), auto.predict(data.X))


def test_a_constant_effect_gets_predictions_that_vary_by_less_than_its_standard_error():
    ratios = []
    for seed in range(10):
        data = study(300, seed)
        model = AutoLearner(**GLM).fit(data.X, data.y - data.a * data.X["v"], treatment=data.a)
        ratios.append(model.predict(data.X).std() / model.average_effect().std_error)
    assert np.mean(ratios) < 1


def test_the_outcome_models_take_over_where_the_other_candidates_cannot_follow():
    data = study(1000)
    effect = 2 * data.X["v"] * data.X["z"]
    y = data.y + (data.a - 0.5) * effect - data.a * data.effect
    products = make_pipeline(PolynomialFeatures(2), LinearRegression())
    model = linear(AutoLearner, outcome_model=products, effect_model=MeanRegressor())
    assert model.fit(data.X, y, treatment=data.a).stack_weights_["T"] > 0.8
    assert error(model, data, effect) < 0.1


def test_outcome_models_that_find_confounding_for_variation_get_no_weight():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 2))
    a = rng.binomial(1, propensity := expit(X[:, 0]))
    y = X[:, 0] ** 2 + a + rng.normal(size=4000)
    assert linear(TLearner, effect_model=None).fit(X, y, treatment=a).predict(X).std() > 1
    model = linear(AutoLearner).fit(X, y, treatment=a, propensity=propensity)
    assert model.stack_weights_["T"] < 0.05
    assert model.predict(X).std() < 0.25


@pytest.mark.parametrize("weight", ["uniform", "treated", trimmed(0.3, 20)], ids=str)
@pytest.mark.parametrize("modifiers", [None, ["v"]], ids=["all", "v"])
def test_every_weight_learns_the_effect_with_missing_outcomes_weights_and_groups(weight, modifiers):
    data, rng = study(3000), np.random.default_rng(1)
    y = np.where(rng.uniform(size=3000) < expit(1.5 + data.X["w"]), data.y, np.nan)
    given = {"sample_weight": rng.integers(4, size=3000), "groups": np.arange(3000) // 5}
    model = AutoLearner(weight, modifiers=modifiers, missing_outcome="adjust", n_repeats=2, **GLM)
    assert error(model.fit(data.X, y, treatment=data.a, **given), data) < 0.08


def test_it_depends_on_the_modifiers_alone_and_on_no_unit():
    data = study()
    model = AutoLearner(modifiers=["v"], **GLM).fit(data.X, data.y, treatment=data.a)
    scaled = AutoLearner(modifiers=["v"], **GLM)
    scaled.fit(data.X, 1e-6 * (data.y + 50), treatment=data.a, sample_weight=np.full(600, 9))
    assert scaled.predict(data.X[["v"]]) * 1e6 == pytest.approx(model.predict(data.X), abs=1e-6)


def test_sample_weights_choose_the_population():
    data = study(2000)
    first = np.arange(2000) < 1000
    y = np.where(first, data.y, data.y - 2 * data.a * data.X["v"])
    model = AutoLearner(**GLM).fit(data.X, y, treatment=data.a, sample_weight=first + 0.001)
    assert error(model, data) < 0.05


def test_shared_nuisances_give_the_same_stack():
    data = study()
    own = WeightedLearner(effect_model="auto", **GLM).fit(data.X, data.y, treatment=data.a)
    shared = AutoLearner(**GLM).fit(data.X, data.y, treatment=data.a, nuisances=own.nuisances_)
    assert np.array_equal(shared.predict(data.X), own.predict(data.X))


@pytest.mark.parametrize("name", ["IPW", "PSDR", "PotentialOutcome", "Transport"])
def test_any_score_learner_can_stack(name):
    data = study(3000)
    given = {"trial": np.arange(3000) % 3 > 0} if name == "Transport" else {}
    model = getattr(orthocate, f"{name}Learner")(effect_model="auto", **GLM)
    model.fit(data.X, data.y, treatment=data.a, **given)
    truth = data.effect + data.X["w"] * (name == "PotentialOutcome")
    assert error(model, data, truth) < 0.05
    assert np.corrcoef(model.cv_predictions_, truth)[0, 1] > 0.9


def test_survival_can_stack():
    rng = np.random.default_rng(0)
    X, a = pd.DataFrame(rng.uniform(-1, 1, size=(1500, 2))), rng.binomial(1, 0.5, 1500)
    time, lost = rng.exponential(np.exp(-1.2 * a * X[0])), rng.exponential(4, 1500)
    model = orthocate.SurvivalLearner(1, effect_model="auto", n_intervals=3, **GLM)
    model.fit(X, np.minimum(time, lost), treatment=a, event=time <= lost)
    truth = np.exp(-np.exp(1.2 * X[0])) - np.exp(-1)
    assert np.mean((model.predict(X) - truth) ** 2) < 0.1 * truth.var()
    assert np.corrcoef(model.cv_predictions_, truth)[0, 1] > 0.85
    assert model.heterogeneity_test().p_value < 1e-4


def test_each_of_several_arms_gets_its_own_stack():
    rng = np.random.default_rng(0)
    X, arm = rng.normal(size=(1500, 2)), rng.choice(["a", "b", "c"], 1500)
    y = X[:, 0] + (arm == "b") + (arm == "c") * X[:, 1] + rng.normal(size=1500)
    model = orthocate.MultiArmLearner("a", effect_model="auto", **GLM).fit(X, y, treatment=arm)
    assert np.mean((model.predict(X) - np.column_stack([np.ones(1500), X[:, 1]])) ** 2) < 0.02
    assert model.contrast("c").stack_weights_["constant"] < 0.2
    between = model.contrast("b", "c")
    assert np.corrcoef(between.cv_predictions_, -X[:, 1])[0, 1] > 0.9
    assert not hasattr(between, "stack_weights_")


def test_an_outcome_model_that_needs_the_treatment_column_costs_only_the_t_learner():
    data = study()
    columns = make_column_transformer(("passthrough", ["treatment", "w"]))
    model = AutoLearner(outcome_model=make_pipeline(columns, LinearRegression()), **GLM)
    with pytest.warns(LearnerFailedWarning, match="T-learner"):
        model.fit(data.X, data.y, treatment=data.a)
    assert model.stack_weights_["T"] == 0
    assert error(model, data) < 0.1
    with pytest.warns(LearnerFailedWarning, match="T-learner"):
        assert np.corrcoef(model.cv_predictions_, data.effect)[0, 1] > 0.85


def test_what_cannot_stack_says_so():
    data = study(100)
    with pytest.raises(ValueError, match="effect_fit"):
        AutoLearner(effect_fit="per_fold").fit(data.X, data.y, treatment=data.a)
    with pytest.raises(ValueError, match="must be an estimator"):
        TLearner(effect_model="auto").fit(data.X, data.y, treatment=data.a)
    with pytest.raises(AttributeError, match="needs a stack"):
        _ = RLearner(**GLM).fit(data.X, data.y, treatment=data.a).stack_weights_
