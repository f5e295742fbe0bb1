from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestRegressor
from sklearn.pipeline import make_pipeline

from superlearn import SuperLearnerRegressor
from tests import helpers

seeds = st.integers(0, 10_000)


@settings(max_examples=4)
@given(seed=seeds)
def test_n_jobs_changes_nothing(seed):
    X, y = helpers.mixed(60, seed)
    unseeded = [make_pipeline(RandomForestRegressor(3)), helpers.Draws()]
    for library in ([*helpers.small_paper(), "fast"], unseeded):
        one, two = (
            SuperLearnerRegressor(library, cv=3, n_jobs=n_jobs, random_state=seed).fit(X, y)
            for n_jobs in (1, 2)
        )
        assert_array_equal(one.cv_predictions_, two.cv_predictions_)
        assert_array_equal(one.predict(X), two.predict(X))
