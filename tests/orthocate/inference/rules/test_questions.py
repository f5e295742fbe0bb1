from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from orthocate._inference.rules.questions import Bins, Question, roundest


def asked(bins, values, gain=None):
    """The questions, whose masks of bins must agree with their answers."""
    questions, yes_bins = bins.questions(np.zeros(len(values)) if gain is None else gain)
    for question, mask in zip(questions, yes_bins, strict=True):
        assert (question.ask(values) == mask[bins.codes]).all()
    return questions


def subsets(codes, count, gain=None):
    return [set(question.levels) for question in asked(Bins(0, codes, count), codes, gain)]


def test_a_number_is_asked_whether_it_is_at_most_the_threshold():
    values = np.array([1, 2, 3, np.nan])
    assert Question(0, 2).ask(values).tolist() == [True, True, False, False]
    assert Question(0, 1, missing=True).ask(values).tolist() == [True, False, False, True]


def test_few_values_are_all_told_apart_and_many_are_cut_at_quantiles():
    bins = Bins.of_numbers(0, np.array([5, 1, 1, 1, 1, 1, 1, 3, np.nan]), 3)
    assert (bins.thresholds.tolist(), bins.count) == ([1, 3], 4)
    assert bins.codes.tolist() == [2, 0, 0, 0, 0, 0, 0, 1, 3]
    assert Bins.of_numbers(0, np.arange(11.0, 19), 4).thresholds.tolist() == [12, 14, 16]


@pytest.mark.parametrize(
    ("heap", "copies", "thresholds"),
    [(14, 7, [13, 14, 15]), (14, 6, [14, 15]), (11, 7, [11, 15]), (18, 7, [14, 17])],
)
def test_a_value_that_fills_two_bins_is_cut_off_on_both_sides(heap, copies, thresholds):
    values = np.r_[np.arange(11.0, 19), np.full(copies - 1, heap)]
    assert Bins.of_numbers(0, values, 4).thresholds.tolist() == thresholds


def test_missing_values_go_with_the_majority_unless_some_rows_have_them():
    values = np.array([1.0, 1, 2, 3, 3, 4])
    found = [(q.threshold, q.missing) for q in asked(Bins.of_numbers(0, values, 9), values)]
    assert found == [(1, False), (2, True), (3, True)]
    values = np.array([1, 2, 2, np.nan])
    found = [(q.threshold, q.missing) for q in asked(Bins.of_numbers(0, values, 9), values)]
    assert found == [(1, False), (1, True), (np.inf, False)]


@pytest.mark.parametrize("count", [2, 4, 7])
def test_up_to_seven_levels_are_parted_once_in_every_way(count):
    expected = [s for size in range(1, count) for s in combinations(range(count - 1), size)]
    found = subsets(np.arange(count), count)
    assert sorted(tuple(sorted(levels)) for levels in found) == sorted(expected)
    assert Bins(0, np.arange(count), count).exhaustive


def test_eight_levels_are_tried_singly_and_in_order_of_mean_gain():
    codes = np.r_[np.arange(8), 7, 7]
    gain = np.array([5, -1, 3, 7, -4, 1, 6, 2, 2, 2])
    order = [4, 1, 5, 7, 2, 0, 6, 3]
    expected = {frozenset(order[:k]) for k in range(1, 8)} | {frozenset([k]) for k in order}
    assert set(map(frozenset, subsets(codes, 8, gain))) == expected
    assert not Bins(0, codes, 8).exhaustive


def test_of_a_hundred_levels_the_32_largest_are_tried_singly_and_one_cut_is_at_no_gain():
    codes = np.r_[np.arange(100), np.arange(60, 92)]
    found = subsets(codes, 100, gain=(codes - 10.5) * 2)
    assert found[33:] == [{level} for level in range(60, 92)]
    sizes = sorted([11, *(99 * k // 32 + 1 for k in range(32))])
    assert found[:33] == [set(range(size)) for size in sizes]


def test_a_level_without_rows_goes_with_the_commonest():
    assert subsets(np.array([0, 2, 2, 3]), 4) == [{0}, {1, 2}, {0, 1, 2}]


def test_a_heap_of_equal_values_gets_a_bin_to_itself():
    values = np.r_[np.linspace(-1, -0.01, 333), np.zeros(300), np.linspace(0.01, 1, 333)]
    codes = Bins.of_numbers(0, values, 10).codes
    assert ((codes == codes[400]) == (values == 0)).all()


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (0, 1, 0),
        (830, 1400, 1000),
        (1234, 1271, 1250),
        (3e-7, 4.1e-7, 3e-7),
        (2.2e300, 3.5e300, 3e300),
        (49, 50, 49),
        (49.97, 50.02, 50),
        (-0.3, 0.2, 0),
        (*np.float32([0.1, 0.2]), 0.15),
    ],
)
def test_thresholds_are_round(low, high, expected):
    assert roundest(low, high) == expected


@given(st.floats(-1e300, 1e300), st.floats(-1e300, 1e300))
def test_rounding_moves_no_row_across_a_threshold(low, high):
    assume(low < high)
    assert low <= roundest(low, high) < high


def test_a_threshold_is_never_minus_zero():
    assert str(roundest(-0.3, 0.2)) == "0.0"
