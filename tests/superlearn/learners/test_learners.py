import numpy as np
import pytest
from numpy.testing import assert_allclose

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor
from superlearn.exceptions import UnweightedLearnerWarning
from tests import helpers
from tests.helpers import normal, warns

FAST = ["lasso", "hinge_lasso", "extra_trees", "boosting"]
EXTRAS = ["glm_interaction", "gam", "ridge", "elastic_net", "knn", "svm", "nnet"]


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


@pytest.mark.parametrize("classify", [False, True])
@pytest.mark.slow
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
    with warns(UnweightedLearnerWarning, match="'knn'") as caught:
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
