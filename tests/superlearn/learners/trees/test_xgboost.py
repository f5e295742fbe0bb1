import numpy as np
import pytest
import xgboost
from numpy.testing import assert_allclose, assert_array_equal

from superlearn.learners import XGBoostClassifier, XGBoostRegressor
from superlearn.learners._trees.xgboost import Boosted
from tests.helpers import normal

X = normal(150, 3)
y = 4 + 2 * X[:, 0] + normal(150, seed=1)
weight = np.linspace(1, 5, 150)


def as_in_r(outcome, objective):
    settings = {"max_depth": 4, "eta": 0.1, "min_child_weight": 10, "base_score": 0.5}
    settings |= {"objective": objective, "tree_method": "exact", "nthread": 1}
    return xgboost.train(settings, xgboost.DMatrix(X, outcome, weight=weight), 15)


def test_both_learners_are_xgboost_with_the_settings_of_r():
    expected = as_in_r(y, "reg:squarederror").predict(xgboost.DMatrix(X))
    assert_array_equal(XGBoostRegressor(n_estimators=15).fit(X, y, weight).predict(X), expected)
    expected = as_in_r(y > 4, "binary:logistic").predict(xgboost.DMatrix(X))
    classifier = XGBoostClassifier(n_estimators=15).fit(X, y > 4, weight)
    assert_array_equal(classifier.predict_proba(X)[:, 1], expected)
    assert XGBoostRegressor().n_estimators == 1000


def test_a_model_stored_without_a_scaling_predicts_from_the_columns_as_they_are():
    booster = as_in_r(y, "reg:squarederror")
    stored = Boosted.__new__(Boosted)
    stored.__setstate__({"booster": booster})
    assert_array_equal(stored.predict(X), booster.predict(xgboost.DMatrix(X)))


@pytest.mark.parametrize("unit", [1e-9, 1e15])
def test_an_outcome_in_an_extreme_unit_is_fitted_standardised(unit):
    model, standard = XGBoostRegressor(n_estimators=15), (y - y.mean()) / y.std()
    expected = y.mean() + y.std() * model.fit(X, standard).predict(X)
    assert_allclose(model.fit(X, unit * y).predict(X) / unit, expected, rtol=1e-5)
