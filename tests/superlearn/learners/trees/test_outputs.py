import numpy as np
import pandas as pd
import pytest
import xgboost
from numpy.testing import assert_allclose, assert_array_equal

from superlearn._inputs.sample import read_sample
from superlearn.learners import BoostingRegressor, PatientBoostingRegressor
from superlearn.learners._trees import boosted_splits
from superlearn.learners._trees.outputs import split_outputs
from tests.helpers import normal, regression, told

read_sample = told(read_sample)


@pytest.mark.parametrize("rounds", [1, 7])
def test_each_booster_predicts_one_output(rounds):
    X = normal(100, 4)
    data = xgboost.DMatrix(X, X[:, :3] ** 2)
    booster = xgboost.train({"base_score": 0, "nthread": 1}, data, rounds)
    apart = [own.inplace_predict(X) for own in split_outputs(booster, 3)]
    assert_allclose(np.transpose(apart), booster.inplace_predict(X), rtol=1e-6)


@pytest.mark.parametrize("kind", [BoostingRegressor, PatientBoostingRegressor])
def test_many_rows_get_the_same_answers_from_the_splits_apart(kind, monkeypatch):
    X, y = regression(200)
    ward = np.arange(200) % 7
    X, y = pd.DataFrame(X).assign(ward=pd.Categorical(ward)), y + 3 * (ward % 3)
    sample = read_sample(X, y, None, None, classify=False)
    folds = np.arange(200) % 5
    _, predict = kind(max_rounds=30, random_state=0)._fit_sample(sample, folds)
    asked = sample.table, np.resize([0, 1, 3, 4, -1], 200), np.arange(200)
    together = predict(*asked)
    monkeypatch.setattr(boosted_splits, "_ROWS_WORTH_SPLITTING", 0)
    assert_array_equal(predict(*asked), together)
