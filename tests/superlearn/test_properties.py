import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestRegressor
from sklearn.pipeline import make_pipeline

from superlearn import SuperLearnerRegressor
from superlearn._stack.metalearners import combine
from superlearn.toolkit import make_folds
from tests import helpers

seeds = st.integers(0, 10_000)


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.ZeroWeightsWarning")
@pytest.mark.parametrize("method", ["nnls", "cc_ls", "nnloglik", "cc_nloglik", "auc", "discrete"])
@given(seed=seeds, n_learners=st.integers(1, 4), digits=st.integers(0, 3))
def test_weights_are_non_negative_and_sum_to_one(method, seed, n_learners, digits):
    rng = np.random.default_rng(seed)
    Z, y = rng.uniform(size=(20, n_learners)).round(digits), np.arange(20) % 2.0
    weights = combine(method, Z, y, rng.exponential(size=20), seed).weights
    assert (weights >= 0).all()
    assert weights.sum() == pytest.approx(1)


@given(seed=seeds, n_rows=st.integers(6, 90), count=st.integers(2, 12), size=st.integers(1, 3))
def test_folds_partition_the_rows_keep_groups_whole_and_spread_the_rare_class(
    seed, n_rows, count, size
):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.arange(n_rows) // size)
    rare = rng.permutation(np.arange(n_rows) < n_rows // 3)
    folds = make_folds(count, rare.astype(int), groups, seed)
    assert set(folds) == set(range(min(count, groups.max() + 1)))
    assert all(len(set(folds[groups == group])) == 1 for group in set(groups))
    carriers = [len(set(groups[rare & (folds == fold)])) for fold in set(folds)]
    assert max(carriers) - min(carriers) <= 1


@settings(max_examples=8)
@given(seed=seeds, row=st.integers(0, 39))
def test_a_rows_outcome_never_reaches_its_own_out_of_fold_prediction(seed, row):
    X, y = helpers.mixed(40, seed)
    model = SuperLearnerRegressor(helpers.small_paper(), cv=3, random_state=seed)
    before = model.fit(X, y).cv_predictions_
    after = model.fit(X, y.mask(y.index == row, 50)).cv_predictions_
    assert_array_equal(after.loc[row], before.loc[row])
    assert (after != before).any().all()


@settings(max_examples=4)
@given(seed=seeds)
def test_n_jobs_changes_nothing(seed):
    X, y = helpers.mixed(60, seed)
    unseeded = [make_pipeline(RandomForestRegressor(3)), helpers.UsesGlobalSeed()]
    for library in ([*helpers.small_paper(), "fast"], unseeded):
        one, two = (
            SuperLearnerRegressor(library, cv=3, n_jobs=n_jobs, random_state=seed).fit(X, y)
            for n_jobs in (1, 2)
        )
        assert_array_equal(one.cv_predictions_, two.cv_predictions_)
        assert_array_equal(one.predict(X), two.predict(X))
