import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from superlearn import SuperLearnerRegressor
from superlearn._stack.metalearners import combine
from tests import helpers
from tests.helpers import told

combine = told(combine)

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


@settings(max_examples=8)
@given(seed=seeds, row=st.integers(0, 39))
def test_a_rows_outcome_never_reaches_its_own_out_of_fold_prediction(seed, row):
    X, y = helpers.mixed(40, seed)
    model = SuperLearnerRegressor(helpers.small_paper(), cv=3, random_state=seed)
    before = model.fit(X, y).cv_predictions_
    after = model.fit(X, y.mask(y.index == row, 50)).cv_predictions_
    assert_array_equal(after.loc[row], before.loc[row])
    assert (after != before).any().all()
