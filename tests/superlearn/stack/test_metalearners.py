import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls
from scipy.special import softmax
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor

from superlearn._stack.metalearners import Combination, check_metalearner, combine
from superlearn.exceptions import ZeroWeightsWarning
from tests.helpers import told

combine = told(combine)

rng = np.random.default_rng(0)
y, WEIGHT = rng.normal(size=50), rng.uniform(1, 3, 50)
Z = y[:, None] + rng.normal(size=(50, 2)) * [2, 1]
LABELS = np.arange(50) % 3
TARGET = np.eye(3)[LABELS]
PROBABILITIES = softmax(TARGET[..., None] + rng.normal(size=(50, 3, 2)), axis=1)


def weights(method, Z=Z, target=y):
    return combine(method, Z, target, WEIGHT, seed=0).weights


def test_the_convex_combination_of_two_learners_has_a_closed_form():
    gap = Z[:, 0] - Z[:, 1]
    share = (WEIGHT * gap) @ (y - Z[:, 1]) / (WEIGHT @ gap**2)
    assert_allclose(weights("cc_ls"), [share, 1 - share])
    assert_array_equal(weights("cc_ls", np.column_stack([Z, y])), [0, 0, 1])


@pytest.mark.parametrize(("share", "kept"), [(2e-4, 2e-4), (5e-5, 0)])
def test_a_share_below_a_ten_thousandth_is_dropped(share, kept):
    assert_allclose(weights("cc_ls", target=Z @ [share, 1 - share]), [kept, 1 - kept])


def test_the_discrete_metalearner_picks_the_least_error():
    assert_array_equal(weights("discrete"), [0, 1])


@pytest.mark.parametrize(("distance", "is_copy"), [(5e-7, True), (2e-6, False)])
def test_of_learners_that_predict_alike_only_the_first_counts(distance, is_copy):
    nearly = y + np.eye(50)[0] * distance * y.std()
    assert weights("discrete", np.column_stack([nearly, y]))[0] == is_copy


def test_nnls_over_three_classes_stacks_the_classes_rows():
    root = np.sqrt(WEIGHT)[:, None]
    best = nnls((PROBABILITIES * root[..., None]).reshape(-1, 2), (TARGET * root).ravel())[0]
    assert_allclose(weights("nnls", PROBABILITIES, TARGET), best / best.sum())


def test_the_likelihood_over_three_classes_is_that_of_a_grid_search():
    def predict(share):
        return softmax(np.log(PROBABILITIES) @ [share, 1 - share], axis=1)

    grid = np.linspace(0, 1, 501)
    best = max(grid, key=lambda share: WEIGHT @ np.log(predict(share)[TARGET == 1]))
    found = combine("cc_nloglik", PROBABILITIES, TARGET, WEIGHT, seed=0)
    assert found.weights[0] == pytest.approx(best, abs=2e-3)
    assert_allclose(found.predict(PROBABILITIES, classify=True), predict(found.weights[0]))


def test_all_weights_zero_fall_back_on_the_best_learner():
    with pytest.warns(ZeroWeightsWarning):
        assert_array_equal(weights("nnls", -y[:, None] * [2, 1]), [0, 1])
    assert_array_equal(weights("nnls", target=0 * y), [0, 1])


def test_a_functions_weights_are_used_as_they_are():
    assert_array_equal(weights(lambda Z, y, w: [2, -1]), [2, -1])
    for wrong in ([1], [1, np.nan]):
        with pytest.raises(ValueError, match="2 finite weights"):
            weights(lambda Z, y, w, wrong=wrong: wrong)


def test_probabilities_are_clipped_and_sum_to_one():
    double = Combination(np.array([2.0]))
    assert_allclose(double.predict(np.array([[-1], [0.2], [0.7]]), classify=True), [0, 0.4, 1])
    three = double.predict(np.array([[[0.1], [0.15], [0.75]]]), classify=True)
    assert_allclose(three, [[0.2 / 1.5, 0.3 / 1.5, 1 / 1.5]])


def test_an_estimator_is_fitted_on_the_predictions():
    found = combine(LinearRegression(), Z, y, WEIGHT, seed=0)
    expected = LinearRegression().fit(Z, y, WEIGHT)
    assert_allclose(found.weights, expected.coef_)
    assert_allclose(found.predict(Z, classify=False), expected.predict(Z))
    for given, target, labels in ((PROBABILITIES, TARGET, LABELS), (Z, 1.0 * (y > 0), y > 0)):
        found, flat = combine(LogisticRegression(), given, target, WEIGHT, 0), given.reshape(50, -1)
        expected = LogisticRegression().fit(flat, labels, WEIGHT).predict_proba(flat)
        assert_allclose(
            found.predict(given, classify=True), expected if target.ndim == 2 else expected[:, 1]
        )
        assert np.isnan(found.weights).tolist() == [target.ndim == 2] * 2


@pytest.mark.parametrize(
    ("metalearner", "message"),
    [("ols", "must be one of"), ("auc", "needs classes"), (KNeighborsRegressor(), "cannot take")],
)
def test_a_metalearner_that_does_not_suit_is_refused(metalearner, message):
    with pytest.raises(ValueError, match=message):
        check_metalearner(metalearner, classify=False, weighted=True)


def test_the_auc_metalearner_finds_the_one_narrow_blend_that_separates_the_classes():
    target, best = np.arange(50) % 2.0, np.array([0.62, 0.27, 0.11])
    noise = np.random.default_rng(1).normal(size=(50, 3))
    Z = target[:, None] + 40 * (noise - (noise @ best)[:, None]) + 5 * best
    blend = Z @ weights("auc", Z, target)
    assert blend[target == 1].min() > blend[target == 0].max()
