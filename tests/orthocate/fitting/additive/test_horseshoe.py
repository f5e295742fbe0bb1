"""The Gibbs sampler, against the posterior worked out by brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._fitting.additive import horseshoe

INFORMATION = np.array([[4, 1, 0.5, 0], [1, 3, 0, 1], [0.5, 0, 2, 0], [0, 1, 0, 5]])
BLOCKS = np.array([0, 0, 1])


def by_importance_sampling(score):
    rng, count = np.random.default_rng(1), 100_000
    local = np.abs(rng.standard_t(2, (count, 2))) / np.sqrt(2)
    shrunk = np.abs(rng.standard_cauchy((count, 1))) * local[:, BLOCKS]
    variances = np.column_stack([shrunk, np.ones(count)]) ** 2
    covariances = np.linalg.inv(INFORMATION + np.eye(4) / variances[:, None])
    means = covariances @ score
    weight = np.sqrt(np.linalg.det(covariances) / variances.prod(1)) * np.exp(means @ score / 2)
    within = np.average(covariances, 0, weight)
    return np.average(means, 0, weight), within + np.cov(means.T, aweights=weight)


@pytest.mark.parametrize("score", [[1, -1, 0.5, 2], [-9, 2, 0.5, -3]], ids=["weak", "strong"])
def test_the_draws_have_the_posteriors_mean_and_covariance(score, monkeypatch):
    monkeypatch.setattr(horseshoe, "_DRAWS", 8000)
    found = horseshoe.posterior(INFORMATION, np.array(score), BLOCKS, np.random.default_rng(0))
    for ours, expected in zip(found, by_importance_sampling(np.array(score)), strict=True):
        assert_allclose(ours, expected, atol=0.03)


def test_one_clear_coefficient_among_many_is_kept_while_the_others_are_shrunk():
    rng = np.random.default_rng(0)
    estimates = np.append(12, rng.normal(size=60))
    mean, _ = horseshoe.posterior(np.eye(61), estimates, np.arange(61), rng)
    assert mean[0] > 11.3 and np.sum(mean[1:] ** 2) < 0.25 * np.sum(estimates[1:] ** 2)
