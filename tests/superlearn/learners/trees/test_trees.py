import pickle

import pytest
import xgboost
from numpy.testing import assert_allclose, assert_array_equal

from superlearn import SuperLearnerRegressor, learners
from superlearn.learners._trees import boosted_splits, bootstrap_trees, extra_trees
from tests import helpers
from tests.helpers import normal
from tests.superlearn.learners.held_out import assert_each_row_is_held_out


def test_the_forest_is_the_same_with_and_without_scikit_learns_private_builder(monkeypatch):
    X, y = helpers.regression()
    model = learners.RangerRegressor(n_estimators=20, random_state=0)
    assert bootstrap_trees._builder_agrees()
    quick = model.fit(X[["a"]], y).predict(X[["a"]] + 0.01)
    monkeypatch.setattr(bootstrap_trees, "_builder_agrees", lambda: False)
    assert_allclose(model.fit(X[["a"]], y).predict(X[["a"]] + 0.01), quick)


@pytest.mark.parametrize("name", ["extra_trees", "boosting"])
def test_the_short_cuts_for_many_rows_keep_each_row_out_of_its_own_prediction(name, monkeypatch):
    monkeypatch.setattr(boosted_splits, "_MANY_ROWS", 100)
    monkeypatch.setattr(extra_trees, "_MOST_ROWS_SCORED", 500)
    assert_each_row_is_held_out(name)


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


@pytest.mark.parametrize("name", ["Ranger", "XGBoost", "ExtraTrees", "Boosting"])
def test_a_tree_learner_takes_keywords_and_prints_and_hashes_as_scikit_learns_do(name):
    kind = getattr(learners, name + "Regressor")
    assert repr(kind()) == f"{name}Regressor()"
    assert len({kind(), kind()}) == 2
    with pytest.raises(TypeError):
        kind(10)
