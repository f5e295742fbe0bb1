import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from orthocate._fitting.stacking.blend import centred_by_fold, posterior_weights

PENALTIES = np.array([0.0, 20.0])


def test_on_ample_evidence_the_weights_minimise_the_loss():
    rng = np.random.default_rng(0)
    g = rng.normal(size=(100_000, 2))
    outcome = g @ [0.3, 0.5] + rng.normal(size=len(g))
    found = posterior_weights(g.T @ g, outcome @ g, PENALTIES, signal=0)
    assert found == pytest.approx(optimize.nnls(g, outcome)[0], abs=0.01)


@pytest.mark.parametrize(("z", "low", "high"), [(0, 0, 0), (3, 0, 0.1), (10, 0.7, 1)])
def test_a_flexible_learner_needs_strong_evidence_where_nothing_else_varies(z, low, high):
    weights = posterior_weights(np.diag([0, z**2]), np.array([0, z**2]), PENALTIES, signal=0)
    assert low <= weights[1] <= high


def test_where_the_effect_clearly_varies_equal_candidates_get_equal_weights():
    weights = posterior_weights(np.full((2, 2), 100), np.full(2, 100), PENALTIES, signal=2)
    assert weights == pytest.approx([0.5, 0.5], abs=0.01)


def test_each_fold_is_centred_and_what_differs_only_by_fold_is_nothing():
    folds, weight = np.array([0, 0, 1, 1]), np.array([1, 3, 1, 1.0])
    held_out = np.array([[0, 4, 5, 7], [0.1, 0.1, 0.3, 0.3]]).T
    assert_allclose(centred_by_fold(held_out, folds, weight).T, [[-3, 1, -1, 1], [0, 0, 0, 0]])
