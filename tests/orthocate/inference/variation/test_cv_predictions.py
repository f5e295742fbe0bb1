import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.variation.cv_predictions import _centred, cv_predictions
from tests.orthocate.inference.variation.stand_ins import predicting, predictor, trial

FOLDS = np.arange(600) // 200


def refits(*functions):
    return [Refit(f and predictor(f), k > FOLDS, k == FOLDS) for k, f in enumerate(functions, 1)]


def test_only_differences_beyond_rounding_among_rows_with_weight_are_variation():
    mass = np.array([1.0, 1.0, 0.0])
    assert _centred(np.array([100, 100 + 2e-7, 1]), mass).any()
    assert not _centred(np.array([100, 100 + 5e-8, 1]), mass).any()
    assert not _centred(np.array([1.0, 2.0, 3.0]), 0 * mass).any()


def test_they_are_shifted_to_the_average_and_kept_within_the_learners_bounds():
    fitted = predicting(trial(600, "overlap", weighted=True), None, bounds=(0, 1.5))
    v, weight, score = fitted.rows.table.values[:, 0], fitted.rows.weight, fitted.score
    average = np.average(score.pseudo_outcome, weights=weight * score.curvature)
    shift = np.where(FOLDS == 1, 2 * (v - np.average(v, weights=weight * score.weight)), 0)
    found = cv_predictions(fitted, refits(lambda v, w: 7 + 2 * v, None))
    assert_allclose(found, np.clip(average + shift, 0, 1.5), rtol=0, atol=1e-7)
    assert found.between(0, 1.5).all()


@pytest.mark.parametrize("function", [lambda v, w: 0 * v, lambda v, w: 9.0 * (v > 0)])
def test_ties_also_at_a_bound_are_broken_whatever_the_order_of_the_rows(function):
    fitted = predicting(trial(600), None, bounds=(0, 1.5))
    found = cv_predictions(fitted, refits(function, function))
    assert found.is_unique
    for _, tied in found.groupby(found.round(6)):
        assert abs(np.corrcoef(tied.rank(), tied.index)[0, 1]) < 3 / np.sqrt(len(tied))
