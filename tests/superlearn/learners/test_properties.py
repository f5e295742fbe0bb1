import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from superlearn import learners
from superlearn._stack.library import _NAMED
from superlearn.exceptions import DataWarning
from tests.helpers import expects

pytestmark = pytest.mark.slow

seeds = st.integers(0, 10_000)
TREES = ["ranger", "xgboost", "extra_trees", "boosting", "patient_boosting"]
# These take no outcome below zero, so an origin is part of their model.
POSITIVE = ["poisson", "gamma", "tweedie"]


def quick(name, classify=False):
    learner = _NAMED[name](classify)
    small = {"n_estimators": 60 if name == "xgboost" else 20, "cv": 3, "random_state": 0}
    return learner.set_params(**{k: v for k, v in small.items() if k in learner.get_params()})


def monotone_signal(seed):
    """400 rows, their mean outcome, and the outcomes of the first 250."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(400, 3))
    truth = 2 * np.tanh(2 * X[:, 0]) + 0.5 * X[:, 1]
    return X, truth, truth[:250] + 0.3 * rng.normal(size=250)


def unexplained(learner, X, y, truth, unit=1.0, origin=0.0):
    learner.fit(X[:250], unit * (origin + y))
    if hasattr(learner, "predict_proba"):
        predicted = learner.predict_proba(X[250:])[:, 1]
    else:
        predicted = learner.predict(X[250:]) / unit - origin
    return np.mean((predicted - truth[250:]) ** 2) / truth.var()


units = st.sampled_from([1e-60, 1e-9, 1e-5, 1.0, 1e9, 1e60])
origins = st.sampled_from([-1e9, 0.0, 1e5, 1e9])


@pytest.mark.parametrize("name", _NAMED)
@settings(max_examples=3, derandomize=True)
@example(seed=0, x_unit=1e60, x_origin=0.0, y_unit=1e-5, y_origin=0.0)
@example(seed=1, x_unit=1.0, x_origin=1e9, y_unit=1.0, y_origin=1e9)
@given(seed=seeds, x_unit=units, x_origin=origins, y_unit=units, y_origin=origins)
def test_no_unit_or_origin_changes_what_a_learner_learns(
    name, seed, x_unit, x_origin, y_unit, y_origin
):
    X, truth, y = monotone_signal(seed)
    if name in POSITIVE:
        truth, y, y_origin = truth + 10, y + 10, 0.0
    plain = unexplained(quick(name), X, y, truth)
    X[:, 0] = x_unit * (x_origin + X[:, 0])
    assert unexplained(quick(name), X, y, truth, y_unit, y_origin) == pytest.approx(plain, abs=0.04)
    assert plain < 0.3 or name == "mean"


def assert_a_wild_cell_is_harmless(name, classify, seed, wild):
    X, truth, y = monotone_signal(seed)
    if classify:
        truth, y = norm.cdf(truth / 0.3), y > 0
    plain = unexplained(quick(name, classify), X, y, truth)
    X[0, 0] = wild
    learner = quick(name, classify)
    assert unexplained(learner, X, y, truth) < plain + 0.06
    with pytest.warns(DataWarning, match="far outside its range"):
        assert np.isfinite(learner.predict(np.array([[0, wild, 0]])))


@pytest.mark.parametrize("classify", [False, True])
@pytest.mark.parametrize("name", TREES)
@settings(max_examples=3, derandomize=True)
@example(seed=0, wild=999_999_999)
@example(seed=1, wild=-1e300)
@given(seed=seeds, wild=st.sampled_from([1e4, -1e7, 1e39]))
@expects("holds 999999999 in 1 row")
def test_one_wild_cell_does_not_erase_its_column_for_a_tree(name, classify, seed, wild):
    assert_a_wild_cell_is_harmless(name, classify, seed, wild)


@pytest.mark.parametrize(
    ("classify", "seed", "wild"),
    [
        *((classify, 0, 999_999_999) for classify in (False, True)),
        *((classify, 1, -1e300) for classify in (False, True)),
        (False, 0, -1e7),
        (True, 68, -1e7),
    ],
)
@pytest.mark.parametrize("name", ["hinge_lasso", "adaptive_splines", "kernel", "relevance_kernel"])
@expects("holds 999999999 in 1 row")
def test_one_wild_cell_does_not_erase_its_column_for_a_smooth_fit(name, classify, seed, wild):
    assert_a_wild_cell_is_harmless(name, classify, seed, wild)


@pytest.mark.parametrize("name", TREES)
@pytest.mark.parametrize(
    "distort",
    [
        lambda x: 10 ** (5 * x),
        lambda x: 1e-200 * x,
        lambda x: 1e200 * x,
        lambda x: 1e13 + x,
        lambda x: x + 1e9 * (x > 1),
    ],
    ids=["skewed", "tiny", "huge", "far", "two clusters"],
)
def test_trees_need_only_the_order_of_a_column(name, distort):
    X, truth, y = monotone_signal(0)
    plain = unexplained(quick(name), X, y, truth)
    X[:, 0] = distort(X[:, 0])
    assert unexplained(quick(name), X, y, truth) < plain + 0.02


@pytest.mark.parametrize("name", TREES)
def test_a_wild_cell_leaves_an_indicator_its_two_values(name):
    X, _, _ = monotone_signal(0)
    X[:, 0] = truth = 1.0 * (X[:, 0] > 0)
    X[0, 0] = 1e12
    assert unexplained(quick(name), X, truth[:250], truth) < 0.15


@pytest.mark.filterwarnings("ignore:y has 1 value")
def test_a_wild_outcome_leaves_the_forest_its_other_leaves():
    X, truth, y = monotone_signal(0)
    y[0] = 1e12
    forest = learners.RangerRegressor(n_estimators=20, random_state=0).fit(X[:250], y)
    assert np.median(np.abs(forest.predict(X[250:]) - truth[250:])) < 0.3 * truth.std()
