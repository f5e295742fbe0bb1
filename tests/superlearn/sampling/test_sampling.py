"""The sampling design, against sums that are worked out plainly."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from superlearn.toolkit import Flips, Sampling, kish
from tests.helpers import normal

PAIRS = Sampling(np.full(4, 3.0), np.array([0, 0, 1, 1]))
GROUPS = np.random.default_rng(0).integers(12, size=90)
SAMPLING = Sampling(np.exp(normal(90)), GROUPS)


def test_without_clusters_a_mean_has_the_textbooks_variance():
    y = normal(30)
    found = Sampling(np.ones(30)).covariance((y - y.mean()) / 30)
    assert found == pytest.approx(y.var(ddof=1) / 30)


def test_the_covariance_is_that_of_the_clusters_totals():
    influence = normal(90, 2) - normal(90, 2).mean(axis=0)
    totals = pd.DataFrame(influence).groupby(GROUPS).sum()
    assert_allclose(SAMPLING.covariance(influence), 12 * totals.cov())


@pytest.mark.parametrize("sampling", [SAMPLING, SAMPLING.unclustered()])
def test_the_sandwiches_of_the_parts_sum_to_that_of_the_whole(sampling):
    influence = normal(90, 2)
    parts = [part.sandwich(influence[at]) for at, part in sampling.parts(5)]
    assert_allclose(np.sum(parts, axis=0), sampling.sandwich(influence))


def test_a_cluster_without_weight_is_not_counted():
    assert SAMPLING.weighted(SAMPLING.weight * (GROUPS > 1)).count() == 10
    assert SAMPLING.count(GROUPS < 3) == 3


def test_dealing_resampling_and_flipping_keep_clusters_whole():
    factors = SAMPLING.resample(np.random.default_rng(0)) / SAMPLING.weight
    flips = Flips(SAMPLING, 50, seed=0)
    signs = [flips.flipped([flips.terms_and_variance(row)[0]])[0] > 0 for row in np.eye(90)]
    for values in (SAMPLING.deal(3, np.zeros(90), seed=0), factors.round(9), signs):
        distinct = pd.DataFrame(values).assign(group=GROUPS).drop_duplicates()
        assert len(distinct) == 12 and len(distinct.drop(columns="group").drop_duplicates()) > 2


def test_the_intracluster_correlation_counts_only_above_a_quarter():
    def correlation(second, **least):
        return PAIRS.correlation(np.array([1, second, -1, -second]) / 10, **least)

    assert correlation(0.2) == pytest.approx(0.4 / 1.04)
    assert correlation(0.1) == 0
    assert correlation(0.1, least=0) == pytest.approx(0.2 / 1.01)
    assert Sampling(np.ones(4), np.arange(4)).correlation(np.ones(4)) == 0


def test_correlated_terms_add_their_pairs_in_both_orders():
    assert PAIRS.variance_of_sum(np.array([2, 3, 4, 5]), 0.5) == 54 + 0.5 * 2 * (6 + 20)


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_kishs_size_has_no_unit(unit):
    assert kish(unit * np.array([1, 3, 0])) == pytest.approx(1.6)
    assert kish(np.zeros(2)) == 0


def test_equal_clusters_have_the_textbooks_design_effect():
    sampling = Sampling(np.full(18, 3.0), np.arange(18) // 3)
    found = sampling.effective_sizes(np.repeat([0, 1], [12, 6]), correlation=0.4)
    assert_allclose(found, np.array([12, 6]) / (1 + 2 * 0.4))
