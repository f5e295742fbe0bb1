"""Normal cases and controls one deviation apart have the log odds logit(prevalence) + x − ½."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from superlearn import SuperLearnerClassifier
from superlearn._inputs.sample import read_sample
from superlearn._stack.library import _NAMED, PRESETS
from superlearn.learners import LassoClassifier
from superlearn.learners._case_control import odds_to_correct
from tests.helpers import normal, told

read_sample = told(read_sample)

Y = np.arange(1200) % 2
X = normal(1200, 1) + Y[:, None]


def weights(prevalence):
    return np.where(Y, prevalence, 1 - prevalence)


@pytest.mark.parametrize("prevalence", [1e-5, 1 - 1e-5])
@pytest.mark.parametrize("name", PRESETS["best"][1:])
@pytest.mark.slow
def test_the_risks_follow_the_truth_however_rare_the_weights_make_a_class(name, prevalence):
    learner = _NAMED[name](True).set_params(random_state=0)
    sample, folds = read_sample(X, Y, weights(prevalence), None, classify=True), np.arange(1200) % 3
    held_out, by_fold = learner._fit_sample(sample, folds)
    assert_allclose(by_fold(sample.table, folds, np.arange(1200)), held_out, rtol=1e-4)
    x = np.linspace(-0.5, 1.5, 50)
    errors = logit(learner.predict_proba(x[:, None])[:, 1]) - (logit(prevalence) + x - 0.5)
    # A flat fit is off by 0.5 on average.
    assert np.abs(errors).mean() < 0.3


def test_the_lassos_coefficients_are_those_of_its_predictions():
    model = LassoClassifier(random_state=0).fit(X, Y, weights(1e-5))
    assert_allclose(expit(model.intercept_ + X @ model.coef_), model.predict_proba(X)[:, 1])
    assert_allclose([model.intercept_, *model.coef_], [logit(1e-5) - 0.5, 1], atol=0.15)


def test_ordinary_weights_and_those_that_balance_the_classes_stand_as_given():
    rare = 1.0 * (np.arange(1200) < 5)
    assert odds_to_correct(Y, weights(0.1)) == odds_to_correct(rare, np.ones(1200)) == 1
    assert odds_to_correct(rare, np.where(rare, 300.0, 1)) == 1


def log_odds(X):
    """A risk of about 1 in 1,000, which levels off where a logistic regression would climb on."""
    return 1.5 * np.tanh(X[:, 0]) + 0.6 * np.abs(X[:, 1]) - 8


def case_control_sample(seed):
    """500 cases and 1,000 controls, weighted to their population."""
    rng = np.random.default_rng(seed)
    people = rng.normal(size=(200_000, 4))
    risk = expit(log_odds(people))
    cases = rng.choice(len(people), 500, p=risk / risk.sum())
    controls = rng.choice(len(people), 1000, p=(1 - risk) / (1 - risk).sum())
    y = np.repeat([1, 0], [500, 1000])
    return people[np.r_[cases, controls]], y, np.where(y, risk.sum() / 500, (1 - risk).sum() / 1000)


@pytest.mark.slow
def test_the_highest_predicted_risks_are_those_of_the_people_who_get_them():
    people, ratios = normal(30_000, 4), []
    truth = expit(log_odds(people))
    for seed in range(20):
        model = SuperLearnerClassifier("fast", random_state=seed).fit(*case_control_sample(seed))
        risk = model.predict_proba(people)[:, 1]
        order = np.argsort(-risk)
        ratios.append([risk[order[:n]].sum() / truth[order[:n]].sum() for n in (30_000, 300, 30)])
    everyone, *highest = np.mean(ratios, axis=0)
    assert everyone == pytest.approx(1, abs=0.03)
    # One fit's highest risks vary by a third, and so the mean of these by about 0.07.
    assert_allclose(highest, 1, atol=0.2)


def test_the_ensemble_is_that_of_the_unweighted_sample_with_its_odds_corrected():
    X, y, weight = case_control_sample(0)
    model = SuperLearnerClassifier(
        ["mean", "lasso", "hinge_lasso"], metalearner="cc_ls", random_state=0
    )
    expected = logit(model.fit(X, y).predict_proba(X)[:, 1]) + np.log(weight[0] / weight[-1])
    for fitted in (model.fit(X, y, weight), model.reweight("cc_ls")):
        assert_allclose(logit(fitted.predict_proba(X)[:, 1]), expected, atol=1e-6)


def test_rs_learners_are_averaged_as_in_r():
    X, y, weight = case_control_sample(0)
    model = SuperLearnerClassifier(["mean", "glm"], metalearner="cc_ls", cv=2, random_state=0)
    model.fit(X, y, weight)
    assert_allclose(model.predict_proba(X)[:, 1], model.predict_library(X) @ model.weights_)
