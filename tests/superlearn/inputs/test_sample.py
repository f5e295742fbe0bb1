"""The checked rows of one fit: classes, strata, and copies of the outcome."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from superlearn._inputs.sample import read_sample
from superlearn.exceptions import DataWarning
from superlearn.toolkit import find_copy, read_table
from tests import helpers
from tests.helpers import told

read_sample = told(read_sample)


def read(y, weight=None, groups=None, *, classify, X=None):
    X = helpers.normal(len(y), 1) if X is None else X
    return read_sample(X, y, weight, groups, classify=classify)


def test_a_continuous_outcome_is_its_own_target_and_only_weight_zero_is_a_stratum():
    sample = read([2.5, 7, 1], [0.5, 0, 2], ["b", "a", "b"], classify=False)
    assert sample.classes is None
    assert_array_equal(sample.target, [2.5, 7, 1])
    assert_array_equal(sample.strata, [0, -1, 0])
    assert_array_equal(sample.groups, [0, 1, 0])


def test_two_classes_have_one_indicator_and_three_have_three():
    two = read(["yes", "no", "yes"], classify=True)
    assert list(two.classes) == ["no", "yes"]
    assert two.target.dtype == float
    assert_array_equal(two.target, [1, 0, 1])
    three = read([30, 10, 20, 30], [1, 1, 1, 0], classify=True)
    assert_array_equal(three.target, [[0, 0, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
    assert_array_equal(three.strata, [2, 0, 1, -1])


def test_taking_rows_takes_them_from_every_part():
    X = pd.DataFrame({"x": [5, 6, 8]})
    part = read(list("bab"), [1, 2, 3], [7, 8, 9], classify=True, X=X).take(np.array([2, 1]))
    taken = [part.table.values[:, 0], part.y, part.weight, part.groups]
    assert_array_equal(taken, [[8, 6], [1, 0], [3, 2], [2, 1]])
    assert list(part.classes) == ["a", "b"]
    assert part.encoded_only().table.original is None


def test_fractions_are_no_classes_however_few():
    for y in ([0, 0.5] * 20, np.arange(400) % 5 / 4, pd.Categorical([0.5, 1.5] * 20)):
        with pytest.raises(ValueError, match=r"y holds fractions.*use a regressor"):
            read(y, classify=True)


@pytest.mark.parametrize(("n_rows", "most"), [(30, 20), (90, 30)])
def test_classes_are_few(n_rows, most):
    def labels(count):
        return np.arange(n_rows) % count

    assert len(read(labels(most), classify=True).classes) == most
    with pytest.raises(ValueError, match=f"continuous, with {most + 1} values in {n_rows} rows"):
        read(labels(most + 1), classify=True)


def test_a_fit_needs_two_rows_and_two_classes_with_weight():
    assert_array_equal(read([0, 1, 1], [0.5, 0.5, 0], classify=True).y, [0, 1, 1])
    assert_array_equal(read([1, 1], classify=False).y, [1, 1])
    with pytest.raises(ValueError, match="at least 2 rows with weight"):
        read([0, 1, 1], [0, 1, 0], classify=False)
    with pytest.raises(ValueError, match="only one class among the rows with weight"):
        read([0, 1, 1], [0, 1, 1], classify=True)
    with pytest.raises(ValueError, match="mixes text and numbers"):
        read([0, "a"], classify=True)


def test_a_wild_outcome_warns_only_if_it_has_weight():
    y = np.append(helpers.normal(30, seed=1), 4321)
    read(y, np.append(np.ones(30), 0), classify=False)
    with pytest.warns(DataWarning, match="The first is 4321"):
        read(y, np.full(31, 0.5), classify=False)


def test_a_copy_of_the_outcome_warns_only_in_a_frame():
    y = helpers.normal(10)
    read(y, classify=False, X=y[:, None])
    with helpers.warns(DataWarning, "Column 'leak' of X is a copy"):
        read(y, classify=False, X={"leak": y})


def test_the_first_column_that_is_the_values_in_other_units_is_a_copy():
    y = helpers.normal(300) + 4
    almost = np.append(y[:-1], 0)
    table = read_table({"flat": 0 * y, "almost": almost, "copy": 9 - 2 * y, "also": y})
    assert find_copy(table, y) == "copy"
    assert find_copy(table, np.append(y[:-1], np.nan)) == "almost"
    assert find_copy(table.select(["flat", "almost"]), y) is None
    assert find_copy(table, np.ones(300)) is None


def test_a_copy_is_found_under_other_labels_and_when_the_first_rows_are_all_alike():
    y = (np.arange(300) >= 250).astype(float)
    table = read_table({"noise": helpers.normal(300), "status": np.where(y, "dead", "well")})
    assert find_copy(table, y) == "status"


def test_a_copy_needs_ten_rows_and_a_correlation_within_a_trillionth_of_one():
    y, noise = np.tile([[1.0, -1, 0, 0, 0], [0, 0, 1, -1, 0]], 2)
    # The correlation of y with y + e·noise is about 1 − e²/2.
    table = read_table({"near": y + 2e-6 * noise, "nearer": y + 1e-6 * noise})
    assert find_copy(table, y) == "nearer"
    assert find_copy(table, np.append(y[:9], np.nan)) is None
