import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.compose import TransformedTargetRegressor

from superlearn import SuperLearnerRegressor
from superlearn.learners import AdaptiveSplinesClassifier, AdaptiveSplinesRegressor
from tests.helpers import expects, normal
from tests.superlearn.learners.held_out import assert_each_row_is_held_out


def surface(X):
    return X[:, 0] * X[:, 1] + 2 * (X[:, 2] > 0.3) * X[:, 3] + np.abs(X[:, 4] - 0.5)


def test_it_finds_bends_and_products_that_the_fast_library_misses():
    X, new = normal(400, 8), normal(1000, 8, seed=1)
    y = surface(X) + 0.2 * normal(400, seed=2)
    models = AdaptiveSplinesRegressor(random_state=0), SuperLearnerRegressor("fast", random_state=0)
    ours, fast = (np.mean((model.fit(X, y).predict(new) - surface(new)) ** 2) for model in models)
    assert ours < fast / 2


def test_terms_of_one_factor_give_an_additive_model():
    X = normal(200, 2)
    model = AdaptiveSplinesRegressor(max_degree=1, cv=2, random_state=0)
    model.fit(X, X[:, 0] + X[:, 1] + X[:, 0] * X[:, 1])
    corners = model.predict([[0, 0], [0, 1], [1, 0], [1, 1]])
    assert corners @ [1, -1, -1, 1] == pytest.approx(0, abs=1e-9) and np.ptp(corners) > 1


def test_each_row_is_held_out():
    assert_each_row_is_held_out("adaptive_splines")


@expects("far outside its range")
def test_far_rows_get_predictions_within_the_range_of_the_outcome():
    X = normal(100, 3)
    y = X.sum(axis=1)
    model = AdaptiveSplinesRegressor(cv=2, random_state=0).fit(X, y)
    assert_allclose(model.predict([[9, 9, 9], [-9, -9, -9]]), [y.max(), y.min()], rtol=0.4)


def test_the_weights_decide_between_two_populations():
    X, second = normal(300, 1), np.arange(300) % 2 == 1
    y, weight = np.where(second, -1, 1) * X[:, 0], np.where(second, 1, 9)
    model = AdaptiveSplinesRegressor(random_state=0).fit(X, y, weight)
    assert_allclose(model.predict([[-1], [1]]), [-0.8, 0.8], atol=0.15)


def test_the_probabilities_are_near_the_true_ones():
    X, new = normal(1500, 3), normal(1000, 3, seed=1)
    chance, truth = (expit(2 * x[:, 0] * x[:, 1] - 1) for x in (X, new))
    y = np.random.default_rng(2).binomial(1, chance)
    model = AdaptiveSplinesClassifier(cv=3, random_state=0).fit(X, y)
    assert np.abs(model.predict_proba(new)[:, 1] - truth).mean() < 0.05


@pytest.mark.parametrize("prevalence", [1e-2, 1e-4, 1 - 1e-4])
def test_an_event_that_the_weights_make_rare_stays_rare(prevalence):
    y = np.arange(150) % 2
    X, weight = normal(150, 2) + 0.5 * y[:, None], np.where(y, prevalence, 1 - prevalence)
    model = AdaptiveSplinesClassifier(cv=3, random_state=0).fit(X, y, weight)
    shares = weight @ model.predict_proba(X) / weight.sum()
    assert_allclose(shares, [1 - prevalence, prevalence], rtol=0.25)


@pytest.mark.parametrize("setting", ["max_terms", "max_degree"])
def test_a_bad_setting_is_refused_alone_and_inside_a_stack(setting):
    learner = AdaptiveSplinesRegressor(**{setting: 0})
    for model in (learner, SuperLearnerRegressor(["mean", TransformedTargetRegressor(learner)])):
        with pytest.raises(ValueError, match=f"{setting} of .* must be a whole number from 1"):
            model.fit(normal(20, 1), normal(20, seed=1))


def test_products_too_long_to_compute_are_refused():
    with pytest.raises(ValueError, match="must be at most 6"):
        AdaptiveSplinesRegressor(max_degree=20).fit(normal(20, 1), normal(20, seed=1))
