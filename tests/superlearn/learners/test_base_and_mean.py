import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags

from superlearn._inputs.folds import derive_seed
from superlearn._inputs.sample import read_sample
from superlearn.learners import MeanClassifier, MeanRegressor, _base
from superlearn.learners._base import Classifier, Constant, Regressor, SelfValidating
from superlearn.learners._held_out import HeldOut, by_fold, position_among
from tests.helpers import told

read_sample = told(read_sample)

X = pd.DataFrame({"x": np.arange(12.0) ** 2})
y = np.array([3.0, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8])
weight = np.array([0, 1, 2, 1, 0, 3, 1, 1, 2, 1, 1, 1])
used = weight > 0


class Spy(SelfValidating, Regressor):
    """Predicts −7, but out of fold the outcome, and when asked again 100 × fold + unit."""

    def __init__(self, cv=3, random_state=5):
        self.cv = cv
        self.random_state = random_state

    def _solve_and_validate(self, problem):
        self.problem = problem
        return Constant(-7), HeldOut(problem.y, lambda X, fold, unit: 100 * fold + unit)


class Predicts(_base.Learner, Classifier):
    """Gives each class in turn its number from `values`."""

    def __init__(self, values):
        self.values = values

    def _solve(self, problem):
        return Constant(self.values[len(self._models)])


def test_the_mean_learners_give_the_weighted_mean_and_shares():
    assert_allclose(MeanRegressor().fit(X, y, weight).predict(X[:2]), weight @ y / 14)
    labels = np.repeat(["c", "a", "b"], 4)
    model = MeanClassifier().fit(X, labels, weight)
    assert_allclose(model.predict_proba(X[:1]), [[5 / 14, 5 / 14, 4 / 14]])
    model.fit(X, np.where(y > 4, "high", "low"), weight)
    assert_allclose(model.predict_proba(X[:1]), [[8 / 14, 6 / 14]])
    assert list(model.predict(X[:2])) == ["high", "high"]


def test_a_solver_gets_only_the_rows_with_weight():
    groups, folds = np.arange(12) // 2, np.arange(12) // 4
    problem = Spy(cv=folds).fit(X, y, weight, groups).problem
    for found, given in [("y", y), ("weight", weight), ("groups", groups), ("folds", folds)]:
        assert_array_equal(getattr(problem, found), given[used])
    assert_array_equal(problem.X, X[used])
    assert (problem.binary, problem.seed) == (False, derive_seed(5, 0))


@pytest.mark.parametrize(
    ("groups", "asked", "units"),
    [(None, [1, 4, 5], [0, -1, 3]), (np.arange(12) // 4, [0, 2, 3], [0, 2, -1])],
)
def test_folds_and_units_are_renumbered_as_the_solver_knows_them(groups, asked, units):
    sample = read_sample(X, y, weight, groups, classify=False)
    held_out, predict = Spy()._fit_sample(sample, folds=10 * (np.arange(12) // 4))
    assert_array_equal(held_out, np.where(used, y, -7))
    answer = predict(sample.table.take(np.arange(3)), np.array([20, 0, 15]), np.array(asked))
    assert_array_equal(answer, 100 * np.array([2, 0, -1]) + units)


def test_if_one_fold_has_all_the_weight_five_new_ones_are_drawn_that_no_label_names():
    sample, spy = read_sample(X, y, weight, None, classify=False), Spy()
    _, predict = spy._fit_sample(sample, folds=1 * used)
    assert list(np.bincount(spy.problem.folds)) == [2] * 5
    assert_array_equal(predict(sample.table, np.arange(12) - 1, np.ones(12, int)), -100)


def test_a_constant_outcome_needs_no_solver():
    sample, spy = read_sample(X, np.where(used, 4.0, y), weight, None, classify=False), Spy()
    held_out, predict = spy._fit_sample(sample)
    for predictions in (held_out, spy.predict(X), predict(sample.table, 0 * weight, 0 * weight)):
        assert_array_equal(predictions, np.full(12, 4))
    assert not hasattr(spy, "problem")
    assert spy._per_class("value") == 4
    assert spy._per_class("penalty", constant=8) == 8


def test_probabilities_are_clipped_and_beyond_two_classes_scaled_to_sum_to_one():
    three = np.arange(12) % 3
    model = Predicts([-0.5, 0.25, 1.5]).fit(X, three)
    assert_allclose(model.predict_proba(X[:1]), [[1e-15 / 1.25, 0.2, 0.8]])
    assert model._per_class("value") == [-0.5, 0.25, 1.5]
    assert_allclose(Predicts([0, 0, 0]).fit(X, three).predict_proba(X[:1]), 1 / 3)
    assert_array_equal(Predicts([1.5]).fit(X, y > 4).predict_proba(X[:1]), [[0, 1]])


def test_names_are_kept_only_if_the_last_fit_had_text_for_every_one():
    model = MeanRegressor().fit(X.assign(z=1.0), y)
    assert (list(model.feature_names_in_), model.n_features_in_) == (["x", "z"], 2)
    assert not hasattr(model, "classes_")
    for unnamed in (X.to_numpy(), X.assign(z=1.0).set_axis(["x", 2], axis=1)):
        assert not hasattr(model.fit(unnamed, y), "feature_names_in_")


def test_an_unfitted_learner_says_so():
    with pytest.raises(NotFittedError):
        MeanRegressor().predict(X)
    with pytest.raises(NotFittedError):
        MeanRegressor()._per_class("value")


def test_the_tags_allow_missing_and_sparse_input_and_expect_little_of_the_mean():
    tags = get_tags(MeanRegressor())
    assert tags.input_tags.allow_nan and tags.input_tags.sparse and tags.regressor_tags.poor_score
    assert get_tags(MeanClassifier()).classifier_tags.poor_score


def test_a_label_is_found_by_its_position_and_a_row_by_its_fold():
    found = position_among(np.array([2, 5, 9]), np.array([9, 1, 5, 6, 2, 12]))
    assert list(found) == [2, -1, 1, -1, 0, -1]
    assert list(by_fold(np.arange(9).reshape(3, 3), np.array([1, -1, 0]))) == [1, 5, 6]
