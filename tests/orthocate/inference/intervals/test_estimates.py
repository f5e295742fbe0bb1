import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats import multivariate

from orthocate._inference.intervals.estimates import (
    Estimate,
    Estimates,
    band_quantiles,
    check_level,
)
from tests.helpers import normal

SAMPLE = normal(12, 3) @ np.triu(np.ones((3, 3))) + 0.3
MEANS = Estimates(SAMPLE.mean(axis=0), np.cov(SAMPLE.T) / 12, np.full(3, 11.0))


def test_a_table_holds_students_intervals_and_tests():
    table, test = MEANS.table(0.9), stats.ttest_1samp(SAMPLE, 0)
    assert_allclose(table["std_error"], stats.sem(SAMPLE))
    assert_allclose(table[["lower", "upper"]].T, test.confidence_interval(0.9))
    assert_allclose(table["p_value"], test.pvalue)


def test_the_joint_test_is_hotellings_and_skips_repeats_and_constants():
    test = multivariate.test_mvmean(SAMPLE, [1, 0, 1])
    assert_allclose(MEANS.p_joint([1, 0, 1]), [test.statistic, test.pvalue])
    wider = np.column_stack([SAMPLE, SAMPLE[:, 0], np.zeros(12)])
    padded = Estimates(wider.mean(axis=0), np.cov(wider.T) / 12, np.array([11, 11, 11, 11, 2]))
    assert_allclose(padded.p_joint([1, 0, 1, 1, 5]), [test.statistic, test.pvalue])
    assert np.isnan(Estimates(np.ones(1), np.zeros((1, 1)), np.ones(1)).p_joint()).all()


def test_an_estimate_on_few_degrees_of_freedom_neither_hides_another_nor_misleads_the_joint_test():
    freedom = np.array([500, 1.2])
    assert Estimates(np.array([6, 0.5]), np.eye(2), freedom).p_joint()[1] < 0.01
    draws = np.random.default_rng(0).standard_t(freedom, (2000, 2))
    p_values = np.array([Estimates(t, np.eye(2), freedom).p_joint()[1] for t in draws])
    assert 0.03 < np.mean(p_values < 0.05) < 0.06


def test_a_band_is_sidaks_for_independent_estimates_and_students_for_copies():
    independent = band_quantiles(np.diag([0.1, 2, 3, 4]), np.full(4, np.inf), 0.95)
    assert_allclose(independent, stats.norm.ppf((1 + 0.95**0.25) / 2), atol=0.03)
    copies = band_quantiles(np.ones((3, 3)), np.full(3, 5.0), 0.95)
    assert_allclose(copies, stats.t.ppf(0.975, 5), atol=0.08)
    assert_allclose(band_quantiles(np.zeros((1, 1)), np.array([5]), 0.9), stats.t.ppf(0.95, 5))


@pytest.mark.parametrize("level", [0, 1, 1.5, 95])
def test_a_level_outside_zero_and_one_is_refused(level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        check_level(level)


def test_an_estimate_prints_four_digits_or_that_it_has_no_interval():
    assert str(Estimate(1 / 3, 1, -2, 3, 0.5)) == (
        "Estimate(value=0.3333, std_error=1, lower=-2, upper=3, p_value=0.5)"
    )
    assert str(Estimate(2, *[np.nan] * 4)) == "Estimate(value=2, no interval)"
