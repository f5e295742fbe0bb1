"""Small GLMs, which are solved by QR decompositions."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from benchmarks.parity import CASES, load_case, predict
from superlearn import learners
from superlearn.learners._glm import by_qr, unpenalised
from tests import helpers


def test_glm_equals_weighted_maximum_likelihood_and_drops_the_later_twin():
    X, y = helpers.regression()
    weight = np.linspace(0.1, 2, len(y))
    reference = sm.GLM(y > 1, sm.add_constant(X), sm.families.Binomial(), var_weights=weight).fit()
    model = learners.GLMClassifier().fit(X.assign(twin=2 * X["a"]), y > 1, weight)
    assert_allclose(model.coef_, [*reference.params.iloc[1:], 0], atol=1e-6)
    assert list(model.coef_.index) == ["a", "b", "c", "twin"]


@pytest.mark.parametrize("name", CASES)
def test_qr_gives_rs_predictions(name):
    case = load_case(name)
    kind = learners.GLMClassifier if case.binary else learners.GLMRegressor
    recorded = np.array(case.record["stack"]["library_predictions"])[:, 0]
    found = predict(kind().fit(case.X, case.y, case.weight), case.X_test)
    assert_allclose(found, recorded, atol=1e-6, rtol=0)


@pytest.mark.parametrize("n_rows", [10, 2000])
def test_separated_classes_get_the_log_odds_at_which_rs_rule_stops(n_rows):
    # From R's start, log 3, each step adds 1 + exp(−η) to the log odds η of either class.
    linear, deviance = np.log(3), np.inf
    for _ in range(25):
        linear, previous = linear + 1 + np.exp(-linear), deviance
        deviance = 2 * n_rows * np.log1p(np.exp(-linear))
        if previous - deviance < 1e-8 * (deviance + 0.1):
            break
    y = np.arange(n_rows) % 2
    model = learners.GLMClassifier().fit(2.0 * y[:, None] - 1, y)
    assert model.coef_.item() == pytest.approx(linear, rel=1e-5)


def test_a_step_that_raises_the_deviance_is_halved():
    X, y, weight = np.ones((4, 1)), np.array([1.0, 0, 0, 0]), np.ones(4)
    proposals = iter([-0.5, -4.5, -1.5])  # the least deviance is at log(1/3) = −1.1
    coef = by_qr.logistic_regression(X, y, weight, lambda *_: np.array([next(proposals)]))
    assert coef.item() == -1.5


@pytest.mark.parametrize(
    ("shape", "solver"),
    [((4999, 100), "qr"), ((5000, 100), "glum"), ((400, 400), "qr"), ((401, 400), "glum")],
)
def test_glum_solves_only_large_problems_with_more_rows_than_columns(shape, solver, monkeypatch):
    monkeypatch.setattr(unpenalised, f"fit_by_{solver}", lambda *_: (7.0, None))
    weight = np.ones(shape[0])
    assert unpenalised.fit_glm(np.eye(*shape), weight, weight, binary=False).intercept == 7
