"""What a user's estimator is given, and how its predictions are read."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import ensemble, model_selection
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LassoCV, LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.svm import SVC

from superlearn._adapters.adapter import fit_adapted, gives_probabilities
from superlearn._adapters.inner_folds import GroupFolds, count_folds, splitting_at_random
from superlearn._adapters.nested import prepare
from superlearn.toolkit import Sample, derive_seed, read_table
from tests import helpers

X, y = helpers.regression(60)
TABLE, ONES, ROWS = read_table(X), np.ones(60), np.arange(60)


class ByName(helpers.Average):
    def fit(self, X, y):
        self.seen_ = X["a"]
        return super().fit(X, y)


@pytest.mark.parametrize(
    ("estimator", "form"),
    [
        (Ridge(), "matrix"),
        (ByName(), "frame"),
        (make_pipeline(make_column_transformer((OneHotEncoder(), ["ward"])), Ridge()), "frame"),
        (make_pipeline(make_column_transformer(("passthrough", ["c"])), Ridge()), "encoded frame"),
    ],
)
def test_an_estimator_gets_the_first_form_that_it_accepts(estimator, form):
    X, y = helpers.mixed(60)
    assert fit_adapted(estimator, Sample(read_table(X), y.to_numpy(), ONES), 0).form == form


def test_the_first_error_is_the_one_raised():
    class Picky(helpers.Average):
        def fit(self, X, y):
            raise ValueError(type(X).__name__)

    with pytest.raises(ValueError, match="ndarray"):
        fit_adapted(Picky(), Sample(TABLE, y.to_numpy(), ONES), 0)


def test_two_classes_give_the_probability_of_the_second():
    codes = 1 * (y > 1).to_numpy()
    sample = Sample(TABLE, codes, ONES, classes=np.array(["no", "yes"]))
    model = LogisticRegression(class_weight={"no": 1, "yes": 3})
    expected = LogisticRegression(class_weight={0: 1, 1: 3}).fit(X, codes).predict_proba(X)
    assert_allclose(fit_adapted(model, sample, 0)._predict_table(TABLE), expected[:, 1])
    line = LinearRegression().fit(X, codes).predict(X)
    assert_allclose(
        fit_adapted(LinearRegression(), sample, 0)._predict_table(TABLE), line.clip(0, 1)
    )


def test_a_class_that_was_not_seen_has_probability_zero():
    codes = 2 * (y > 1).to_numpy()
    fitted = fit_adapted(LogisticRegression(), Sample(TABLE, codes, ONES, classes=np.arange(3)), 0)
    expected = LogisticRegression().fit(X, codes).predict_proba(X)
    assert_allclose(fitted._predict_table(TABLE), np.insert(expected, 1, 0, axis=1), atol=1e-12)


def test_only_a_stack_of_classifiers_gives_probabilities():
    assert gives_probabilities(ensemble.StackingClassifier([("a", LogisticRegression())]))
    assert not gives_probabilities(ensemble.StackingRegressor([("a", Ridge())]))


def test_a_copy_has_one_job_and_a_seed_wherever_there_was_none():
    forest = ensemble.RandomForestRegressor(n_jobs=4)
    search = model_selection.GridSearchCV(forest, {}, cv=model_selection.KFold(shuffle=True))
    ready = prepare(search, 7)
    assert (ready.n_jobs, ready.estimator.n_jobs, forest.n_jobs) == (None, 1, 4)
    seeds = {ready.cv.random_state, ready.estimator.random_state}
    assert len(seeds) == 2
    assert seeds < {derive_seed(7, position) for position in range(40)}
    assert prepare(Ridge(random_state=3), 7).random_state == 3


@pytest.mark.parametrize(
    ("cv", "count"),
    [
        (None, 5),
        (3, 3),
        (model_selection.RepeatedKFold(n_splits=4), 4),
        (model_selection.ShuffleSplit(1), 5),
        (model_selection.LeaveOneOut(), 60),
        (model_selection.LeavePOut(2), None),
    ],
)
def test_grouped_folds_are_as_many_as_the_users(cv, count):
    assert count_folds(LassoCV(cv=cv), 60) == count


def test_grouped_folds_share_out_a_rare_class():
    groups = ROWS // 2
    for seed in range(5):
        splits = list(GroupFolds(3, seed).split(X, pd.Series(groups < 3), groups))
        assert [np.sum(groups[test] < 3) for _, test in splits] == [2, 2, 2]
        assert_array_equal(np.sort(np.concatenate(splits[0])), ROWS)
    assert GroupFolds(3, 0).get_n_splits(groups=ROWS % 2) == 2


@pytest.mark.parametrize(
    ("model", "n_rows", "splits"),
    [
        (ensemble.HistGradientBoostingRegressor(), 10_000, False),
        (ensemble.HistGradientBoostingRegressor(), 10_001, True),
        (ensemble.HistGradientBoostingRegressor(validation_fraction=None), 10_001, False),
        (SVC(probability=True), 60, True),
        (ensemble.GradientBoostingRegressor(), 60, False),
        (ensemble.GradientBoostingRegressor(n_iter_no_change=2), 60, True),
    ],
)
def test_early_stopping_counts_as_holding_out_rows(model, n_rows, splits):
    assert (model in list(splitting_at_random(make_pipeline(model), n_rows))) == splits
