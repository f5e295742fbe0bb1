import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize, nnls
from sklearn.datasets import load_wine
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, expand_grid
from superlearn.exceptions import (
    LearnerFailedWarning,
    LearnerWarning,
    SlowFitWarning,
    UngroupedLearnerWarning,
    ZeroWeightsWarning,
)
from tests import helpers
from tests.helpers import warns

METALEARNERS = ["nnls", "cc_ls", "nnloglik", "cc_nloglik", "auc", "discrete"]


def test_the_stack_equals_a_plain_reimplementation():
    X, y = helpers.regression()
    weight = np.random.default_rng(1).uniform(0.2, 3, len(y))
    library = [Ridge(30), DecisionTreeRegressor(max_depth=3, random_state=0)]
    model = SuperLearnerRegressor(library, cv=KFold(4)).fit(X, y, weight)
    params = {"sample_weight": weight}
    Z = np.column_stack([cross_val_predict(m, X, y, cv=4, params=params) for m in library])
    coef = nnls(Z * weight[:, None] ** 0.5, y * weight**0.5)[0]
    full = np.column_stack([m.fit(X, y, weight).predict(X) for m in library])
    assert_allclose(model.cv_predictions_, Z)
    assert_allclose(model.predict_library(X), full)
    assert_allclose(model.predict(X), full @ coef / coef.sum())
    assert_allclose(model.cv_risk_, np.average((Z.T - y.to_numpy()) ** 2, axis=1, weights=weight))
    assert list(model.summary().index) == ["Ridge", "DecisionTreeRegressor"]


def test_only_the_fast_library_changes_the_defaults():
    X, y = helpers.regression()
    fast = SuperLearnerRegressor("fast", random_state=0).fit(X, y)
    assert fast.folds_.max() == 4
    assert_allclose(fast.weights_, fast.reweight("cc_ls").weights_)
    assert SuperLearnerRegressor(["glm"]).fit(X, y).folds_.max() == 9


