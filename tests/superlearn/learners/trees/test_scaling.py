import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from superlearn.learners._base import Problem
from superlearn.learners._trees.scaling import (
    TreeScaling,
    _knots,
    _knots_where_merged,
    _sorted_sample,
)
from tests.helpers import normal

EPSILON = 2.0**-23


def problem(*columns, y=None):
    n_rows = len(columns[0])
    y = normal(n_rows) if y is None else y
    return Problem(np.column_stack(columns), y, np.ones(n_rows), None, None, False, 0)


def is_ranked(column, mean=0.0, scale=1.0):
    return bool(_knots_where_merged(np.c_[column], np.array([mean]), np.array([scale]), 1.0))


def test_ordinary_columns_are_standardised_and_one_with_a_wild_cell_is_ranked():
    x = normal(50)
    wild = np.append(x[1:], 1e12)
    p = problem(3 + 2 * x, wild, y=5 + 4 * x)
    scaling, standard = TreeScaling.of(p), (x - x.mean()) / x.std()
    scaled = scaling.scale_x(p.X)
    assert_allclose(scaled[:, 0], standard, rtol=1e-6)
    assert scaled[:, 1].round().tolist() == wild.argsort().argsort().tolist()
    assert not np.isin(scaling.knots[1], x).any()  # they are rounded
    assert scaling.scale_x(p.X).dtype == np.float32
    assert_allclose(scaling.scale_y(p.y), standard)


def test_ranks_are_interpolated_and_other_columns_kept_finite_in_every_chunk():
    scaling = TreeScaling(np.zeros(2), np.ones(2), knots={1: np.array([0.0, 10, 1000])})
    X = np.tile([[1e300, 5], [-1e300, 505], [7, 1e9]], (7000, 1))
    assert_allclose(
        scaling.scale_x(X), np.tile([[1e30, 0.5], [-1e30, 1.5], [7, 2]], (7000, 1)), 1e-6
    )


@pytest.mark.parametrize(("close_pairs", "ranked"), [(14, False), (16, True)])
def test_a_column_is_ranked_if_over_15_percent_of_its_gaps_would_vanish(close_pairs, ranked):
    gaps = np.where(np.arange(100) < close_pairs, 1e-9, 1.0)
    assert is_ranked(np.repeat(np.append(0, gaps.cumsum()), 2)) == ranked


@pytest.mark.parametrize(("gap", "ranked"), [(0.7, True), (1.4, False)])
def test_a_gap_vanishes_below_single_precision_of_the_values_or_near_zero_of_one(gap, ranked):
    steps = gap * EPSILON * np.arange(10)
    assert is_ranked(steps) == is_ranked(100 * (1 + steps)) == ranked
    assert is_ranked(50 + 8 * steps, mean=50, scale=8) == ranked
    small = TreeScaling.of(problem(np.concatenate([np.tile([-1.0, 1.0], 500), steps])))
    assert bool(small.knots) == ranked


@pytest.mark.parametrize(("bits", "distinct"), [(3, False), (7, True)])
def test_values_that_differ_only_by_rounding_count_as_one(bits, distinct):
    column = 1024 * (1 + bits * 2.0**-52 * np.arange(3))
    assert is_ranked(column) == distinct
    assert len(_knots(column)) == (3 if distinct else 1)


def test_values_too_large_for_single_precision_are_ranked():
    assert is_ranked(-1e40 * np.arange(1, 9))
    assert is_ranked(1e40 * np.arange(1, 9))


def test_the_knots_are_65_evenly_ranked_values_and_the_neighbours_of_the_extremes():
    assert_array_equal(_knots(np.arange(641.0)[::-1]), sorted([*range(0, 641, 10), 1, 639]))


@pytest.mark.parametrize(("reach", "ranked"), [(4.9, False), (5.1, True)])
def test_tails_are_long_beyond_five_times_the_range_of_the_middle_rows(reach, ranked):
    column = np.arange(100.0)
    column[-1] = reach * (88 - 11)  # 11 values lie beyond each end of the middle
    rare, rare_levels = 1.0 * (column == 1), np.where(column < 3, column, 0)
    knots = TreeScaling.without_long_tails(problem(column, rare, rare_levels)).knots
    assert set(knots) == ({0, 2} if ranked else {2})


def test_two_rows_have_no_tails():
    assert TreeScaling.without_long_tails(problem(np.arange(2.0))).knots == {}


@pytest.mark.parametrize(
    ("centre", "spread", "kept"),
    [
        (0, 0.009, False),
        (0, 0.011, True),
        (0, 0.9e12, True),
        (0, 1.1e12, False),
        (-1900, 2, True),
        (-2100, 2, False),
    ],
)
def test_xgboost_gets_ordinary_numbers_as_they_are(centre, spread, kept):
    signs = np.tile([-1.0, 1.0], 10)
    p = problem(normal(20), 1e-20 * normal(20), y=centre + spread * signs)
    scaling = TreeScaling.only_where_needed(p)
    assert_array_equal(scaling.scale_x(p.X), p.X.astype(np.float32))
    assert_allclose(scaling.scale_y(p.y), p.y if kept else signs)


@pytest.mark.parametrize(("y_scale", "expected"), [(39_000, (0, 39_000)), (41_000, (14, 4))])
def test_quartiles_scale_an_outcome_if_they_span_under_a_ten_thousandth_of_it(y_scale, expected):
    scaling = TreeScaling(np.zeros(1), np.ones(1), 0, y_scale)
    rescaled = scaling.around_bulk(np.append(np.arange(10.0, 19), [10] * 30))
    assert (rescaled.y_mean, rescaled.y_scale) == expected
    assert scaling.around_bulk(np.array([0.0, 1.0])) is scaling
    assert scaling.around_bulk(np.arange(9) / 100).y_scale == pytest.approx(0.04)


def test_many_rows_are_judged_by_5000_different_ones():
    sample = _sorted_sample(np.arange(6000.0)[:, None])[:, 0]
    assert len(sample) == 5000
    assert (np.diff(sample) > 0).all()
