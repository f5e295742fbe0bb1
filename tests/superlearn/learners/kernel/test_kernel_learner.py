import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.metrics import log_loss

from superlearn import SuperLearnerRegressor, load, save
from superlearn._inputs.sample import read_sample
from superlearn.learners import KernelClassifier, KernelRegressor
from tests.helpers import normal, told
from tests.superlearn.learners.held_out import assert_each_row_is_held_out

read_sample = told(read_sample)

both_metrics = pytest.mark.parametrize("metric", ["gradients", "relevance"])


def wave(X):
    return np.sin(X[:, :6].sum(axis=1) / 2)


def test_it_follows_a_smooth_function_of_many_columns_that_the_fast_library_cannot():
    X, new = normal(300, 10), normal(1000, 10, seed=1)
    y = wave(X) + 0.1 * normal(300, seed=2)
    models = KernelRegressor(random_state=0), SuperLearnerRegressor("fast", random_state=0)
    kernel, fast = (np.mean((model.fit(X, y).predict(new) - wave(new)) ** 2) for model in models)
    assert kernel < fast / 3


@pytest.mark.parametrize("kind", [KernelRegressor, KernelClassifier])
@both_metrics
def test_a_folds_own_outcomes_play_no_part_in_its_predictions(kind, metric):
    X, folds = normal(120, 6), np.arange(120) % 3
    y = 1.0 * (wave(X) > 0)
    held_out = [
        kind(metric=metric, random_state=0)._fit_sample(
            read_sample(X, outcome, None, None, classify=kind is KernelClassifier), folds
        )[0]
        for outcome in (y, np.where(folds == 0, 1 - y, y))
    ]
    assert_array_equal(held_out[0][folds == 0], held_out[1][folds == 0])


@pytest.mark.slow
def test_copies_within_a_group_do_not_shrink_the_ridge():
    assert_each_row_is_held_out("kernel")


def test_the_probabilities_are_near_the_true_ones():
    X, new = normal(800, 2), normal(1000, 2, seed=1)
    y = np.random.default_rng(2).binomial(1, expit(2 * X[:, 0] - 2))
    model = KernelClassifier(n_centres=100, cv=2, random_state=0).fit(X, y)
    assert np.abs(model.predict_proba(new)[:, 1] - expit(2 * new[:, 0] - 2)).mean() < 0.04


@both_metrics
def test_the_weights_decide_between_two_populations(metric):
    X, second = normal(300, 1), np.arange(300) % 2 == 1
    y, weight = np.where(second, -1, 1) * X[:, 0], np.where(second, 1, 9)
    model = KernelRegressor(metric=metric, random_state=0).fit(X, y, weight)
    assert_allclose(model.predict([[-1], [1]]), [-0.8, 0.8], atol=0.15)


def test_beyond_500_columns_it_still_finds_the_one_that_matters():
    X = normal(200, 501) * 0.3 + normal(200, 1, seed=1) * (np.arange(501) < 50)
    model = KernelRegressor(cv=2, random_state=0).fit(X[:150], X[:150, :50].mean(axis=1))
    assert model.score(X[150:], X[150:, :50].mean(axis=1)) > 0.9


def test_saving_without_data_is_refused_since_the_centres_are_rows(tmp_path):
    X = normal(60, 6)
    model = SuperLearnerRegressor(["kernel", "mean"], cv=2, random_state=0).fit(X, wave(X))
    with pytest.raises(ValueError, match="'kernel' keeps values of the training rows"):
        save(model, tmp_path / "model", include_data=False)
    assert not list(tmp_path.iterdir())
    save(model, tmp_path / "model", include_data=True)
    assert_array_equal(load(tmp_path / "model").predict(X), model.predict(X))


@pytest.mark.parametrize("count", [0, 2.5, None])
def test_the_number_of_centres_is_checked(count):
    with pytest.raises(ValueError, match=r"n_centres of .* must be a whole number"):
        KernelRegressor(n_centres=count).fit(normal(20, 1), normal(20, seed=1))


@pytest.mark.parametrize("prevalence", [1e-2, 1e-4, 1 - 1e-4])
def test_an_event_that_the_weights_make_rare_stays_rare(prevalence):
    y = np.arange(150) % 2
    X, weight = normal(150, 2) + 0.5 * y[:, None], np.where(y, prevalence, 1 - prevalence)
    chances = KernelClassifier(cv=3, random_state=0).fit(X, y, weight).predict_proba(X)
    assert_allclose(weight @ chances / weight.sum(), [1 - prevalence, prevalence], rtol=0.25)


@both_metrics
def test_on_wide_noise_the_probabilities_are_not_confident(metric):
    losses = []
    for seed in range(3):
        X, y = normal(600, 50, seed=seed), np.arange(600) % 2
        model = KernelClassifier(metric=metric, cv=3, random_state=0).fit(X[:100], y[:100])
        losses.append(log_loss(y[100:], model.predict_proba(X[100:])))
    assert np.mean(losses) < np.log(2) + 0.03
