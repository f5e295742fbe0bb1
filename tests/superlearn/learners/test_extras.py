"""Each recipe is held to the same model, put together here from other libraries' parts."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.svm import SVC, SVR
from sklearn.utils.validation import has_fit_parameter

from superlearn._inputs.folds import make_folds
from superlearn.learners._base import Problem
from superlearn.learners._extras import RECIPES, ExtraRegressor
from tests.helpers import normal

X, weight = normal(100, 2), np.linspace(0.5, 1.5, 100)
y = X[:, 0] ** 2 + X[:, 1] + normal(100, seed=1)
event = 1.0 * (y > 1)


def predictions(recipe, X=X, y=y, binary=False):
    return RECIPES[recipe](Problem(X, y, weight[: len(y)], None, None, binary, seed=3)).predict(X)


def least_squares(*terms):
    return sm.WLS(y, np.column_stack([np.ones(100), *terms]), weight).fit().fittedvalues


def test_glm_interaction_adds_products_but_no_squares():
    assert_allclose(predictions("glm_interaction"), least_squares(X, X.prod(axis=1)))


def test_gam_is_quadratic_between_four_quantiles_and_linear_beyond():
    x = X[:, 0]
    knots = np.quantile(x, [0.02, 0.35, 0.65, 0.98])
    pieces = [(x - knot).clip(0) ** 2 - (x - knots[-1]).clip(0) ** 2 for knot in knots[:-1]]
    assert_allclose(predictions("gam", X[:, :1]), least_squares(x, *pieces), atol=1e-6)


def test_gam_is_linear_in_a_column_of_four_values_or_of_one_knot():
    four, five = np.arange(100.0) % 4, np.arange(100.0) % 5
    assert_allclose(predictions("gam", four[:, None]), least_squares(four))
    assert_allclose(
        predictions("gam", five[:, None]), least_squares(np.eye(5)[five.astype(int), 1:])
    )
    rare = np.append([-2.0, -1, 1, 2], np.zeros(396))
    model = RECIPES["gam"](Problem(rare[:, None], rare**2, np.ones(400), None, None, False, 0))
    assert_allclose(model.predict(rare[:, None]), 10 / 400)


def test_gam_is_one_parabola_between_two_knots():
    x = np.append(np.zeros(94), np.arange(1.0, 7))
    top = np.quantile(x, 0.98)
    assert_allclose(predictions("gam", x[:, None]), least_squares(x, x**2 - (x - top).clip(0) ** 2))


def test_knn_averages_ten_neighbours_or_all_that_there_are():
    nearest = np.linalg.norm(X[:, None] - X, axis=2).argsort(axis=1)[:, :10]
    assert_allclose(predictions("knn"), y[nearest].mean(axis=1))
    assert_allclose(predictions("knn", X[:6], y[:6]), y[:6].mean())


def test_a_recipe_is_fitted_on_standardised_data_with_weights_of_mean_one():
    def standardised(values):
        centred = values - np.average(values, axis=0, weights=weight)
        return centred / np.sqrt(np.average(centred**2, axis=0, weights=weight))

    Z, z = standardised(X), standardised(y)
    expected = np.polyval(np.polyfit(z, y, 1), SVR().fit(Z, z, weight).predict(Z))
    model = ExtraRegressor("svm").fit(5 + 9 * X, y, 30 * weight)
    assert_allclose(model.predict(5 + 9 * X), expected, atol=0.01)


def test_svm_probabilities_come_from_a_logistic_regression_on_held_out_margins():
    folds, margin = make_folds(5, event, None, 3), np.empty(100)
    for fold in range(5):
        train = folds != fold
        margin[~train] = (
            SVC().fit(X[train], event[train], weight[train]).decision_function(X[~train])
        )
    platt = sm.GLM(event, sm.add_constant(margin), sm.families.Binomial(), var_weights=weight).fit()
    expected = expit(
        sm.add_constant(SVC().fit(X, event, weight).decision_function(X)) @ platt.params
    )
    assert_allclose(predictions("svm", y=event, binary=True), expected, atol=1e-5)


def test_svm_copes_with_a_single_event():
    assert np.isfinite(predictions("svm", y=1.0 * (y == y.max()), binary=True)).all()


@pytest.mark.parametrize("binary", [False, True])
def test_nnet_has_eight_tanh_units_and_is_silent_if_it_stops_early(binary, recwarn):
    outcome = event if binary else y
    found = predictions("nnet", y=outcome, binary=binary)
    assert not [warning for warning in recwarn if warning.category is ConvergenceWarning]
    kind = MLPClassifier if binary else MLPRegressor
    network = kind(
        hidden_layer_sizes=[8], activation="tanh", solver="lbfgs", alpha=3, random_state=3
    )
    weights = {"sample_weight": weight} if has_fit_parameter(network, "sample_weight") else {}
    network.fit(X, outcome, **weights)
    assert_allclose(found, network.predict_proba(X)[:, 1] if binary else network.predict(X))


def test_a_recipe_prints_and_hashes_as_scikit_learns_estimators_do():
    assert repr(ExtraRegressor("knn")) == "ExtraRegressor(recipe='knn')"
    assert len({ExtraRegressor(), ExtraRegressor()}) == 2
