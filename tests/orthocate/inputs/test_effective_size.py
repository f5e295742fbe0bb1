import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._inputs import effective_size as sizes

PAIRS = np.array([0, 0, 1, 1])


def test_pair_products_count_each_pair_in_both_orders():
    assert sizes.pair_products(np.array([2, 3, 4, 5]), PAIRS) == 2 * (6 + 20)


def test_the_intracluster_correlation_counts_only_above_a_quarter():
    def correlation(second, **least):
        residual = np.array([1, second, -1, -second]) / 10
        return sizes.cluster_correlation(residual, np.full(4, 3), PAIRS, **least)

    assert correlation(0.2) == pytest.approx(0.4 / 1.04)
    assert correlation(0.1) == 0
    assert correlation(0.1, least=0) == pytest.approx(0.2 / 1.01)
    assert sizes.cluster_correlation(np.ones(4), np.ones(4), np.arange(4)) == 0


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_kishs_size_has_no_unit(unit):
    assert sizes.kish(unit * np.array([1, 3, 0])) == pytest.approx(1.6)
    assert sizes.kish(np.zeros(2)) == 0


def test_equal_clusters_have_the_textbooks_design_effect():
    part, groups = np.repeat([0, 1], [12, 6]), np.arange(18) // 3
    found = sizes.effective_size(part, np.full(18, 3.0), groups, correlation=0.4)
    assert_allclose(found, np.array([12, 6]) / (1 + 2 * 0.4))


def test_a_part_expects_its_share_of_the_members_or_of_the_clusters_that_it_touches():
    part, members, target = np.array([1, 0, 1, 0]) > 0, np.ones(4, bool), np.array([1, 9, 0.5, 9.5])
    assert sizes.expected_members(part, members, target, 8, None) == pytest.approx(0.6)
    assert sizes.expected_members(part, PAIRS == 0, target, 8, PAIRS) == 1
