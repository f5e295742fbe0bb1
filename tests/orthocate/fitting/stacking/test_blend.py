from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from orthocate._estimands.base import Estimand
from orthocate._estimands.weights import NAMED, trimmed
from orthocate._fitting.stacking.blend import HeldOutLoss
from tests.orthocate.fitting.small_fits import DATA, ROWS, WEIGHT, record

FOLDS = np.arange(120) % 3
HELD_OUT = DATA.X[["v", "w"]].to_numpy() + FOLDS[:, None]


def centred(weight):
    means = [np.average(HELD_OUT, axis=0, weights=weight * (fold == FOLDS)) for fold in range(3)]
    return HELD_OUT - np.array(means)[FOLDS]


@pytest.mark.parametrize("name", ["overlap", "treated"])
def test_the_quadratic_is_the_orthogonal_loss_of_candidates_centred_by_fold(name):
    fitted = record(Estimand(NAMED[name]))
    score, loss = fitted.score, HeldOutLoss.of(fitted, HELD_OUT, FOLDS)

    def plain(g):
        return WEIGHT @ (score.curvature * g**2 - 2 * score.psi * g)

    average = (WEIGHT @ score.psi) / (WEIGHT @ score.curvature)
    assert loss.average == pytest.approx(average)
    for w in np.random.default_rng(0).normal(size=(6, 2)):
        expected = plain(average + centred(WEIGHT * score.weight) @ w) - plain(average)
        assert w @ loss.gram @ w - 2 * loss.gain @ w == pytest.approx(expected)


def test_lambda_stands_in_for_a_curvature_that_is_negative_somewhere():
    fitted = record(Estimand(trimmed(0.3)))
    weight = WEIGHT * fitted.score.weight
    g = centred(weight)
    assert_allclose(HeldOutLoss.of(fitted, HELD_OUT, FOLDS).gram, (g.T * weight) @ g)


@pytest.mark.parametrize("groups", [None, np.arange(120) // 4, np.zeros(120, dtype=int)])
def test_a_gains_error_is_the_sandwichs_and_clusters_never_lower_it(groups):
    fitted = record(rows=replace(ROWS, groups=groups))
    y = fitted.score.psi - np.average(fitted.score.psi, weights=WEIGHT)
    found = HeldOutLoss.of(fitted, HELD_OUT, FOLDS).error
    for g, error in zip(centred(WEIGHT).T, found, strict=True):
        terms = WEIGHT * g * (y - g * (WEIGHT @ (g * y)) / (WEIGHT @ g**2))
        clustered = 0 if groups is None else np.linalg.norm(np.bincount(groups, terms))
        assert error == pytest.approx(max(np.linalg.norm(terms), clustered))


def test_a_candidate_that_varies_only_by_fold_or_by_rounding_gains_nothing():
    effect = DATA.effect - 1
    held_out = np.column_stack([1e-6 * (1 + FOLDS + 1e-9 * effect), 1e6 * (1 + 1e-9 * effect)])
    loss = HeldOutLoss.of(record(), held_out, FOLDS)
    assert (loss.gain[0], loss.error[0], loss.weights()[0]) == (0, 0, 0)
    assert loss.gain[1] > 0


def test_a_fold_without_weight_plays_no_part():
    weight = 1e-3 * (FOLDS > 0)
    loss = HeldOutLoss.of(record(rows=replace(ROWS, weight=weight)), HELD_OUT, FOLDS)
    expected = sum(1e-3 * 40 * HELD_OUT[fold == FOLDS].var(axis=0) for fold in (1, 2))
    assert_allclose(loss.gram.diagonal(), expected)


@pytest.mark.parametrize(("z", "kept"), [(-5, 0), (1.99, 0), (2.5, 1 - 0.8**6), (4, 63 / 64)])
@pytest.mark.parametrize("candidate", [0, 1])
def test_a_lone_candidate_needs_two_standard_errors_and_then_its_gain_is_shrunk(z, kept, candidate):
    alone = np.eye(2)[candidate]
    loss = HeldOutLoss(0.0, 0.5 * np.eye(2), 0.05 * z * alone, np.full(2, 0.05))
    assert_allclose(loss.weights(), alone * kept * 0.05 * z / 0.5)


@pytest.mark.parametrize("gain", [(9, 10), (25, 20), (14, 7), (7, 30)])
@pytest.mark.parametrize(("quietness", "share"), [(0, 0.85), (0.5, 0.6), (1, 0.35)])
def test_two_weights_minimise_the_penalised_loss(gain, quietness, share):
    gram, gain, error = np.array([[16, 12], [12, 20.0]]), np.array(gain), np.array([3, 2.0])
    shrunk, dispersion = gain * (1 - (2 * error / gain) ** 6), (9 + 4) / (16 + 20)

    def objective(w):
        prior = ((w[0] - share * w.sum()) / 0.3) ** 2 + (max(w.sum() - 1, 0) / 0.15) ** 2
        return (w @ gram @ w - 2 * shrunk @ w) / dispersion + prior

    best = minimize(objective, [0.5, 0.5], bounds=[(0, None)] * 2, tol=1e-13).x
    assert_allclose(HeldOutLoss(0.0, gram, gain, error).weights(quietness), best, atol=1e-5)


def test_without_noise_the_weights_are_the_least_squares_ones():
    loss = HeldOutLoss(0.0, 40 * np.eye(2), np.array([80.0, 10]), np.zeros(2))
    assert_allclose(loss.weights(), [2, 0.25], atol=1e-5)
    assert_array_equal(replace(loss, gram=np.zeros((2, 2))).weights(), 0)
