import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.gaussian_process.kernels import Matern

from superlearn.learners._kernel import ridge
from superlearn.learners._kernel.metric import Metric, Scores
from tests.helpers import normal

KERNEL = Matern(length_scale=3**0.5, nu=1.5)
POINTS = normal(60, 3)
Y = np.sin(POINTS[:, 0]) + 0.3 * normal(60, seed=1)
WEIGHT = np.random.default_rng(2).uniform(0.2, 3, 60)
WEIGHT /= WEIGHT.mean()
MEAN = WEIGHT @ Y / 60


def exact(train, penalty, new):
    gram = KERNEL(POINTS[train]) + np.diag(penalty / WEIGHT[train])
    return MEAN + KERNEL(new, POINTS[train]) @ np.linalg.solve(gram, Y[train] - MEAN)


@pytest.mark.parametrize("block", [None, np.arange(60) % 4])
def test_with_every_row_a_centre_it_is_kernel_ridge_chosen_by_refitting(block):
    unit = np.arange(60) if block is None else block
    held_out = np.empty((len(ridge.RIDGES), 60))
    for row, penalty in zip(held_out, ridge.RIDGES, strict=True):
        for left_out in np.unique(unit):
            row[unit == left_out] = exact(unit != left_out, penalty, POINTS[unit == left_out])
    best = ((held_out - Y) ** 2 @ WEIGHT).argmin()
    fit, new = ridge.fit_ridge(POINTS, Y, 7 * WEIGHT, block, 60), normal(10, 3, seed=3)
    assert_allclose(fit.held_out, held_out[best], atol=1e-7)
    assert_allclose(fit.model.predict(new), exact(unit >= 0, ridge.RIDGES[best], new), atol=1e-7)


def test_with_fewer_centres_every_row_is_fitted_whatever_the_chunks(monkeypatch):
    monkeypatch.setattr(ridge, "RIDGES", np.array([0.5]))
    monkeypatch.setattr(ridge, "ROWS_PER_CHUNK", 25)
    basis = KERNEL(POINTS, POINTS[:10])
    normal_equations = (basis.T * WEIGHT) @ basis + 0.5 * KERNEL(POINTS[:10])
    coef = np.linalg.solve(normal_equations, basis.T @ (WEIGHT * (Y - MEAN)))
    fit = ridge.fit_ridge(POINTS, Y, WEIGHT, None, 10)
    assert_allclose(fit.model.predict(POINTS), MEAN + basis @ coef, atol=1e-8)


def test_copies_of_a_row_are_one_centre():
    copies = np.arange(60) % 5
    assert len(ridge.fit_ridge(POINTS[copies], Y, WEIGHT, None, 60).model.centres) == 5


def test_the_gradients_are_the_predictions_slopes():
    model, new = ridge.fit_ridge(POINTS, Y, WEIGHT, None, 60).model, normal(5, 3, seed=3)
    slopes = [model.predict(new + step) - model.predict(new - step) for step in 1e-5 * np.eye(3)]
    assert_allclose(model.gradients(new), np.transpose(slopes) / 2e-5, atol=1e-6)


def test_the_metric_is_a_power_of_the_gradients_outer_product_shrunk_halfway():
    gradients = normal(60, 3, seed=4) @ [[1, 1, 0], [0, 2, 0], [0, 0, 0.1]]
    metric = Metric.plain(Scores.of(POINTS, WEIGHT), POINTS).along(gradients, POINTS, WEIGHT)
    outer = (gradients.T * WEIGHT) @ gradients
    values, vectors = np.linalg.eigh((outer + np.diag(outer.diagonal())) / 2)
    expected = vectors @ np.diag(values**0.35) @ vectors.T
    assert_allclose(metric.stretch / metric.stretch[0, 0], expected / expected[0, 0])
    assert metric.points(POINTS).var(axis=0).sum() == pytest.approx(0.25)
