"""Agreement with the recordings of R's `cv.glmnet`, and the cases that they lack."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from benchmarks.parity import CASES, load_case, predict
from superlearn import learners
from tests.helpers import normal


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("which", [0, 1], ids=["lasso", "elastic net"])
def test_glmnet_chooses_rs_penalty(name, which):
    case = load_case(name)
    recorded = case.record["glmnet"][which]
    kind = learners.GlmnetClassifier if case.binary else learners.GlmnetRegressor
    model = kind(alpha=recorded["alpha"], cv=case.fold).fit(case.X, case.y, case.weight)
    assert model.lambda_ == pytest.approx(recorded["lambda_min"], rel=1e-7)
    assert_allclose(predict(model, case.X_test), recorded["predictions"], atol=1e-3, rtol=0)
    # R's own solver is less exact at the far end of the path, which decides where the path stops.
    assert abs(len(model.lambdas_) - len(recorded["lambda"])) <= 1
    assert_allclose(model.lambdas_[:40], recorded["lambda"][:40], rtol=1e-7)
    assert_allclose(model.cv_mean_[:40], recorded["cv_mean"][:40], rtol=2e-3)
    model.set_params(rule="1se").fit(case.X, case.y, case.weight)
    assert model.lambda_ == pytest.approx(recorded["lambda_1se"], rel=1e-7)


@pytest.mark.parametrize("n_columns", [5, 250])
def test_glmnet_without_the_lasso_term_is_ridge(n_columns):
    X = normal(60, n_columns)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    y = X[:, 0] + normal(60, seed=1)
    model = learners.GlmnetRegressor(alpha=0, random_state=0).fit(X, y)
    reference = Ridge(len(y) * model.lambda_ / y.std()).fit(X, y)
    assert_allclose(model.coef_, reference.coef_, atol=1e-8)


def test_a_ridge_path_starts_where_a_thousandth_of_lasso_would_zero_every_slope():
    X = normal(50, 3)
    y = X[:, 0] + normal(50, seed=1)
    largest = np.abs(np.corrcoef(y, X.T)[0, 1:]).max() * y.std()
    assert learners.GlmnetRegressor(alpha=0, cv=2).fit(X, y).lambdas_[0] == pytest.approx(
        1000 * largest
    )


def test_a_path_ends_once_nearly_all_deviance_is_explained():
    X = normal(50, 1)
    penalties = learners.GlmnetRegressor(cv=2).fit(X, 3 * X[:, 0]).lambdas_
    unexplained = (penalties / penalties[0]) ** 2
    assert unexplained[-1] < 0.001 < unexplained[-2]


def test_a_training_split_with_one_class_predicts_it_with_clipped_certainty():
    y, fold = np.arange(8) == 0, np.arange(8) // 4
    X = np.c_[[0, 1, -1, 0, 1, -1, 1, -1]]  # uncorrelated with y
    model = learners.GlmnetClassifier(cv=fold).fit(X, y)
    assert_allclose(model.predict_proba(X)[:, 1], 1 / 8)
    assert_allclose(model.cv_mean_, [-2 * np.log([1e-5, *[1 - 1e-5] * 3, *[0.75] * 4]).mean()])


@pytest.mark.parametrize("settings", [{"alpha": -0.1}, {"alpha": 1.1}, {"rule": "best"}])
def test_settings_out_of_range_are_refused(settings):
    with pytest.raises(ValueError, match="alpha must lie between 0 and 1"):
        learners.GlmnetRegressor(**settings).fit(normal(30, 2), normal(30, seed=1))
