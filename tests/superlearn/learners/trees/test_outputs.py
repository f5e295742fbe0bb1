import numpy as np
import pytest
import xgboost
from numpy.testing import assert_allclose, assert_array_equal

from superlearn._inputs.sample import read_sample
from superlearn.learners import BoostingRegressor
from superlearn.learners._trees import boosting
from superlearn.learners._trees.outputs import split_outputs
from tests.helpers import normal, regression


@pytest.mark.parametrize("rounds", [1, 7])
def test_each_booster_predicts_one_output(rounds):
    X = normal(100, 4)
    data = xgboost.DMatrix(X, X[:, :3] ** 2)
    booster = xgboost.train({"base_score": 0, "nthread": 1}, data, rounds)
    apart = [own.inplace_predict(X) for own in split_outputs(booster, 3)]
    assert_allclose(np.transpose(apart), booster.inplace_predict(X), rtol=1e-6)


def test_many_rows_get_the_same_answers_from_the_splits_apart(monkeypatch):
    sample = read_sample(*regression(200), None, None, classify=False)
    folds = np.arange(200) % 5
    _, predict = BoostingRegressor(random_state=0)._fit_sample(sample, folds)
    asked = sample.table, np.resize([0, 1, 3, 4, -1], 200), np.arange(200)
    together = predict(*asked)
    monkeypatch.setattr(boosting, "_ROWS_WORTH_SPLITTING", 0)
    assert_array_equal(predict(*asked), together)
