import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression, Ridge

from superlearn.learners._base import Problem
from superlearn.learners._splines.factors import STEP, Factors
from superlearn.learners._splines.forward import RIDGE, Search, select_terms, strongest_columns
from superlearn.learners._splines.nested import nested_fits
from tests.helpers import normal

WEIGHT = np.linspace(0.2, 1.8, 80)


def ridge_loss(columns, y):
    model = Ridge(RIDGE).fit(columns, y, WEIGHT)
    return WEIGHT @ (y - model.predict(columns)) ** 2 + RIDGE * model.coef_ @ model.coef_


def test_a_gain_is_the_fall_in_the_loss_of_a_refitted_ridge_regression():
    values = normal(80, 5).T
    y = values[0] * values[1] + values[2] + normal(80, seed=1)
    search = Search(values, y, WEIGHT, most_terms=3)
    search.enter(0, 2)
    search.add_parents([(0,), (2,)])
    search.enter(1, 1)
    entered = np.column_stack([values[2], values[0] * values[1]])
    falls = [
        ridge_loss(entered, y) - ridge_loss(np.column_stack([entered, values[2] * factor]), y)
        for factor in values
    ]
    assert search.terms == [(2,), (0, 1)]
    assert_allclose(search.gains()[2], falls)


def test_a_search_of_noise_ends_early():
    X = normal(400, 4)
    factors = Factors.of(X)
    search = Search(factors.values(X), normal(400, seed=1), np.ones(400), most_terms=50)
    assert len(select_terms(search, factors, 3, np.random.default_rng(0))) < 20


def test_steps_lie_between_values_and_a_rare_indicator_has_one():
    factors = Factors.of(np.column_stack([np.arange(100) == 0, np.zeros(100)]) * 1.0)
    assert_array_equal(factors.knot[factors.shape == STEP], [0.5, 0.5])
    assert not factors.column.any()


def test_the_screen_keeps_a_column_that_only_bends():
    X = normal(300, 80)
    assert {7, 70} <= set(strongest_columns(X, X[:, 7] + np.abs(X[:, 70]), np.ones(300), 5))


def test_the_nested_fits_are_scikit_learns():
    X = normal(80, 4)
    y, design = X[:, 0] + normal(80, seed=1), np.column_stack([np.ones(80), X])
    logistic = LogisticRegression(tol=1e-10)
    for outcome, model in ((y, Ridge()), (1.0 * (y > 0), logistic)):
        problem = Problem(X, outcome, WEIGHT, None, np.zeros(80), model is logistic, 0)
        for size, coef in zip(
            (2, 4), nested_fits(design, problem, np.array([2, 9])).T, strict=True
        ):
            model.fit(X[:, :size], outcome, WEIGHT / RIDGE)  # their penalty is 1
            assert_allclose(coef[: size + 1], np.append(model.intercept_, model.coef_), atol=1e-3)
            assert not coef[size + 1 :].any()
