"""Inputs with one value per row."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import DataConversionWarning

from superlearn._inputs.vectors import read_vector
from superlearn.toolkit import check_alignment, read_groups, read_numbers, read_weights
from tests.helpers import told

read_vector = told(read_vector)
read_groups = told(read_groups)
read_numbers = told(read_numbers)
read_weights = told(read_weights)


def test_only_equally_long_indexes_with_other_labels_are_refused():
    first = pd.DataFrame({"a": [1, 2]})
    same = pd.Series([1, 2], pd.Index([0, 1], dtype="Int64"))
    check_alignment(w=[1, 2], X=first, y=same, groups=pd.Series([1, 2, 3]), cv=None)
    with pytest.raises(ValueError, match="index of y differs from that of X"):
        check_alignment(w=[1, 2], X=first, y=same[::-1])
    with pytest.raises(ValueError, match="index of z differs from that of X"):
        check_alignment(X=first, y=same, z=same[::-1])


@pytest.mark.parametrize(
    "values",
    [
        [1, 0, 1],
        (True, False, True),
        np.array([[1], [0], [1]]),
        pd.DataFrame([1, 0, 1]),
        pd.array([True, False, True]),
        np.array([True, 0, 1.0], dtype=object),
    ],
)
def test_numbers_and_booleans_in_any_container_become_floats(values):
    numbers = read_numbers(values, "dose", 3)
    assert numbers.dtype == float
    assert_array_equal(numbers, [1, 0, 1])


def test_numbers_are_a_copy_that_may_be_changed():
    mine = np.ones(2)
    read_numbers(mine, "y", 2)[0] = 5
    assert_array_equal(mine, [1, 1])


def test_only_an_outcome_in_an_array_of_one_column_gets_scikit_learns_warning():
    with pytest.warns(DataConversionWarning):
        assert_array_equal(read_numbers(np.array([[1], [2]]), "y", 2), [1, 2])
    assert_array_equal(read_numbers(pd.DataFrame([1, 2]), "y", 2), [1, 2])


@pytest.mark.parametrize(
    "values",
    [[1, None, 3], [1, np.inf, 3], [1, -np.inf, 3], np.ma.array([1, 2, 3], mask=[0, 1, 0])],
)
def test_a_value_may_be_missing_only_where_it_is_not_required(values):
    assert_array_equal(read_numbers(values, "y", 3, np.array([True, False, True])), [1, np.nan, 3])
    with pytest.raises(ValueError, match=r"y has 1 missing .* row 1 .* Filling them in biases"):
        read_numbers(values, "y", 3, np.array([False, True, False]))
    with pytest.raises(ValueError, match=r"dose has 1 missing .* Recover them if you can: leaving"):
        read_numbers(values, "dose", 3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (None, "requires y to be passed"),
        ("age", r"pass frame\['age'\] itself"),
        (np.ones((6, 2)), r"each of the 6 rows of X, but has shape \(6, 2\)"),
        (np.ones(6) * 1j, "Complex data"),
        (list("abcdef"), r"holds \['a', 'b', 'c', 'd'\].*map\({'a': 0, 'b': 1"),
        (["1", "2", "<5", 4, 5, 6], r"holds \['<5'\]"),
        (["0", "1"] * 3, r"holds \['0', '1'\]"),
    ],
)
def test_what_is_not_a_number_per_row_is_refused_and_shown(values, message):
    with pytest.raises(ValueError, match=message):
        read_numbers(values, "y", 6)


def test_labels_keep_their_types_and_get_one_spelling():
    assert read_vector([1, "a b", "a b", "a\u00a0b"], "y", 4).tolist() == [1, "a b", "a b", "a b"]


def test_weights_are_ones_by_default_and_may_be_zero_but_not_all():
    assert_array_equal(read_weights(None, 2), [1, 1])
    assert_array_equal(read_weights([0, 0.5], 2), [0, 0.5])
    with pytest.raises(ValueError, match="Every sample_weight is zero"):
        read_weights([0, 0], 2)
    with pytest.raises(ValueError, match=r"has 2 negative value\(s\), the first in row 1"):
        read_weights([1, -0.01, -2], 3)


def test_groups_are_numbered_in_order_of_appearance_and_there_must_be_two():
    assert read_groups(None, 3) is None
    assert_array_equal(read_groups(["z", "a", "z"], 3), [0, 1, 0])
    with pytest.raises(ValueError, match="only one group"):
        read_groups(["z", "z"], 2)
