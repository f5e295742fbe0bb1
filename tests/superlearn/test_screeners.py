import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

from superlearn import SuperLearnerRegressor, screeners
from superlearn.learners import GLMRegressor

rng = np.random.default_rng(0)
X = rng.normal(size=(150, 30))
y = 2 * X[:, 3] - 2 * X[:, 20] + rng.normal(size=150)
ALL = [
    screeners.CorrelationScreener(2),
    screeners.TTestScreener(),
    screeners.LassoScreener(cv=3, random_state=0),
    screeners.ForestScreener(2, n_estimators=40, random_state=0),
]


def test_correlation_screening_agrees_with_pearsons_test():
    p_values = np.array([stats.pearsonr(column, y).pvalue for column in X.T])
    assert_array_equal(screeners.CorrelationScreener().fit(X, y).get_support(), p_values <= 0.1)
    assert screeners.CorrelationScreener(max_p=0).fit(X, y).get_support().sum() == 2


def test_t_test_screening_agrees_with_students_test():
    p_values = stats.ttest_ind(X[y > 0], X[y <= 0]).pvalue
    kept = screeners.TTestScreener(7).fit(X, np.where(y > 0, "yes", "no")).get_support(indices=True)
    assert set(kept) == set(np.argsort(p_values)[:7])
    with pytest.raises(ValueError, match="needs classes"):
        screeners.TTestScreener().fit(X, y)


@pytest.mark.parametrize("screener", ALL)
def test_screeners_find_the_signal_in_the_rows_with_weight(screener):
    decoy = np.vstack([X, X, X]), np.concatenate([y > 0, X[:, 0] > 0, X[:, 0] > 0])
    screener.fit(*decoy, sample_weight=np.repeat([1, 0, 0], len(y)))
    assert set(np.argsort(-screener.scores_)[:2]) == {3, 20}
    assert screener.get_support()[[3, 20]].all()


def test_screening_happens_inside_each_fold():
    wide, noise = rng.normal(size=(60, 1000)), rng.normal(size=60) + 5
    screened = make_pipeline(screeners.CorrelationScreener(10), GLMRegressor())
    risks = (
        SuperLearnerRegressor([screened, "mean"], cv=3, random_state=0).fit(wide, noise).cv_risk_
    )
    assert risks["CorrelationScreener+GLMRegressor"] > risks["mean"]
