import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern

from superlearn.learners import KernelRegressor
from superlearn.learners._kernel.relevance import neg_log_likelihood, relevances
from tests.helpers import normal

X, Y, WEIGHT = normal(40, 3), normal(40, seed=1), np.linspace(0.5, 1.5, 40)


TOGETHER = np.arange(40)[:, None] // 4 == np.arange(40) // 4


def by_scikit_learn(logs):
    covariance = Matern(np.sqrt(3) / np.exp(logs[:3]), nu=1.5)(X) + np.diag(
        np.exp(logs[3]) / WEIGHT
    )
    covariance += np.exp(logs[4:]).sum() * TOGETHER
    variance = Y @ np.linalg.solve(covariance, Y) / len(Y)
    return -multivariate_normal(cov=variance * covariance).logpdf(Y)


@pytest.mark.parametrize("together", [None, TOGETHER])
def test_the_likelihood_and_its_gradient_are_those_of_a_gaussian_process(together):
    logs = np.array([-1, 0.3, -0.2, -1.5, -0.5])[: 4 if together is None else 5]
    value, gradient = neg_log_likelihood(logs, X, Y, WEIGHT, together)
    assert value + len(Y) * (1 + np.log(2 * np.pi)) / 2 == pytest.approx(by_scikit_learn(logs))
    steps = 1e-4 * np.eye(len(logs))
    slopes = [(by_scikit_learn(logs + s) - by_scikit_learn(logs - s)) / 2e-4 for s in steps]
    assert_allclose(gradient, slopes, rtol=1e-5)


def test_idle_columns_are_not_stretched_to_tell_groups_apart():
    groups = np.repeat(np.arange(60), 4)
    X = normal(60, 6)[groups]
    y = 2 * X[:, 0] + normal(60, seed=1)[groups] + 0.1 * normal(240, seed=2)
    grouped, ungrouped = (relevances(X, y, np.ones(240), g) for g in (groups, None))
    assert grouped[1:].mean() / grouped[0] < ungrouped[1:].mean() / ungrouped[0] / 2


def test_idle_columns_get_small_scales():
    X = normal(200, 12)
    scales = relevances(
        X, np.sin(2 * X[:, 0]) * X[:, 1] + 0.1 * normal(200, seed=1), np.ones(200), None
    )
    assert scales[:2].min() > 10 * np.median(scales[2:])


def test_an_unknown_metric_is_refused():
    with pytest.raises(ValueError, match='must be "gradients" or "relevance"'):
        KernelRegressor(metric="cosine").fit(X, Y)
