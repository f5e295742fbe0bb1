import pickle

import numpy as np
import pytest
import statsmodels.api as sm
import xgboost
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.linear_model import Ridge

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, learners
from superlearn._inputs.sample import read_sample
from superlearn.exceptions import UnweightedLearnerWarning
from superlearn.learners import (
    _boosting,
    _bootstrap_trees,
    _extra_trees,
    _fold_lasso,
    _lasso,
    _penalised,
    _random_trees,
)
from tests import helpers

FAST = ["lasso", "hinge_lasso", "extra_trees", "boosting"]
EXTRAS = ["glm_interaction", "gam", "ridge", "elastic_net", "knn", "svm", "nnet"]


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def test_glm_equals_weighted_maximum_likelihood_and_drops_the_later_twin():
    X, y = helpers.regression()
    weight = np.linspace(0.1, 2, len(y))
    reference = sm.GLM(y > 1, sm.add_constant(X), sm.families.Binomial(), var_weights=weight).fit()
    model = learners.GLMClassifier().fit(X.assign(twin=2 * X["a"]), y > 1, weight)
    assert_allclose(model.coef_, [*reference.params.iloc[1:], 0], atol=1e-6)
    assert list(model.coef_.index) == ["a", "b", "c", "twin"]


@pytest.mark.parametrize("n_columns", [5, 250])
def test_glmnet_without_the_lasso_term_is_ridge(n_columns):
    X = normal(60, n_columns)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    y = X[:, 0] + normal(60, seed=1)
    model = learners.GlmnetRegressor(alpha=0, random_state=0).fit(X, y)
    reference = Ridge(len(y) * model.lambda_ / y.std()).fit(X, y)
    assert_allclose(model.coef_, reference.coef_, atol=1e-8)


@pytest.mark.parametrize("kind", [learners.GlmnetRegressor, learners.LassoRegressor])
def test_the_lassos_find_a_sparse_signal_among_many_columns(kind):
    X = normal(100, 600)
    model = kind(cv=3, random_state=0).fit(X, 2 * X[:, 550] + 0.5 * normal(100, seed=1))
    assert model.coef_["x550"] == pytest.approx(2, abs=0.3)
    assert model.coef_.drop("x550").abs().max() < 0.2


@pytest.mark.parametrize("rows_kept", [20_000, 0], ids=["kept", "streamed"])
def test_the_fast_logistic_lasso_nears_maximum_likelihood_with_rare_events(rows_kept, monkeypatch):
    monkeypatch.setattr(_lasso, "_MOST_ROWS_KEPT", rows_kept)
    rng = np.random.default_rng(0)
    X = np.column_stack([normal(20_000, 2), rng.uniform(size=20_000) < 0.01])
    y = rng.binomial(1, expit(-5 + X @ [1, -0.5, 5]))
    reference = learners.GLMClassifier().fit(X, y)
    assert_allclose(learners.LassoClassifier(random_state=0).fit(X, y).coef_, reference.coef_, 0.05)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("hinge_lasso", lambda X: X[:, 17] * X[:, 18] + np.abs(X[:, 0])),
        ("boosting", lambda X: 2.0 * (X[:, 0] > 0) * (X[:, 1] > -0.5)),
        ("extra_trees", lambda X: 2.0 * (X[:, 0] > 0)),
        ("gam", lambda X: X[:, 0] ** 2),
        ("glm_interaction", lambda X: X[:, 0] * X[:, 1]),
    ],
)
def test_each_learner_fits_the_shape_it_is_for(name, truth):
    # Few enough values for a bin each: where xgboost cuts between them varies with its version.
    X, test = (np.round(3 * x) / 3 for x in (normal(1500, 20), normal(500, 20, seed=1)))
    model = SuperLearnerRegressor([name], cv=3, random_state=0)
    model.fit(X, truth(X) + 0.3 * normal(1500, seed=2))
    assert np.mean((model.predict(test) - truth(test)) ** 2) < 0.1 * truth(test).var()


