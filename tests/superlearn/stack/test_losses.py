import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import metrics

from superlearn._stack.losses import auc_with_influence, log_loss, risk

rng = np.random.default_rng(0)
LABELS, WEIGHT, P = np.arange(30) % 3, rng.uniform(1, 3, 30), rng.dirichlet([1, 1, 1], 30)
Y = np.eye(3)[LABELS]


def test_risks_are_scikit_learns():
    for target, p, labels in ((Y[:, 0], P[:, 0].round(1).clip(0.1), Y[:, 0]), (Y, P, LABELS)):
        errors = metrics.mean_squared_error(
            target, p, sample_weight=WEIGHT, multioutput="raw_values"
        )
        area = metrics.roc_auc_score(target, p, sample_weight=WEIGHT)
        nats = metrics.log_loss(labels, p, sample_weight=WEIGHT)
        found = [risk(loss, target, p, WEIGHT) for loss in ("squared_error", "auc", "log_loss")]
        assert_allclose(found, [errors.sum(), 1 - area, nats])


def test_a_certain_prediction_has_a_finite_log_loss():
    assert_allclose(log_loss(np.ones(3), np.array([0, 1, 1.5])), [15 * np.log(10), 0, 0])


@pytest.mark.parametrize(("target", "p"), [(Y[:, 0], P[:, 0].round(1)), (Y, P)])
def test_a_rows_influence_is_the_derivative_of_the_auc_in_its_log_weight(target, p):
    area, influence = auc_with_influence(target, p, WEIGHT)
    nudged = [auc_with_influence(target, p, WEIGHT * (1 + 1e-6 * row))[0] for row in np.eye(30)]
    assert_allclose(influence, (np.array(nudged) - area) / 1e-6, atol=1e-7)


def test_one_class_has_no_auc():
    area, influence = auc_with_influence(Y[:, 0], P[:, 0], Y[:, 0])
    assert np.isnan(area)
    assert not influence.any()
