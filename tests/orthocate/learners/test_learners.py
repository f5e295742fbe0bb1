import pickle
from inspect import signature

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline

from orthocate import (
    DRLearner,
    IPWLearner,
    PotentialOutcomeLearner,
    PSDRLearner,
    RLearner,
    SLearner,
    TLearner,
    TransportLearner,
    WeightedLearner,
    metrics,
)
from orthocate.weights import Weight, trimmed
from superlearn.exceptions import DataWarning
from tests.helpers import NeverFitted, expects, linear, study, unbalanced

d = study()
ALL = [DRLearner, RLearner, PSDRLearner, IPWLearner, TLearner, SLearner, PotentialOutcomeLearner]


@pytest.mark.parametrize("outcome_fit", ["pooled", "per_arm"])
@pytest.mark.parametrize("effect_fit", ["pooled", "per_fold"])
def test_the_r_learner_equals_a_plain_reimplementation(outcome_fit, effect_fit):
    X, w, folds = d.X.to_numpy(), np.linspace(0.4, 1.6, 600), np.arange(600) % 3
    p, q = np.empty(600), np.empty((2, 600))
    for test in (folds == fold for fold in range(3)):
        propensity = LogisticRegression().fit(X[~test], d.a[~test], w[~test])
        p[test] = propensity.predict_proba(X[test])[:, 1]
        for arm in (0, 1):
            train = ~test if outcome_fit == "pooled" else ~test & (d.a == arm)
            outcome = LinearRegression().fit(np.c_[d.a, X][train], d.y[train], w[train])
            q[arm, test] = outcome.predict(np.c_[np.full(600, arm), X][test])
    pseudo, rho = (d.y - p * q[1] - (1 - p) * q[0]) / (d.a - p), (d.a - p) ** 2
    parts = [folds >= 0] if effect_fit == "pooled" else [folds == fold for fold in range(3)]
    finals = [LinearRegression().fit(X[k, :1], pseudo[k], (rho * w)[k]) for k in parts]
    model = RLearner(
        modifiers=["v"],
        propensity_model=LogisticRegression(),
        outcome_model=LinearRegression(),
        effect_model=LinearRegression(),
        cv=folds,
        outcome_fit=outcome_fit,
        effect_fit=effect_fit,
    ).fit(d.X, d.y, treatment=d.a, sample_weight=w)
    assert_allclose(model.pseudo_outcome_, pseudo, rtol=1e-6)
    assert_allclose(model.regression_weight_, rho, rtol=1e-6)
    assert_allclose(
        model.predict(d.X[["v"]]), np.mean([f.predict(X[:, :1]) for f in finals], 0), 1e-6
    )


@pytest.mark.parametrize(("weight", "twin"), [("uniform", DRLearner), ("overlap", RLearner)])
def test_named_weights_are_the_papers_learners(weight, twin):
    settings = {"library": ["extra_trees", "lasso"], "random_state": 3}
    models = WeightedLearner(weight, **settings), twin(**settings)
    assert_array_equal(*(model.fit(d.X, d.y, treatment=d.a).predict(d.X) for model in models))


@pytest.mark.parametrize(
    ("name", "function"), [("treated", lambda p: p), ("overlap", lambda p: p - p**2)]
)
def test_the_users_weight_needs_no_derivative(name, function):
    models = (linear(WeightedLearner, weight, modifiers="v") for weight in (name, Weight(function)))
    assert_allclose(*(m.fit(d.X, d.y, treatment=d.a).predict(d.X) for m in models), atol=1e-6)


def test_bad_weight_functions_are_refused():
    with pytest.raises(ValueError, match="derivative does not match"):
        Weight(np.square, lambda p: p)
    with pytest.raises(ValueError, match="not negative"):
        Weight(lambda p: p - 0.5)
    with pytest.raises(ValueError, match="alpha"):
        trimmed(0.6)


def test_the_t_learner_fits_each_arm_and_can_project_on_modifiers():
    arms = [LinearRegression().fit(d.X[d.a == arm], d.y[d.a == arm]).predict(d.X) for arm in (0, 1)]
    model = TLearner(library=["glm"]).fit(d.X, d.y, treatment=d.a)
    assert_allclose(model.predict(d.X), arms[1] - arms[0])
    assert model.average_effect().value == pytest.approx(np.mean(arms[1] - arms[0]))
    projected = model.set_params(modifiers="v").fit(d.X, d.y, treatment=d.a).predict(d.X[["v"]])
    assert_allclose(projected, np.polyval(np.polyfit(d.X["v"], arms[1] - arms[0], 1), d.X["v"]))


