import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags

from superlearn import SuperLearnerRegressor, screeners
from superlearn.learners import GlmnetClassifier, GlmnetRegressor, GLMRegressor, RangerRegressor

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


def kept(screener, X, y, **rows):
    return screener.fit(X, y, **rows).get_support(indices=True).tolist()


def weighted_correlation(a, b, weight=None):
    covariance = np.cov(a, b, aweights=weight)
    return abs(covariance[0, 1]) / np.sqrt(covariance[0, 0] * covariance[1, 1])


@pytest.mark.parametrize(
    ("weight", "df"), [([1] * 8, 6), ([1, 3] * 4, 16**2 / 40 - 2), ([30] + [1] * 7, 1)]
)
def test_the_correlations_p_value_uses_kishs_sample_size_and_one_df_at_least(weight, df):
    column, outcome = X[:8, [3]], y[:8]
    r = weighted_correlation(column[:, 0], outcome, weight)
    p_value = stats.beta.sf(r**2, 0.5, df / 2)  # the law of r² if there is no correlation
    for factor, expected in ((1.001, [0]), (0.999, [])):
        screener = screeners.CorrelationScreener(max_p=factor * p_value, min_features=0)
        assert kept(screener, column, outcome, sample_weight=weight) == expected
        assert screener.scores_ == pytest.approx([r])


def test_a_perfect_correlation_passes_and_a_constant_column_does_not():
    columns = np.column_stack([np.ones(4), [0, 0, 2, 2]])
    assert kept(screeners.CorrelationScreener(min_features=0), columns, [5, 5, 7, 7]) == [1]


@pytest.mark.parametrize(
    ("count", "dtype", "as_classes"),
    [(10, int, True), (11, int, False), (3, float, False), (11, str, True)],
)
def test_text_and_up_to_ten_integers_are_classes_scored_by_the_best_one(count, dtype, as_classes):
    codes = np.arange(len(X)) % count
    targets = [codes == code for code in range(count)] if as_classes else [codes]
    expected = max(weighted_correlation(X[:, 0], target) for target in targets)
    screener = screeners.CorrelationScreener(1).fit(X, codes.astype(dtype))
    assert screener.scores_[0] == pytest.approx(expected)


def test_any_two_values_are_classes_and_by_default_two_columns_are_kept():
    assert kept(screeners.TTestScreener(), X, np.where(y > 0, 2.5, 7.5)) == [3, 20]


@pytest.mark.parametrize("classify", [False, True])
def test_the_lasso_screener_keeps_what_the_cross_validated_lasso_does(classify):
    outcome, kind = (y > 0, GlmnetClassifier) if classify else (y, GlmnetRegressor)
    columns = X[:, [3, 20, *range(8, 16)]]
    chosen = kind(cv=10, random_state=0).fit(columns, outcome).coef_.to_numpy() != 0
    screener = screeners.LassoScreener(random_state=0).fit(columns, outcome)
    assert_array_equal(screener.get_support(), chosen)
    correlations = [weighted_correlation(column, outcome) for column in columns.T]
    assert screener.scores_ == pytest.approx(chosen + np.array(correlations))


def test_the_lasso_screener_makes_up_two_columns_if_the_outcome_is_constant_where_it_counts():
    assert len(kept(screeners.LassoScreener(), X, y > 0, sample_weight=y > 0)) == 2


def test_the_forest_screener_averages_the_importances_for_each_class():
    classes = np.digitize(y, [-1, 1])
    forest = RangerRegressor(n_estimators=3, random_state=0)
    by_class = [forest.fit(X, classes == code).feature_importances_ for code in range(3)]
    screener = screeners.ForestScreener(n_estimators=3, random_state=0)
    assert set(kept(screener, X, classes)) == set(np.argsort(sum(by_class))[-10:])
    assert screener.scores_ == pytest.approx(sum(by_class) / 3)
    assert screeners.ForestScreener().n_estimators == 200


@pytest.mark.parametrize("name", screeners.__all__)
def test_a_screener_behaves_as_scikit_learns_estimators_do(name):
    screener = getattr(screeners, name)()
    assert repr(screener) == f"{name}()"
    assert len({screener, clone(screener)}) == 2
    assert get_tags(screener).target_tags.required
    with pytest.raises(NotFittedError):
        screener.get_support()
    with pytest.raises(ValueError, match="minimum of 2"):
        screener.fit(X[:1], y[:1])


def test_the_lasso_screeners_settings_need_keywords():
    with pytest.raises(TypeError, match="positional"):
        screeners.LassoScreener(3)
