"""The hinge lasso's terms, and its choice among them."""

from itertools import combinations, combinations_with_replacement
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge

from superlearn import learners
from superlearn.learners._lasso import fast, hinges
from superlearn.learners._lasso.relaxed import Splits
from superlearn.learners._scaling import fences
from tests.helpers import expects, normal


def test_hinges_and_products_are_of_clipped_standardised_columns():
    expansion = hinges.Expansion({0: (-1, 2), 1: (-9, 9)}, [(0, 0.5, 1), (0, 0.5, -1)], [(0, 1)])
    terms = expansion.terms(np.array([[7.0, 3], [-3, 5]]), np.array([1, 0]), np.array([2, 1]))
    assert_array_equal(terms, [[1, 3, 3, 1.5, 0, 6], [1, -2, 5, 0, 1.5, -5]])


def test_fences_lie_outside_the_bulk_and_spare_a_rare_indicator():
    X = np.column_stack([np.arange(200.0), np.arange(200) == 7])
    assert_array_equal(fences(X, reach=3), [[3 - 3 * 193, -3], [196 + 3 * 193, 4]])
    assert_array_equal(fences(np.array([[1.0], [2]]), reach=0.25), [[0.75], [2.25]])


@expects("far outside its range")
def test_a_few_huge_values_do_not_make_the_hinge_lasso_extrapolate():
    area = np.random.default_rng(0).uniform(1, 3, (400, 1))
    model = learners.HingeLassoRegressor(random_state=0).fit(area, 10 * area[:, 0])
    assert_allclose(model.predict([[2], [3.2], [8]]), [20, 32, 35], atol=0.7)


def test_knots_are_inner_quartiles_and_each_split_gets_only_its_own_terms():
    row = np.arange(1001.0)
    columns = [row, row % 2, row == 5, np.clip(row, 300, 700), -row]
    chosen = [{(0, 0), (0, 1), (1, 1)}, {(2, 4), (3, 3)}]
    expansion, allowed = hinges.expand(np.column_stack([np.ones(1001), *columns]), chosen)
    assert expansion.limits == {0: (2, 998), 1: (0, 1), 2: (0, 1), 3: (300, 700), 4: (-998, -2)}
    knots = [(0, 250), (0, 500), (0, 750), (3, 500)]
    assert expansion.hinges == [(*knot, direction) for knot in knots for direction in (1, -1)]
    assert expansion.products == [(0, 0), (0, 1), (2, 4), (3, 3)]
    assert_array_equal(allowed[0], [1, 1, 1, 1, 1, 1, 0, 0, 1, 1, 0, 0])
    assert_array_equal(allowed[1], ~allowed[0])


@pytest.mark.parametrize("seed", range(4))
def test_each_split_ranks_columns_by_a_ridge_regression_and_pairs_by_its_residuals(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_t(3, (90, 14)) + 0.5 * rng.normal(size=(90, 1))
    X[:, 3] = np.where(X[:, 3] > 0, 1.5, -0.5)
    y, fold = 2 + X @ rng.normal(0, 0.2, 14) + rng.normal(size=90), np.arange(90) % 3
    share = (fold[:, None] != np.arange(4)) * rng.uniform(0.5, 2, (90, 1))
    share /= share.sum(axis=0)
    allowed = np.ones((4, 15), dtype=bool)
    allowed[:, 1] = allowed[0, 6] = False
    found = hinges.choose_pairs(np.c_[np.ones(90), X], y, Splits(fold, share), allowed, 4)
    for pairs, weight, mask in zip(found, share.T, allowed, strict=True):
        own = np.flatnonzero(mask[1:])
        terms = np.hstack([X[:, own], np.abs(X[:, own]) * (own != 3)])
        terms /= np.maximum(np.sqrt(weight @ (terms - weight @ terms) ** 2), 1e-3)
        ridge = Ridge(0.1 + 2 * len(own) / 90).fit(terms, y, weight)
        strength = ridge.coef_[: len(own)] ** 2 + ridge.coef_[len(own) :] ** 2
        strongest = sorted(own[np.argsort(strength)[-4:]])
        residual, scores = weight * (y - ridge.predict(terms)), {}
        for pair in combinations(own, 2):
            part = residual * X[:, pair].clip(-3, 3).prod(axis=1)
            scores[pair] = part.sum() ** 2 / (part @ part)
        interacting = sorted(scores, key=scores.get)[-4:]
        assert pairs == {*combinations_with_replacement(strongest, 2), *interacting}


def test_extra_terms_are_penalised_as_if_their_spread_were_less(monkeypatch):
    spy = mock.Mock(wraps=fast.solve_relaxed_lasso)
    monkeypatch.setattr(fast, "solve_relaxed_lasso", spy)
    X, weight = 3 + 2 * normal(100, 10), np.linspace(1, 3, 100)
    learners.HingeLassoRegressor(random_state=0).fit(X, X[:, 0] + normal(100, seed=1), weight)
    (lasso,) = spy.call_args.args
    terms = lasso.make_terms(X)[:, 1:]
    assert_allclose(weight @ terms, 0, atol=1e-9)
    spread = np.sqrt(np.average(terms**2, axis=0, weights=weight))
    assert_allclose(spread, np.where(np.arange(len(spread)) < 10, 1, 0.7))
    # Six hinges for each of eight columns, their 36 products, and at most four more.
    assert 0 <= lasso.allowed[-1, 11:].sum() - 48 - 36 <= 4


def test_a_wild_cell_is_held_at_the_fence_in_fitting_and_in_predicting():
    X = normal(300, 2)
    y = 5 + X[:, 0] + np.abs(X[:, 1]) + 0.1 * normal(300, seed=1)
    X[0, 0] = 1e9
    y[0] = 5 + fences(X, reach=100 / 300)[1][0] + abs(X[0, 1])
    model = learners.HingeLassoRegressor(random_state=0).fit(X, y)
    assert_allclose(model.predict([[1, -1], [-1, 0.5]]), [7, 4.5], atol=0.1)
    assert np.ptp(model.predict([[1e3, 0], [1e6, 0]])) == 0