def test_the_forest_is_the_same_with_and_without_scikit_learns_private_builder(monkeypatch):
    X, y = helpers.regression()
    model = learners.RangerRegressor(n_estimators=20, random_state=0)
    assert _bootstrap_trees._builder_agrees()
    quick = model.fit(X[["a"]], y).predict(X[["a"]] + 0.01)
    monkeypatch.setattr(_bootstrap_trees, "_builder_agrees", lambda: False)
    assert_allclose(model.fit(X[["a"]], y).predict(X[["a"]] + 0.01), quick)


@pytest.mark.parametrize("classify", [False, True])
def test_named_learners_beat_the_mean_whatever_the_units(classify):
    X, y = helpers.mixed(200)
    kind = SuperLearnerClassifier if classify else SuperLearnerRegressor
    model = kind(["mean", *FAST, *EXTRAS], cv=3, random_state=0)
    risks = model.fit(X, y > 1 if classify else y).cv_risk_
    assert (risks.drop("mean") < 0.9 * risks["mean"]).all()
    X = X.assign(a=1e9 + 1e3 * X["a"], b=1e-9 * X["b"])
    rescaled = model.fit(X, y > 1 if classify else 1e-8 * y).cv_risk_ * (1 if classify else 1e16)
    assert_allclose(rescaled, risks, rtol=0.1)


def test_the_fast_library_ignores_the_scale_of_the_weights():
    X, y = helpers.regression()
    weight = np.linspace(0.5, 2, len(y))
    model = SuperLearnerRegressor("fast", random_state=0)
    assert_allclose(model.fit(X, y, weight).predict(X), model.fit(X, y, weight / 1024).predict(X))


def test_weights_reach_every_learner():
    X, _ = helpers.regression(300)
    heavy = np.arange(300) % 2 == 0
    names = ["mean", "glm", "glmnet", "svm", "gam", "glm_interaction", *FAST]
    model = SuperLearnerRegressor(names + helpers.small_paper()[1::2], cv=2, random_state=0)
    model.fit(X, 1.0 * heavy, np.where(heavy, 1, 0.01))
    assert (model.predict_library(X).mean() > 0.7).all()


def test_nearest_neighbours_say_that_they_take_no_weights():
    X, y = helpers.regression()
    with pytest.warns(UnweightedLearnerWarning, match="'knn'") as caught:
        SuperLearnerRegressor(["knn", "glm"]).fit(X, y, np.linspace(1, 2, len(y)))
    assert len(caught) == 1


@pytest.mark.parametrize("name", FAST)
def test_self_validation_finds_nothing_in_copies_of_noise(name):
    """Only leaking a row, or its group, could predict this outcome."""
    groups = np.repeat(np.arange(400), 4)
    X, y = normal(400, 4)[groups], normal(400, seed=1)[groups]
    model = SuperLearnerRegressor([name, "mean"], cv=5, random_state=0)
    risks = model.fit(X, y + 5, groups=groups).cv_risk_
    assert risks[name] > 0.9 * risks["mean"]


def test_terms_chosen_on_a_sample_of_many_rows_give_the_right_fit():
    X = normal(110_000, 3) + 1000
    truth = (X[:, 0] - 1000) * (X[:, 1] - 1000) + X[:, 2]
    model = learners.HingeLassoRegressor(random_state=0).fit(X, truth + normal(len(X), seed=1))
    assert np.median(np.abs(model.predict(X) - truth)) < 0.02


@pytest.mark.parametrize("classify", [False, True])
def test_streaming_the_rows_gives_the_same_lasso(classify, monkeypatch):
    X, weight = normal(4000, 4), np.linspace(0.2, 2, 4000)
    y = X[:, 0] * X[:, 1] + np.abs(X[:, 2]) + 2 * normal(4000, seed=1)
    kind = SuperLearnerClassifier if classify else SuperLearnerRegressor
    model = kind(["lasso", "hinge_lasso"], cv=5, random_state=0)

    def answers():
        model.fit(X, y > 0 if classify else y, weight)
        return np.hstack([model.cv_predictions_, model.predict_library(X)])

    monkeypatch.setattr(_fold_lasso, "_PATIENCE", np.inf)  # streaming walks the whole path
    kept = answers()
    monkeypatch.setattr(_lasso, "_MOST_ROWS_KEPT", 0)
    # The logistic fits take different Newton steps. Their own error here is about 0.03.
    assert np.sqrt(np.mean((answers() - kept) ** 2)) < (5e-3 if classify else 1e-6)


