import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._fitting.additive.terms import evaluate, terms_of, weighted_sum

VALUES = np.random.default_rng(0).lognormal(size=400)


def features(column, new=None, is_text=False):
    terms = terms_of(column, 0, is_text=is_text, size=0.5)
    return evaluate(terms, (column if new is None else new)[:, None])


def test_a_number_has_a_trend_and_two_bends_of_their_prior_sizes():
    found = features(VALUES)
    assert_allclose(found.mean(axis=0), 0, atol=1e-12)
    assert_allclose(found.std(axis=0), [0.5, 0.15, 0.1])
    assert (np.diff(found[np.argsort(VALUES), 0]) >= 0).all()


def test_no_unit_or_wild_cell_changes_them_and_they_do_not_extrapolate():
    assert_allclose(features(1e9 + 1e4 * VALUES), features(VALUES), atol=1e-8)
    assert_allclose(features(np.where(VALUES.max() == VALUES, 1e12, VALUES)), features(VALUES))
    assert_allclose(features(VALUES, np.array([1e6])), features(VALUES)[[VALUES.argmax()]])


@pytest.mark.parametrize("count", [7, 13, 14, 30, 400])
def test_each_knot_is_the_mean_of_five_values_of_its_own(count):
    values = np.sort(VALUES[:count])
    means = np.convolve(values, np.full(5, 0.2), "valid")
    terms = terms_of(values, 0, is_text=False, size=1)
    assert bool(terms) == (count >= 14)
    for term in terms:
        starts = np.abs(term.knots[:, None] - means).argmin(axis=1)
        assert_allclose(term.knots, means[starts])
        assert np.diff(starts).min() >= 5


def test_a_missing_number_has_an_indicator_and_says_nothing_of_the_trend():
    found = features(np.where(np.arange(400) < 100, np.nan, VALUES))
    assert_allclose(found[:100], [[0.75, 0, 0, 0]] * 100)
    assert_allclose(found[100:, 0], -0.25)


@pytest.mark.parametrize(
    ("counts", "is_text", "width"),
    [([50], False, 0), ([50], True, 0), ([30, 20], False, 1), ([30, 20, 4, 5], True, 3)],
)
def test_a_constant_and_a_rare_level_get_no_term(counts, is_text, width):
    column = np.repeat(np.arange(len(counts), dtype=float), counts)
    assert features(column, is_text=is_text).shape == (len(column), width)


def test_the_quick_sum_is_the_product_with_the_features():
    values = np.column_stack([np.where(VALUES > 3, np.nan, VALUES), np.arange(400) % 3])
    terms = [t for j in (0, 1) for t in terms_of(values[:, j], j, is_text=j == 1, size=1)]
    coefficients = np.arange(len(terms)) - 2.5
    assert_allclose(
        weighted_sum(terms, coefficients, values), evaluate(terms, values) @ coefficients
    )
