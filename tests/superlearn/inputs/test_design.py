"""Design matrices against ones written out by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from superlearn._inputs import design
from superlearn.toolkit import Design, independent_columns, read_table
from tests import helpers

nan = np.nan
TABLE = read_table(
    {
        "ward": ["b", "a", "c", "a"],
        "age": [10, nan, 40, 99],
        "sex": ["m", "f", None, "f"],
        "dose": [1, 2, 3, 4],
    }
)
WEIGHT = np.array([1, 5, 0.5, 0])
BY_HAND = {
    "ward": [1, 0, 2, 0],
    "ward = a": [0, 1, 0, 1],
    "ward = b": [1, 0, 0, 0],
    "ward = c": [0, 0, 1, 0],
    "age": [10, (10 + 0.5 * 40) / 1.5, 40, 99],
    "age (missing)": [0, 1, 0, 0],
    "sex": [1, 0, 2, 0],
    "sex = m": [1, 0, 0, 0],
    "sex (missing)": [0, 0, 1, 0],
    "dose": [1, 2, 3, 4],
}
CONTRASTS = ["ward = b", "ward = c", "age", "age (missing)", "sex = m", "sex (missing)", "dose"]


@pytest.mark.parametrize(
    ("coding", "names"),
    [
        ("contrasts", CONTRASTS),
        ("dummies", ["ward = a", *CONTRASTS]),
        ("codes", ["ward", "age", "age (missing)", "sex", "dose"]),
    ],
)
def test_each_coding_gives_the_matrix_worked_by_hand(coding, names):
    fitted = Design.fit(TABLE, WEIGHT, coding)
    assert fitted.names == names
    assert fitted.width == design.count_columns(TABLE.schema, coding) == len(names)
    assert_allclose(fitted.matrix(TABLE), pd.DataFrame(BY_HAND)[names])


def test_a_column_that_was_complete_is_imputed_by_its_weighted_mean_without_an_indicator():
    table = read_table([[1, 10], [5, 20]])
    fitted = Design.fit(table, np.array([3, 1]), "contrasts")
    assert_allclose(fitted.matrix(table.schema.read([[nan, 7]])), [[2, 7]])
    assert np.shares_memory(fitted.matrix(table), table.values)


def test_a_column_without_values_in_the_rows_with_weight_is_imputed_by_zero():
    table = read_table([[nan], [5]])
    assert_array_equal(Design.fit(table, np.array([1, 0]), "codes").matrix(table), [[0, 1], [5, 0]])


def test_a_lone_column_with_one_level_gives_a_constant():
    table = read_table([["a"], ["a"]])
    assert_array_equal(Design.fit(table, np.ones(2), "contrasts").matrix(table), [[0], [0]])


def test_only_an_arrays_own_columns_are_called_x0_x1():
    table = read_table([[1, "a"], [2, "b"]]).prepend("arm", np.zeros(2))
    assert Design.fit(table, np.ones(2), "contrasts").names == ["arm", "x0", "x1 = b"]
    assert Design.fit(read_table({5: [1, 2]}), np.ones(2), "contrasts").names == ["5"]


def test_a_matrix_is_refused_only_if_its_eight_bytes_a_cell_do_not_fit(monkeypatch):
    fitted = Design.fit(TABLE, WEIGHT, "contrasts")
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "225e-9")
    assert fitted.matrix(TABLE).nbytes == 224
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "223e-9")
    with pytest.raises(ValueError, match="The design, on 4 rows and 7 columns"):
        fitted.matrix(TABLE)


@pytest.mark.parametrize(
    ("n_levels", "n_numeric", "coding", "blamed"),
    [
        (3, 1, "contrasts", True),
        (2, 1, "contrasts", False),
        (4, 37, "contrasts", True),
        (4, 38, "contrasts", False),
        (4, 1, "codes", False),
    ],
)
def test_a_column_is_blamed_for_the_width_from_three_levels_and_a_tenth_of_it(
    n_levels, n_numeric, coding, blamed
):
    X = pd.DataFrame(np.ones((n_levels, n_numeric))).assign(ward=list("abcd")[:n_levels])
    subject, cure = design.describe_width(read_table(X).schema, 1000, coding, "It")
    assert subject.startswith(f"Column 'ward' has {n_levels} levels. It, on 1,000") == blamed
    assert cure.startswith("Merge its rare levels" if blamed else "Use fewer columns")


@pytest.mark.parametrize(
    ("width", "sizes"), [(7_500_000, [4]), (7_500_001, [2, 2]), (10**9, [1, 1, 1, 1])]
)
def test_prediction_takes_at_most_thirty_million_cells_at_a_time(width, sizes):
    seen = []

    def predict(table):
        seen.append(len(table))
        return table.values[:, -1]

    assert_array_equal(design.in_chunks(predict, TABLE, width), [1, 2, 3, 4])
    assert seen == sizes


def test_standardisation_is_that_of_rows_repeated_by_their_weights():
    X, counts = helpers.normal(5, 2) + 3, np.array([2, 0, 1, 4, 1])
    mean, scale = design.standardisation(X, counts)
    assert_allclose(mean, X.repeat(counts, axis=0).mean(axis=0))
    assert_allclose(scale, X.repeat(counts, axis=0).std(axis=0))


def test_a_column_is_constant_if_it_varies_by_under_a_trillionth_of_its_mean():
    X = np.array([-1e6, -1e6, 0]) + np.outer([-1, 1], [2e-6, 0.5e-6, 0])
    assert_allclose(design.standardisation(X, np.ones(2))[1], [2e-6, np.inf, np.inf], rtol=1e-3)


def test_a_column_is_dropped_if_earlier_ones_determine_it_on_the_rows_with_weight():
    a, b, c = helpers.normal(3, 8)
    differs_in_first_row = a + (np.arange(8) == 0)
    X = np.column_stack([0 * a, a, b, a - 2 * b, differs_in_first_row, 1e-20 * c])
    assert independent_columns(X, np.ones(8)).tolist() == [False, True, True, False, True, True]
    assert independent_columns(X, np.arange(8)).tolist() == [False, True, True, False, False, True]


def test_no_more_columns_are_independent_than_there_are_rows():
    assert independent_columns(helpers.normal(3, 5), np.ones(3)).tolist() == [1, 1, 1, 0, 0]


@pytest.mark.parametrize(("part", "kept"), [(2e-7, True), (0.5e-7, False)])
def test_a_column_needs_an_independent_part_of_a_ten_millionth_of_its_weighted_length(part, kept):
    X = 50 * np.array([[1, 1], [0, part / 10]])
    assert independent_columns(X, np.array([1, 100])).tolist() == [True, kept]
