from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from superlearn import SuperLearnerRegressor
from superlearn._inputs.sample import read_sample
from superlearn.learners import BoostingRegressor, HingeLassoRegressor
from superlearn.learners._base import Problem
from superlearn.learners._held_out import HeldOut
from superlearn.learners._jumps import find_jumps, marks_jumps
from tests.helpers import told

read_sample = told(read_sample)

rng = np.random.default_rng(0)
X, noise = rng.uniform(size=(800, 3)), rng.normal(0, 0.3, 800)


@pytest.mark.parametrize("name", ["boosting", "hinge_lasso"])
def test_a_jump_is_learned_at_its_exact_place(name):
    y = 3 * (X[:, 1] > 0.42) + noise
    model = SuperLearnerRegressor([name], cv=5, random_state=0).fit(X, y)
    beside = model.predict([[0.5, 0.415, 0.5], [0.5, 0.425, 0.5]])
    assert beside == pytest.approx([0, 3], abs=0.25)
    assert model.cv_risk_[name] < 1.15 * noise.var()


def test_neither_a_steep_trend_nor_a_clusters_edge_is_a_jump():
    def jumps(y, groups=None):
        return find_jumps(Problem(X, y, np.ones(800), groups, np.zeros(800), False, 0))

    groups = (X[:, 0] * 5).astype(int)
    assert jumps(50 * X[:, 0] + noise) == jumps(3.0 * (groups > 1) + noise, groups) == []
    assert jumps(3.0 * (groups > 1) + noise) == [(0, pytest.approx(0.4, abs=0.003))]


def jumps_in(X, y, weight=None, binary=False):
    X = np.reshape(X, (len(y), -1)).astype(float)
    weight = np.ones(len(y)) if weight is None else weight
    return find_jumps(Problem(X, y, weight, None, np.zeros(len(y)), binary, 0))


def step(n_rows, at):
    return 1.0 * (np.arange(n_rows) >= at)


def test_the_fit_and_both_kinds_of_prediction_see_the_same_indicator():
    @marks_jumps
    def solve(learner, problem):
        model = SimpleNamespace(predict=lambda X: X)
        return model, HeldOut(problem.X, lambda X, fold, unit: np.c_[X, fold, unit])

    x = np.arange(400.0)[:, None]
    model, held_out = solve(None, Problem(x, step(400, 150), np.ones(400), None, None, False, 0))
    assert_array_equal(held_out.predictions, np.c_[x, step(400, 150)])
    new = np.array([[149.4], [149.6]])
    assert_array_equal(model.predict(new), [[149.4, 0], [149.6, 1]])
    assert_array_equal(held_out.predict(new, [2, 3], [4, 5]), [[149.4, 0, 2, 4], [149.6, 1, 3, 5]])


@pytest.mark.parametrize("name", ["boosting", "hinge_lasso"])
def test_a_training_row_asked_for_again_gets_its_out_of_fold_prediction(name):
    y, folds = 3 * (X[:, 1] > 0.42) - 4 * (X[:, 2] > 0.6) + noise, np.arange(800) % 3
    assert len(jumps_in(X, y)) == 2
    sample = read_sample(X, y, None, None, classify=False)
    learner = {"boosting": BoostingRegressor, "hinge_lasso": HingeLassoRegressor}[name]
    held_out, by_fold = learner(random_state=0)._fit_sample(sample, folds)
    assert by_fold(sample.table, folds, np.arange(800)) == pytest.approx(held_out, abs=1e-4)


@pytest.mark.parametrize(("n_rows", "found"), [(199, 0), (200, 1), (50_000, 1), (50_001, 0)])
def test_jumps_are_sought_in_200_to_50_000_rows(n_rows, found):
    assert len(jumps_in(np.arange(n_rows), step(n_rows, n_rows // 2))) == found


def test_jumps_are_sought_in_up_to_200_columns_and_not_in_a_binary_outcome():
    wide = np.c_[np.arange(200), np.zeros((200, 200))]
    assert jumps_in(wide[:, :200], step(200, 100)) == [(0, 99.5)]
    assert jumps_in(wide, step(200, 100)) == []
    assert jumps_in(wide[:, 0], step(200, 100), binary=True) == []


@pytest.mark.parametrize(("n_rows", "margin"), [(200, 40), (1000, 100)])
def test_a_jump_needs_a_tenth_of_the_rows_and_at_least_40_on_each_side(n_rows, margin):
    x = np.arange(n_rows)
    for at in (margin, n_rows - margin):
        assert jumps_in(x, step(n_rows, at)) == [(0, at - 0.5)]
    for at in (margin // 2, n_rows - margin // 2):
        assert jumps_in(x, step(n_rows, at)) == []


def test_a_column_needs_32_places_to_cut():
    x = np.arange(400)
    assert jumps_in(x.clip(184, 216), step(400, 200)) == [(0, 199.5)]
    assert jumps_in(x.clip(185, 216), step(400, 200)) == []


@pytest.mark.parametrize(("z", "found"), [(4.9, 0), (5.1, 1)])
def test_a_jump_must_exceed_five_standard_errors(z, found):
    """The windows have 20 rows each, and their standard deviations are 0, 1, 2 and 0."""
    sd = np.repeat([0, 1, 2, 0], [180, 20, 20, 180])
    size = z * np.sqrt((1 + 4) / 20)
    y = size * step(400, 200) + sd * np.tile([1, -1], 200)
    assert jumps_in(np.arange(400), y) == [(0, 199.5)] * found


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("trend", "found"), [(0.32, 1), (0.35, 0)])
def test_a_jump_must_be_three_times_the_mean_of_the_steps_beside_it(trend, found, sign):
    y = 0.8 * trend * step(400, 180) + step(400, 200) + 1.2 * trend * step(400, 220)
    assert len(jumps_in(np.arange(400), 9 + sign * y)) == found


def test_the_cut_is_a_weighted_stumps():
    x, y = np.arange(400), 50 + step(400, 100) + 1.1 * step(400, 300)
    assert jumps_in(x, y) == [(0, 299.5)]
    assert jumps_in(x, y, weight=np.where(x < 200, 5.0, 1.0)) == [(0, 99.5)]


def test_the_four_largest_jumps_are_kept():
    X = np.random.default_rng(1).uniform(size=(20_000, 5))
    found = jumps_in(X, (X > 0.5) @ [1.2, -1.6, 0.8, 1.4, 1.0])
    assert found == [(column, pytest.approx(0.5, abs=0.01)) for column in (1, 3, 0, 4)]