def test_convex_least_squares_is_the_optimum_on_the_simplex():
    X, y = helpers.regression()
    library = ["mean", "knn", Ridge(40), DecisionTreeRegressor()]
    model = SuperLearnerRegressor(library, metalearner="cc_ls", random_state=0).fit(X, y)
    Z = model.cv_predictions_.to_numpy()
    best = minimize(
        lambda w: np.mean((Z @ w - y) ** 2),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert_allclose(model.weights_, best.x, atol=1e-4)


@pytest.mark.parametrize("metalearner", METALEARNERS)
def test_reweighting_equals_refitting_and_duplicates_change_nothing(metalearner):
    X, y = helpers.regression()
    settings = {"cv": 3, "random_state": 0}
    direct = SuperLearnerClassifier(["glm", "knn"], metalearner=metalearner, **settings)
    expected = direct.fit(X, y > 1).predict_proba(X)
    doubled = SuperLearnerClassifier(["glm", "knn", "glm"], **settings).fit(X, y > 1)
    before = doubled.weights_.copy()
    reweighted = doubled.reweight(metalearner)
    assert_allclose(reweighted.predict_proba(X), expected)
    assert reweighted.learners_["glm"] is doubled.learners_["glm"]
    assert doubled.weights_.equals(before)


def test_the_users_own_metalearner():
    X, y = helpers.regression()
    model = SuperLearnerRegressor(["glm", "mean"], metalearner=lambda Z, y, w: [0.25, 0.75])
    library = model.fit(X, y).predict_library(X)
    assert_allclose(model.predict(X), library @ [0.25, 0.75])
    second = LinearRegression().fit(model.cv_predictions_, y)
    assert_allclose(model.reweight(LinearRegression()).predict(X), second.predict(library))
    with pytest.raises(ValueError, match="2 finite weights"):
        model.reweight(lambda Z, y, w: [1])


def test_all_zero_weights_fall_back_on_the_best_learner():
    X, y = helpers.regression()
    with pytest.warns(ZeroWeightsWarning):
        model = SuperLearnerRegressor(["mean"]).fit(X, y - y.mean())
    assert model.weights_["mean"] == 1


@pytest.mark.parametrize("metalearner", [*METALEARNERS, LogisticRegression()])
def test_three_classes_with_text_labels(metalearner):
    X, codes = load_wine(return_X_y=True, as_frame=True)
    y = np.array(["red", "amber", "white"])[codes]
    library = ["lasso", "mean", DecisionTreeClassifier(max_depth=2)]
    model = SuperLearnerClassifier(library, metalearner=metalearner, cv=3, random_state=0)
    probability = model.fit(X[::2], y[::2]).predict_proba(X[1::2])
    assert list(model.classes_) == ["amber", "red", "white"]
    assert_allclose(probability.sum(axis=1), 1)
    assert (model.predict(X[1::2]) == y[1::2]).mean() > 0.85
    assert log_loss(y[1::2], probability) < 0.6
    assert model.cv_predictions_["mean"]["red"].mean() == pytest.approx(
        (y[::2] == "red").mean(), 0.01
    )


@pytest.mark.parametrize("bad", [helpers.Raises(), helpers.ReturnsNaN()])
def test_a_failing_learner_is_dropped_with_one_warning(bad):
    X, y = helpers.regression()
    with warns(LearnerFailedWarning, match="bad.*(out of luck|NaN)") as caught:
        model = SuperLearnerRegressor([("bad", bad), "glm"]).fit(X, y)
    assert [warning.filename for warning in caught] == [__file__]
    assert model.weights_.to_dict() == {"bad": 0, "glm": 1}
    assert list(model.failures_) == ["bad"]
    assert model.summary().loc["bad", "failure"] == model.failures_["bad"]
    assert model.predict_library(X)["bad"].isna().all()
    with pytest.raises(RuntimeError, match="Every learner"):
        SuperLearnerRegressor([bad]).fit(X, y)


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_an_interrupt_is_not_a_failed_learner(error):
    with pytest.raises(error):
        SuperLearnerRegressor(["glm", helpers.Raises(error)]).fit(*helpers.regression())


def test_a_learners_own_warning_comes_once():
    with warns(LearnerWarning, match="Grumbles.*too few") as caught:
        SuperLearnerRegressor([helpers.Grumbles()]).fit(*helpers.regression())
    assert len(caught) == 1


def test_a_very_slow_fit_is_announced_before_it_starts():
    rng = np.random.default_rng(0)
    with pytest.raises(SlowFitWarning, match='library="fast"'):  # warnings are errors here
        SuperLearnerRegressor().fit(rng.normal(size=(100_000, 20)), rng.normal(size=100_000))


def test_progress_shows_only_when_verbose(capsys):
    SuperLearnerRegressor(["glm", "mean"]).fit(*helpers.regression())
    assert capsys.readouterr() == ("", "")
    SuperLearnerRegressor(["glm", "mean"], verbose=True).fit(*helpers.regression())
    assert "22/22" in capsys.readouterr().err


def test_expand_grid_names_each_combination():
    pairs = expand_grid(Ridge(), {"alpha": [1, 1000], "fit_intercept": [True]}, name="ridge")
    model = SuperLearnerRegressor(pairs, metalearner="discrete").fit(*helpers.regression())
    assert model.weights_.to_dict() == {
        "ridge(alpha=1, fit_intercept=True)": 1,
        "ridge(alpha=1000, fit_intercept=True)": 0,
    }


@pytest.mark.slow
def test_a_pickled_model_predicts_in_a_new_process(tmp_path):
    X, y = helpers.mixed()
    library = [*helpers.small_paper(), "fast", "gam", "svm", "nnet", Ridge()]
    model = SuperLearnerRegressor(library, cv=2).fit(X, y)
    (tmp_path / "in").write_bytes(pickle.dumps((model, X)))
    code = "import pandas as p; m, X = p.read_pickle('in'); m.predict_library(X).to_pickle('out')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert_array_equal(pd.read_pickle(tmp_path / "out"), model.predict_library(X))


def test_a_fitted_ensemble_keeps_no_covariates():
    X = np.random.default_rng(0).normal(size=(2000, 50))
    model = SuperLearnerRegressor(["glm", Ridge()], cv=2).fit(pd.DataFrame(X), X.sum(axis=1))
    assert len(pickle.dumps(model)) < X.nbytes / 5


@pytest.mark.parametrize(
    "ask",
    [
        lambda m: m.folds_,
        lambda m: m.cv_predictions_,
        lambda m: m.summary(),
        lambda m: m.reweight("nnls"),
    ],
)
def test_an_unfitted_ensemble_says_so(ask):
    with pytest.raises(NotFittedError):
        ask(SuperLearnerRegressor())


def test_an_ensemble_prints_and_compares_as_scikit_learns_estimators_do():
    assert repr(SuperLearnerRegressor(cv=3)) == "SuperLearnerRegressor(cv=3)"
    assert SuperLearnerRegressor() != SuperLearnerRegressor()


def test_fold_labels_are_used_as_given_unless_their_index_disagrees():
    X, y = helpers.regression(6)
    labels = pd.Series([1, 0, 0, 1, 1, 0])
    assert_array_equal(SuperLearnerRegressor(["mean"], cv=labels).fit(X, y + 5).folds_, labels)
    with pytest.raises(ValueError, match="index of cv differs"):
        SuperLearnerRegressor(["mean"], cv=labels[::-1]).fit(X, y)


def test_reweighting_checks_the_metalearner_against_the_weights_and_groups():
    X, y = helpers.regression()
    model = SuperLearnerRegressor(["glm", "mean"], cv=2, random_state=0)
    model.fit(X, y, np.full(len(y), 2))
    assert isinstance(model.reweight(KNeighborsRegressor()).metalearner, KNeighborsRegressor)
    with pytest.raises(ValueError, match="needs classes"):
        model.reweight("auc")
    model.fit(X, y, np.linspace(1, 1.5, len(y)), groups=np.arange(len(y)) // 2)
    with pytest.raises(ValueError, match="cannot take sample weights"):
        model.reweight(KNeighborsRegressor())
    with pytest.warns(UngroupedLearnerWarning, match="The metalearner cannot keep groups whole"):
        model.reweight(HistGradientBoostingRegressor(max_iter=2, early_stopping=True))


def test_a_grid_of_absurd_size_is_refused_before_any_learner_is_made():
    with pytest.raises(ValueError, match="1,000,000 combinations"):
        expand_grid(Ridge(), {"alpha": range(1000), "max_iter": range(1000)})
