"""One stack that answers each row by the models that left it out."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor
from superlearn.toolkit import Job, OwnFolds, Sample, fit_jobs, read_table
from tests.helpers import regression

X, y = regression(200)
table, everyone = read_table(X), np.arange(200)
folds = everyone // 2 % 5


def answers(model, sample, asked, own=None, rows=None):
    job = Job("model", model, sample, 0, rows, ((asked, everyone),), own or OwnFolds(folds))
    return fit_jobs([job])[0].answers[0]


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("groups", [None, everyone // 2])
@pytest.mark.parametrize("name", ["lasso", "hinge_lasso", "extra_trees", "boosting", "glm"])
def test_a_row_barely_changed_gets_its_out_of_fold_prediction(name, groups, binary):
    kind, target = (SuperLearnerClassifier, 1 * (y > 1)) if binary else (SuperLearnerRegressor, y)
    model = kind([name], cv=folds, random_state=0)
    expected = model.fit(X, target, groups=groups).cv_predictions_[name]
    sample = Sample(
        table, target.to_numpy(), np.ones(200), groups, np.arange(2) if binary else None
    )
    nudged = replace(table, values=table.values * (1 + 1e-13))
    assert_allclose(answers(model, sample, table), expected, atol=1e-12)
    assert_allclose(answers(model, sample, nudged), expected, atol=1e-5)
    if groups is not None:
        back = everyone[::-1]
        own = OwnFolds(folds, folds[back], groups[back])
        assert_allclose(answers(model, sample, table.take(back), own), expected[back], atol=1e-5)


def test_rows_outside_the_training_get_their_folds_model_or_that_of_all_rows():
    own, train = np.where(everyone < 180, folds, -1), everyone < 150
    sample = Sample(table, y.to_numpy(), np.ones(200))
    ours = answers(SuperLearnerRegressor(["glm"]), sample, table, OwnFolds(own), everyone[train])
    for fold in range(-1, 5):
        reference = LinearRegression().fit(X[train & (own != fold)], y[train & (own != fold)])
        assert_allclose(ours[own == fold], reference.predict(X[own == fold]))


@pytest.mark.parametrize("name", ["lasso", "extra_trees"])
def test_a_rows_answer_depends_on_its_own_values_and_not_on_the_order_of_training(name):
    model, sample = SuperLearnerRegressor([name]), Sample(table, y.to_numpy(), np.ones(200))
    rows = np.random.default_rng(0).permutation(200)[:150]
    one_column = replace(table, values=table.values + np.array([1, 0, 0]))
    for asked in (table, one_column):
        nudged = replace(asked, values=asked.values * (1 + 1e-13))
        expected = answers(model, sample, nudged, rows=rows)
        assert_allclose(answers(model, sample, asked, rows=rows), expected, atol=1e-5)


def test_a_training_row_that_has_lost_a_value_is_answered_anew():
    model, sample = SuperLearnerRegressor(["lasso"]), Sample(table, y.to_numpy(), np.ones(200))
    blank, typical = table.values.copy(), table.values.copy()
    blank[:, 0], typical[:, 0] = np.nan, table.values[:, 0].mean()
    found, expected = (answers(model, sample, replace(table, values=v)) for v in (blank, typical))
    assert_allclose(found, expected)
