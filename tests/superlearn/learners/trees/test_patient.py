import numpy as np
import pandas as pd
import pytest
import xgboost
from numpy.testing import assert_allclose

from superlearn.learners import BoostingRegressor, PatientBoostingRegressor
from superlearn.learners._base import Problem
from superlearn.learners._trees.boosted_splits import BoostedSplits, Run
from tests.helpers import normal
from tests.superlearn.learners.held_out import assert_each_row_is_held_out


def test_half_of_a_prediction_is_the_model_of_all_rows_and_no_held_out_one_is():
    rng = np.random.default_rng(0)
    X, folds = rng.integers(0, 5, (300, 2)).astype(float), np.arange(300) % 3
    y = X[:, 0] + rng.normal(size=300)
    splits = BoostedSplits(Problem(X, y, np.ones(300), None, folds, False, 0), with_all_rows=True)
    settings = {"max_depth": 2, "eta": 0.1, "max_bin": 32, "nthread": 1}
    model, held_out = splits.models(splits.boost(splits.start_stage(), Run(settings, 4, 0)))
    alone = [
        xgboost.train(
            settings | {"base_score": y[train].mean()}, xgboost.DMatrix(X[train], y[train]), 4
        ).inplace_predict(X)
        for train in (folds != fold for fold in range(4))
    ]
    average = (np.mean(alone[:3], axis=0) + alone[3]) / 2
    assert_allclose(model.predict(X), average, atol=1e-4)
    assert_allclose(held_out.predictions, np.choose(folds, alone), atol=1e-4)
    assert_allclose(held_out.predict(X, folds, None), np.choose(folds, alone), atol=1e-4)
    assert_allclose(held_out.predict(X, np.full(300, -1), None), average, atol=1e-4)


def test_each_row_is_held_out_with_its_group():
    assert_each_row_is_held_out("patient_boosting")


@pytest.mark.parametrize(("group_levels", "n_raised"), [(True, 2), (False, 1)])
def test_one_split_parts_a_set_of_levels_or_a_single_one(group_levels, n_raised):
    ward = np.arange(600) % 6
    X = pd.DataFrame({"ward": pd.Categorical(ward)})
    model = PatientBoostingRegressor(max_rounds=1, max_depth=1, group_levels=group_levels)
    model.set_params(random_state=0).fit(X, np.array([0, 3, 0, 0, 2, 0])[ward])
    predicted = model.predict(X[:6])
    assert (predicted > predicted.min() + 0.01).sum() == n_raised


def test_categories_are_found_beyond_the_indicators_of_missing_numbers():
    X = pd.DataFrame({"age": [np.nan, *range(29)], "sex": [*"fm"] * 15, "ward": [*"abc"] * 10})
    assert BoostingRegressor().fit(X, normal(30))._design.categorical == (3,)


@pytest.mark.parametrize("kind", [BoostingRegressor, PatientBoostingRegressor])
def test_the_levels_of_a_category_need_no_order(kind):
    site = np.arange(1200) % 40
    truth = normal(40, seed=1)[site]
    X = pd.DataFrame({"site": [f"site {number}" for number in site]})
    model = kind(random_state=0).fit(X, truth + 0.3 * normal(1200))
    assert np.mean((model.predict(X) - truth) ** 2) < 0.02


def test_a_quiet_outcome_gets_bins_fine_enough_for_its_one_column():
    x = np.random.default_rng(0).uniform(size=(3000, 1))
    y = np.exp(4 * x[:, 0])
    # A staircase of 64 equal steps leaves the squared slope times the variance within a step.
    of_64_bins = np.mean(y**2) * (4 / 64) ** 2 / 12
    model = BoostingRegressor(random_state=0).fit(x, y)
    assert np.mean((model.predict(x) - y) ** 2) < of_64_bins / 3


@pytest.mark.parametrize("setting", [{"max_depth": None}, {"max_depth": 0}, {"learning_rate": 0}])
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        PatientBoostingRegressor(**setting).fit(normal(20, 1), normal(20, seed=1))
