"""GLMs through glum: the same numbers as R's steps, and the learners for counts and costs."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from benchmarks.parity import CASES, load_case, predict
from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, learners
from superlearn._inputs.terms import Terms
from superlearn.learners._glm import unpenalised
from tests import helpers
from tests.helpers import expects

rng = np.random.default_rng(0)
X = pd.DataFrame({"a": rng.normal(size=600), "site": pd.Categorical(rng.integers(20, size=600))})
X["b"], SITE = rng.normal(size=600), X["site"].astype(int)
LINEAR = (X["a"] - 0.5 * X["b"] + np.sin(SITE)).to_numpy()
EVENT, WEIGHT = rng.uniform(size=600) < expit(LINEAR), rng.uniform(0.2, 3, 600)
COST = rng.gamma(0.5, np.exp(LINEAR))
DUMMIES = sm.add_constant(pd.get_dummies(X, drop_first=True).astype(float))
LOG = sm.families.links.Log()
FAMILIES = {
    "poisson": (learners.PoissonRegressor, sm.families.Poisson(), rng.poisson(np.exp(LINEAR))),
    "gamma": (learners.GammaRegressor, sm.families.Gamma(LOG), COST),
    "tweedie": (learners.TweedieRegressor, sm.families.Tweedie(LOG, 1.5), COST * EVENT),
}


@pytest.fixture
def by_glum(monkeypatch):
    monkeypatch.setattr(unpenalised, "_SMALL_WORK", 0)


@pytest.mark.usefixtures("by_glum")
@pytest.mark.parametrize("name", [name for name in CASES if name != "wide"])
def test_glum_gives_rs_predictions(name):
    case = load_case(name)
    kind = learners.GLMClassifier if case.binary else learners.GLMRegressor
    recorded = np.array(case.record["stack"]["library_predictions"])[:, 0]
    found = predict(kind().fit(case.X, case.y, case.weight), case.X_test)
    assert_allclose(found, recorded, atol=1e-6, rtol=0)


AWKWARD = {
    "region after site": (X.assign(region=pd.Categorical(SITE // 4)), EVENT),
    "region before site": (X.assign(region=pd.Categorical(SITE // 4)).iloc[:, ::-1], EVENT),
    "determined numbers": (X.assign(sum=X["a"] + X["b"], size=SITE**2.0, one=1.0), EVENT),
    "nearly collinear": (X.assign(twin=X["a"] + 1e-5 * rng.normal(size=600)), EVENT),
    "missing and far away": (X.assign(a=X["a"].mask(SITE == 3), b=1e6 + X["b"]), EVENT),
    "only a category": (X[["site"]], EVENT),
    "only a number": (X[["a"]], EVENT),
    "only a constant": (X[["a"]] * 0, EVENT),
    "sites without events": (X, EVENT & (SITE > 2)),
    "complete separation": (X, LINEAR > 0),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("kind", [learners.GLMRegressor, learners.GLMClassifier])
def test_glum_treats_collinearity_and_separation_as_the_qr_steps_do(kind, name, monkeypatch):
    weight = WEIGHT * (SITE != 0)  # so that the reference level is absent
    expected = kind().fit(*AWKWARD[name], weight)
    monkeypatch.setattr(unpenalised, "_SMALL_WORK", 0)
    found = kind().fit(*AWKWARD[name], weight)
    assert_array_equal(found.coef_ == 0, expected.coef_ == 0)
    assert_allclose(found.coef_, expected.coef_, rtol=1e-6, atol=1e-8)
    assert found.intercept_ == pytest.approx(expected.intercept_, rel=1e-6, abs=1e-8)


@pytest.mark.usefixtures("by_glum")
def test_categories_never_become_dummies(monkeypatch):
    monkeypatch.delattr(Terms, "dense")
    reference = sm.GLM(EVENT, DUMMIES, sm.families.Binomial(), var_weights=WEIGHT).fit()
    nested = AWKWARD["region after site"][0]
    model = learners.GLMClassifier().fit(nested, EVENT, WEIGHT)
    assert_allclose(model.predict_proba(nested)[:, 1], reference.mu, atol=1e-7)


@pytest.mark.usefixtures("by_glum")
@pytest.mark.parametrize("unit", [1e-18, 1e18])
def test_glums_least_squares_are_the_same_in_any_unit(unit):
    expected = sm.WLS(COST, DUMMIES, WEIGHT).fit().fittedvalues
    model = learners.GLMRegressor().fit(X, unit * COST, WEIGHT)
    assert_allclose(model.predict(X) / unit, expected, atol=1e-9)


@pytest.mark.usefixtures("by_glum")
@pytest.mark.parametrize("name", ["determined numbers", "region before site", "only a category"])
def test_exactly_collinear_columns_need_no_dummies_either(name, monkeypatch):
    monkeypatch.delattr(Terms, "dense")
    table, counted = AWKWARD[name][0], SITE != 0
    dummies = pd.get_dummies(table[counted]).assign(intercept=1).to_numpy(float)
    expected = dummies @ np.linalg.lstsq(dummies, COST[counted], rcond=1e-10)[0]
    model = learners.GLMRegressor().fit(table, COST, counted)
    assert_allclose(model.predict(table[counted]), expected, atol=1e-8)


@pytest.mark.slow
def test_a_small_glm_does_not_import_glum():
    code = "import sys, superlearn as s; s.learners.GLMRegressor().fit([[1], [2]], [1, 3]); "
    code += "assert not {'glum', 'tabmat'} & set(sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[4]).returncode == 0
    )


@pytest.mark.parametrize("name", FAMILIES)
def test_counts_and_costs_get_weighted_maximum_likelihood_in_any_unit(name):
    kind, family, y = FAMILIES[name]
    expected = sm.GLM(y, DUMMIES, family, var_weights=WEIGHT).fit(tol=1e-13, maxiter=500).mu
    model = SuperLearnerRegressor([name], cv=2, random_state=0).fit(X, y, WEIGHT)
    assert_allclose(model.predict(X), expected, rtol=1e-5)
    rescaled = X.assign(a=1e7 + 1e3 * X["a"], b=1e-9 * X["b"], twin=X["b"])
    model = kind().fit(rescaled, 1e-12 * y, 1e6 * WEIGHT)
    assert_allclose(1e12 * model.predict(rescaled), expected, rtol=1e-5)
    assert model.coef_["twin"] == 0


@pytest.mark.parametrize("cell", [250, 400, -1e6])
def test_a_wild_cell_leaves_the_gamma_likelihood_at_its_maximum(cell):
    wild = X[["a", "b"]].assign(a=X["a"].mask(X.index == 0, cell))
    model = learners.GammaRegressor().fit(wild, COST)
    residual = COST * np.exp(-model.intercept_ - wild @ model.coef_) - 1
    assert_allclose(residual @ sm.add_constant(wild / wild.std()) / len(X), 0, atol=1e-6)


def test_a_huge_log_mean_is_capped_so_that_its_square_stays_finite():
    model = learners.PoissonRegressor().fit([[0], [1]], [1, 3])
    assert_allclose(model.predict([[2], [1e6]]), [9, np.exp(300)], rtol=1e-6)
    assert model.__sklearn_tags__().target_tags.positive_only


def test_sites_without_counts_get_a_mean_near_zero_and_leave_the_others_alone():
    y = FAMILIES["poisson"][2] * (SITE > 2)
    found = learners.PoissonRegressor().fit(X[["site"]], y).predict(X[["site"]])
    assert_allclose(found, y.groupby(SITE).transform("mean"), atol=1e-6)


@expects("far outside its range")
def test_no_metalearner_makes_counts_negative():
    y = FAMILIES["poisson"][2]
    model = SuperLearnerRegressor(["poisson", "tweedie"], cv=2, random_state=0).fit(X, y)
    far = X.assign(a=np.linspace(-1e4, 1e4, len(X)))
    assert np.isfinite(model.predict(far)).all()
    for metalearner in ("nnls", LinearRegression(), lambda Z, y, w: [2, -3]):
        assert model.reweight(metalearner).predict(far).min() >= 0


@pytest.mark.parametrize(
    ("learner", "value", "message"),
    [
        ("poisson", -1, "'poisson' is a Poisson model.* 1 negative.*row 7"),
        ("tweedie", -1, "'tweedie' is a Tweedie model.* 1 negative"),
        ("gamma", 0, "'gamma' is a Gamma model.* 1 zero or negative.*'tweedie'"),
        (make_pipeline(learners.TweedieRegressor(power=2)), 0, "Tweedie.*zero or negative"),
        (learners.TweedieRegressor(power=0.5), 1, "power.*from 1 to 2"),
        (learners.TweedieRegressor(power=2.5), 1, "power.*from 1 to 2"),
        (learners.TweedieRegressor(power="1"), 1, "power.*from 1 to 2"),
    ],
)
def test_an_outcome_out_of_range_is_refused_before_any_fit(learner, value, message):
    with pytest.raises(ValueError, match=message):
        model = SuperLearnerRegressor([helpers.NeverFitted(), learner])
        model.fit(X, np.where(X.index == 7, value, COST))


def test_only_outcomes_with_weight_must_be_in_range_and_classes_never_are():
    y, model = np.where(EVENT, COST, -0.5), learners.GammaRegressor()
    assert_allclose(model.fit(X, y, EVENT).coef_["a"], model.fit(X[EVENT], y[EVENT]).coef_["a"])
    with pytest.raises(ValueError, match="GammaRegressor is a Gamma model"):
        model.fit(X, y)
    with pytest.raises(ValueError, match=r"'poisson'.*has to predict classes"):
        SuperLearnerClassifier(["poisson"]).fit(X, EVENT)
