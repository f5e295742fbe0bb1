"""Elastic-net paths against the conditions for a minimum."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.metrics import log_loss, r2_score

from superlearn import learners
from superlearn.learners._lasso import elastic_net, glmnet
from tests.helpers import normal


def assert_minimum(X, weighted_residual, coef, penalty, l1_ratio, atol):
    """The Karush-Kuhn-Tucker conditions."""
    slope = weighted_residual @ X - penalty * (1 - l1_ratio) * coef
    assert weighted_residual.sum() == pytest.approx(0, abs=atol)
    assert_allclose(slope[coef != 0], penalty * l1_ratio * np.sign(coef[coef != 0]), atol=atol)
    assert np.abs(slope).max() < penalty * l1_ratio + atol


@pytest.mark.parametrize("l1_ratio", [1.0, 0.4, 0.0])
@pytest.mark.parametrize("n_columns", [8, 210])
@pytest.mark.parametrize("binary", [False, True])
def test_a_path_holds_the_minimum_at_each_penalty(binary, n_columns, l1_ratio):
    X, share = normal(80, n_columns) + 0.5, np.linspace(1, 3, 80) / 160
    y = X[:, 0] - X[:, 1] + normal(80, seed=1) + 0.5
    y = 1.0 * (y > 0) if binary else y
    solve = elastic_net.logistic_path if binary else elastic_net.gaussian_path
    penalties = np.geomspace(0.3, 0.03, 33)
    with elastic_net.quiet_solver():
        path = list(solve(X, y, share, penalties, l1_ratio))
    # Without a Gram matrix the objective is within 1e-5, and so its slope within about √1e-5.
    atol = 3e-3 if n_columns > 200 else 5e-5
    for penalty, (intercept, coef, explained) in zip(penalties, path, strict=True):
        fitted = expit(intercept + X @ coef) if binary else intercept + X @ coef
        assert_minimum(X, share * (y - fitted), coef, penalty, l1_ratio, atol)
        if binary:
            null = log_loss(y, np.full(80, share @ y), sample_weight=share)
            expected = 1 - log_loss(y, fitted, sample_weight=share) / null
        else:
            expected = r2_score(y, fitted, sample_weight=share)
        assert explained == pytest.approx(expected, abs=1e-9)


def test_a_logistic_step_that_overshoots_is_halved():
    X = np.repeat([[0.0], [1.0]], [990, 10], axis=0)
    y, share = np.repeat([1.0, 0, 1, 0], [2, 988, 9, 1]), np.full(1000, 1e-3)
    ((intercept, coef, _),) = elastic_net.logistic_path(X, y, share, np.array([1e-4]), 1.0)
    # The penalty moves 1000 × 1e-4 expected events from one group to the other.
    assert_allclose(expit([intercept, intercept + coef[0]]), [2.1 / 990, 8.9 / 10], rtol=1e-3)


@pytest.mark.parametrize("columns", [["a", "site", "ward"], ["site"]])
def test_skipping_the_zeros_of_dummies_gives_the_same_glmnet(columns, monkeypatch):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": 5 + normal(400), "site": rng.integers(12, size=400)})
    y, weight = rng.uniform(size=400) < expit(X["a"] - 5 + np.sin(X["site"])), rng.uniform(size=400)
    X = X.assign(site=pd.Categorical(X["site"]), ward=pd.Categorical(X.index % 3))[columns]
    model = learners.GlmnetClassifier(alpha=0.5, n_lambda=20, cv=2, random_state=0)
    expected = model.fit(X, y, weight).predict_proba(X), model.cv_mean_
    monkeypatch.setattr(glmnet, "_LARGE_WORK", 1)
    assert_allclose(model.fit(X, y, weight).predict_proba(X), expected[0], atol=1e-7)
    assert_allclose(model.cv_mean_, expected[1], atol=1e-7)


@pytest.mark.parametrize(
    ("shape", "n_sparse", "dense"),
    [((10_000, 100), 100, False), ((10_000, 100), 99, True), ((500, 500), 500, True)],
)
def test_only_long_tables_with_many_dummies_are_stored_sparsely(shape, n_sparse, dense):
    assert isinstance(glmnet._for_reweighting(np.eye(*shape), n_sparse), np.ndarray) == dense
