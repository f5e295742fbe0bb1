import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.score import Score, inside

SCORE = Score(
    plug_in=np.array([2.0, 3, 5]),
    correction=np.array([6.0, -8, 0]),
    weight=np.array([0.5, 0.25, 2]),
    curvature=np.array([3.0, 0, 1]),
    residual_weight=np.array([3.0, -1, 0]),
)


def test_psi_stays_defined_where_the_pseudo_outcome_does_not():
    assert_allclose(SCORE.psi, [9, -2, 5])
    assert_allclose(SCORE.pseudo_outcome, [3, np.nan, 5])


def test_the_residual_is_the_correction_without_its_weight():
    assert_allclose(SCORE.residual, [2, 8, 0])
    assert_allclose(SCORE.take(np.array([1, 0])).residual, [8, 2])


def test_only_certainties_are_moved_inward():
    assert_array_equal(inside(np.array([0, 2e-12, 0.5, 1])), [1e-12, 2e-12, 0.5, 1 - 1e-12])