def test_shared_nuisances_are_not_fitted_again_and_missing_ones_are():
    settings = {"library": ["extra_trees"], "random_state": 0}
    alone = DRLearner(**settings).fit(d.X, d.y, treatment=d.a)
    first = IPWLearner(**settings).fit(d.X, d.y, treatment=d.a)
    assert list(first.nuisances_) == ["fold", "propensity"]
    second = RLearner(propensity_model=NeverFitted(), **settings)
    second.fit(d.X, d.y, treatment=d.a, nuisances=first.nuisances_)
    third = DRLearner(propensity_model=NeverFitted(), outcome_model=NeverFitted(), **settings)
    third.fit(d.X, d.y, treatment=d.a, nuisances=second.nuisances_)
    assert list(third.nuisances_) == ["fold", "propensity", "q0", "q1"]
    assert_array_equal(third.predict(d.X), alone.predict(d.X))


@pytest.mark.parametrize("known", [0.5, d.propensity])
@unbalanced
def test_a_known_propensity_is_used_as_it_is(known):
    model = linear(DRLearner, propensity_model=NeverFitted())
    assert_allclose(
        model.fit(d.X, d.y, treatment=d.a, propensity=known).nuisances_.propensity, known
    )


def test_propensities_of_zero_and_one_are_harmless_under_overlap():
    known = np.where(np.arange(600) < 60, d.a, d.propensity)
    model = linear(RLearner, clip=0).fit(d.X, d.y, treatment=d.a, propensity=known)
    n = model.nuisances_
    residual = d.y - known * n.q1 - (1 - known) * n.q0
    expected = (d.a - known) @ residual / ((d.a - known) ** 2).sum()
    assert model.average_effect().value == pytest.approx(expected)
    assert metrics.mse(d.effect, model.predict(d.X)) < 0.1


def test_learners_take_only_arguments_that_mean_something():
    assert not {"outcome_model", "outcome_fit"} & signature(IPWLearner).parameters.keys()
    assert not {"propensity_model", "cv", "clip"} & signature(TLearner).parameters.keys()
    assert all("weight" not in signature(kind).parameters for kind in (RLearner, TransportLearner))


@pytest.mark.parametrize("learner", ALL)
def test_learners_clone_pickle_and_ignore_n_jobs(learner):
    model = learner(library=["lasso", "boosting", "mean"], random_state=0)
    with pytest.raises(NotFittedError):
        model.predict(d.X)
    expected = pickle.loads(pickle.dumps(model.fit(d.X, d.y, treatment=d.a))).predict(d.X)
    parallel = clone(model).set_params(n_jobs=2).fit(d.X, d.y, treatment=d.a)
    assert_array_equal(parallel.predict(d.X), expected)
    assert (model.ensembles_["weight"].groupby(["model", "fold"]).sum().round(9) == 1).all()


def test_the_fast_r_learner_recovers_a_known_effect():
    big = study(3000, seed=1)
    model = RLearner(library="fast", random_state=0).fit(big.X, big.y, treatment=big.a)
    assert metrics.mse(d.effect, model.predict(d.X)) < 0.05 * d.effect.var()


def test_an_outcome_model_can_name_the_treatment():
    pick = make_column_transformer(("passthrough", ["treatment", "w"]))
    model = SLearner(outcome_model=make_pipeline(pick, LinearRegression()))
    expected = LinearRegression().fit(np.c_[d.a, d.X["w"]], d.y).coef_[0]
    assert_allclose(model.fit(d.X, d.y, treatment=d.a).predict(d.X), expected)


@pytest.mark.parametrize("learner", [SLearner, DRLearner])
def test_an_outcome_model_that_drops_the_treatment_is_noticed(learner):
    forgetful = make_pipeline(make_column_transformer(("passthrough", ["w"])), LinearRegression())
    with pytest.warns(DataWarning, match="column 'treatment'"):
        learner(library="glm", outcome_model=forgetful).fit(d.X, d.y, treatment=d.a)


@expects("far outside its range")
def test_a_binary_outcome_uses_probabilities_and_an_arms_mean_stays_in_range():
    model = linear(PotentialOutcomeLearner, 1, outcome_model=LogisticRegression())
    model.fit(d.X, d.y > 1, treatment=d.a)
    assert model.nuisances_["q1"].between(0, 1, inclusive="neither").all()
    assert list(model.nuisances_) == ["fold", "propensity", "q1"]
    predictions = model.predict(10 * d.X)
    assert (predictions.min(), predictions.max()) == (0, 1)


def test_transport_fits_its_own_nuisances_and_reaches_the_non_participants():
    big = study(8000, seed=2)
    trial = np.random.default_rng(0).uniform(size=8000) < 1 / (1 + np.exp(big.X["v"].to_numpy()))
    y, a = (np.where(trial, values, np.nan) for values in (big.y, big.a))
    for outcome_fit in ("pooled", "per_arm"):  # the pooled linear model is wrong
        model = linear(TransportLearner, outcome_fit=outcome_fit)
        estimate = model.fit(big.X, y, treatment=a, trial=trial).average_effect()
        assert abs(estimate.value - big.effect[~trial].mean()) < 2.5 * estimate.std_error < 0.15
