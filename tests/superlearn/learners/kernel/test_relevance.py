import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern

from superlearn.learners import KernelRegressor
from superlearn.learners._kernel.relevance import neg_log_likelihood, relevances
from tests.helpers import normal

X, Y, WEIGHT = normal(40, 3), normal(40, seed=1), np.linspace(0.5, 1.5, 40)


def by_scikit_learn(logs):
    covariance = Matern(np.sqrt(3) / np.exp(logs[:-1]), nu=1.5)(X) + np.diag(
        np.exp(logs[-1]) / WEIGHT
    )
    variance = Y @ np.linalg.solve(covariance, Y) / len(Y)
    return -multivariate_normal(cov=variance * covariance).logpdf(Y)


def test_the_likelihood_and_its_gradient_are_a_gaussian_processs():
    logs = np.array([-1, 0.3, -0.2, -1.5])
    value, gradient = neg_log_likelihood(logs, X, Y, WEIGHT)
    assert value + len(Y) * (1 + np.log(2 * np.pi)) / 2 == pytest.approx(by_scikit_learn(logs))
    assert_allclose(gradient, approx_fprime(logs, by_scikit_learn), rtol=1e-4)


def test_idle_columns_get_small_scales():
    X = normal(200, 12)
    scales = relevances(X, np.sin(2 * X[:, 0]) * X[:, 1] + 0.1 * normal(200, seed=1), np.ones(200))
    assert scales[:2].min() > 10 * np.median(scales[2:])


def test_an_unknown_metric_is_refused():
    with pytest.raises(ValueError, match='must be "gradients" or "relevance"'):
        KernelRegressor(metric="cosine").fit(X, Y)