@pytest.mark.parametrize("rows_kept", [20_000, 0], ids=["kept", "streamed"])
@pytest.mark.parametrize("kind", [learners.LassoClassifier, learners.HingeLassoClassifier])
def test_the_lassos_are_not_wildly_sure_where_the_classes_separate(kind, rows_kept, monkeypatch):
    monkeypatch.setattr(_lasso, "_MOST_ROWS_KEPT", rows_kept)
    X = normal(2200, 1) + 0.7 * normal(2200, 12, seed=1)
    y = X.sum(axis=1) > 0
    chance = kind(random_state=0).fit(X[:200], y[:200]).predict_proba(X[200:])
    loss = -np.log(chance[np.arange(2000), 1 * y[200:]])
    assert loss.mean() < 0.08
    assert loss.max() < 6


@pytest.mark.parametrize("name", FAST)
def test_the_short_cuts_for_many_rows_keep_each_row_out_of_its_own_prediction(name, monkeypatch):
    monkeypatch.setattr(_boosting, "_MANY_ROWS", 100)
    monkeypatch.setattr(_extra_trees, "_MOST_ROWS_SCORED", 500)
    monkeypatch.setattr(_lasso, "_MOST_ROWS_KEPT", 100)
    monkeypatch.setattr(_lasso, "_MOST_ROWS_SEARCHED", 500)
    groups = np.repeat(np.arange(400), 4)
    X, noise = normal(400, 4)[groups], normal(400, seed=1)[groups]
    sample = read_sample(X, X[:, 0] + noise, None, groups, classify=False)
    learner = getattr(learners, name.title().replace("_", "") + "Regressor")(random_state=0)
    held_out, by_fold = learner._fit_sample(sample, groups % 5)
    assert 0.95 < np.mean((held_out - sample.y) ** 2) / np.mean(noise**2) < 1.3
    assert_allclose(by_fold(sample.table, groups % 5, sample.groups), held_out, atol=1e-5)


@pytest.mark.parametrize(
    ("learner", "module", "check"),
    [
        (learners.ExtraTreesClassifier(n_estimators=5), _random_trees, "_builder_agrees"),
        (learners.GlmnetClassifier(alpha=0.5, cv=3), _penalised, "_direct_descent_agrees"),
    ],
)
def test_scikit_learns_private_routines_change_no_number(learner, module, check, monkeypatch):
    X, y = helpers.regression()
    learner.set_params(random_state=0)
    assert getattr(module, check)()
    quick = learner.fit(X, y > 1).predict_proba(X)
    monkeypatch.setattr(module, check, lambda: False)
    assert_array_equal(learner.fit(X, y > 1).predict_proba(X), quick)


@pytest.mark.parametrize("verbosity", [1, 2])
@pytest.mark.parametrize("kind", [learners.XGBoostRegressor, learners.BoostingRegressor])
def test_boosting_leaves_xgboosts_verbosity_alone(kind, verbosity):
    X, y = helpers.regression(40)
    with xgboost.config_context(verbosity=verbosity):
        pickle.loads(pickle.dumps(kind().fit(X, y))).predict(X)
        assert xgboost.get_config()["verbosity"] == verbosity


def test_boosting_draws_the_same_columns_on_any_thread():
    X = normal(300, 24)
    y, library = X[:, 0] * (1 + X[:, 1]) + normal(300, seed=1), ["boosting"] * 2
    one, two = (SuperLearnerRegressor(library, cv=3, n_jobs=n, random_state=0) for n in (1, 2))
    assert_array_equal(one.fit(X, y).cv_predictions_, two.fit(X, y).cv_predictions_)
