"""Terms act as the matrix that they stand for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from superlearn._inputs.terms import Terms

TERMS = Terms(
    numbers=np.array([[5.0, 1], [6, 2], [7, 3], [8, 4]]),
    number_places=np.array([0, 4]),
    codes=np.array([[0, 1], [1, 0], [2, 0], [3, 1]]),
    level_places=(np.array([1, 2, 3]), np.array([5])),
)
MATRIX = np.array(
    [[5.0, 0, 0, 0, 1, 1], [6, 1, 0, 0, 2, 0], [7, 0, 1, 0, 3, 0], [8, 0, 0, 1, 4, 1]]
)


@pytest.mark.parametrize("terms", [TERMS, Terms.of(TERMS), Terms.of(MATRIX)])
def test_shape_rows_product_and_intercept_are_the_matrixs(terms):
    coef = np.array([0.5, -1, 2, 7, 0.25, 11])
    assert terms.shape == (4, 6)
    assert_array_equal(terms.dense(), MATRIX)
    assert_array_equal(terms[np.array([3, 1])].dense(), MATRIX[[3, 1]])
    assert_allclose(terms @ coef, MATRIX @ coef)
    assert_array_equal(terms.with_intercept().dense(), np.column_stack([np.ones(4), MATRIX]))


def test_every_choice_of_columns_is_the_matrixs():
    for choice in np.ndindex(*[2] * 6):
        keep = np.array(choice, dtype=bool)
        assert_array_equal(TERMS.select(keep).dense(), MATRIX[:, keep])


def test_dummies_are_written_out_only_if_the_copies_fit(monkeypatch):
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "200e-9")
    assert TERMS.dense().nbytes == 192
    assert Terms.of(MATRIX).dense(copies=9) is MATRIX
    with pytest.raises(ValueError, match="every dummy written out, and 6 columns"):
        TERMS.dense(copies=1.1)
