"""Calibration against the formulas of docs/method.md, written out plainly."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression, lsq_linear
from scipy.special import expit

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.calibrate import calibrate, calibrate_chance, calibrate_means
from superlearn.toolkit import Sampling
from tests.helpers import normal
from tests.orthocate.fitting.small_fits import ARM, DATA, ROWS, THREE_ARMS, WEIGHT


def plain_chance(p, y, w):
    """For ascending predictions."""
    fit, rate, error, misfit = isotonic_regression(y, weights=w), p.copy(), p.copy(), []
    mixed = [level for level in fit.x if 0 < level < 1]
    for start, end in zip(fit.blocks, fit.blocks[1:], strict=False):
        at = slice(start, end)
        level, n = fit.x[start], w[at].sum() ** 2 / (w[at] ** 2).sum()
        if level == 0:
            level = min(1 / (n + 1), 0.5, *mixed)
        if level == 1:
            level = max(n / (n + 1), 0.5, *mixed)
        rate[at], error[at] = level, np.sqrt(level * (1 - level) / n)
        misfit.append(((np.average(p[at], weights=w[at]) - level) / error[start]) ** 2)
    return rate + min(1, 3 / np.mean(misfit)) * np.clip((p - rate) / 2, -error, error)


@pytest.mark.parametrize("slope", [0, 1, 4], ids=["useless", "sound", "timid"])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_chance_is_its_isotonic_rate_moved_toward_the_prediction(slope, seed):
    rng, x = np.random.default_rng(seed), np.sort(normal(300, seed=seed))
    y, w = 1.0 * rng.binomial(1, expit(slope * x)), rng.uniform(0.2, 2, 300)
    order = rng.permutation(300)
    found = calibrate_chance(expit(x)[order], y[order], Sampling(w[order]))
    assert_allclose(found, plain_chance(expit(x), y, w)[order])


def test_a_block_of_one_kind_counts_one_more_row_but_never_passes_its_neighbour():
    p = np.repeat([0.2, 0.8], 4)
    assert_allclose(calibrate_chance(p, np.repeat([0, 1], 4), Sampling(np.ones(8))), p)
    # One control beside nine rows of rate 1/3 cannot have the rate 1/2.
    p, y = np.array([0.3] + [1 / 3] * 9), np.array([0] + [1, 0, 0] * 3)
    expected = np.array([(0.3 + 1 / 3) / 2] + [1 / 3] * 9)
    assert_allclose(calibrate_chance(p, y, Sampling(np.ones(10))), expected)
    assert_allclose(calibrate_chance(1 - p, 1 - y, Sampling(np.ones(10))), 1 - expected)


def test_clusters_that_are_treated_as_wholes_count_once():
    p, y = np.linspace(0.1, 0.9, 8), np.repeat([0.0, 1], 4)
    copied = calibrate_chance(
        p.repeat(5), y.repeat(5), Sampling(np.ones(40), np.arange(8).repeat(5))
    )
    assert_allclose(copied, calibrate_chance(p, y, Sampling(np.ones(8))).repeat(5))


def test_each_of_several_arms_is_calibrated_against_the_rest_on_the_training_rows():
    predicted = np.random.default_rng(0).dirichlet([5, 5, 5], 120)
    rows, training = replace(THREE_ARMS, weight=WEIGHT), np.arange(120) < 100
    found = calibrate({"propensity": predicted}, ArmEstimand().nuisances(rows), rows, training)
    each = [
        calibrate_chance(predicted[:, a], 1.0 * (a == ARM), Sampling(WEIGHT * training))
        for a in range(3)
    ]
    assert_allclose(found["propensity"].T, each / np.sum(each, axis=0))


def plain_means(q0, q1, y, weight):
    prognosis = (q0 + q1) / 2
    knots = np.quantile(prognosis[weight > 0], [0.05, 0.2, 0.8, 0.95])
    hinges = [np.maximum(knot - prognosis, 0) for knot in knots[:2]]
    hinges += [np.maximum(prognosis - knot, 0) for knot in knots[2:]]

    def design(a):
        return np.column_stack([np.where(a, q1, q0), 1 - a, a, *hinges])

    bounds = [0, -np.inf, -np.inf, -2, -2, -2, -2], [2, np.inf, np.inf, 2, 2, 2, 2]
    root = np.sqrt(weight)
    coef = lsq_linear(design(DATA.a) * root[:, None], y * root, bounds, method="bvls").x
    return [design(np.full(120, arm)) @ coef for arm in (0, 1)]


@pytest.mark.parametrize("factor", [1, 0.1, -0.1], ids=["sound", "too flat", "reversed"])
@pytest.mark.parametrize("binary", [False, True])
def test_means_are_a_bounded_regression_on_prediction_arm_and_hinges(factor, binary):
    q0 = factor * DATA.X["w"].to_numpy()
    q1 = q0 + factor * DATA.effect
    y, weight = (1.0 * (DATA.y > 0) if binary else 3 + DATA.y), WEIGHT * (np.arange(120) % 7 > 0)
    expected = plain_means(q0, q1, y, weight)
    rows = replace(ROWS, y=y, binary=binary)
    found = calibrate({"q0": q0, "q1": q1}, [], rows, training=weight > 0)
    assert_allclose([found["q0"], found["q1"]], np.clip(expected, 0, 1) if binary else expected)


def test_a_constant_outcome_leaves_the_means_alone():
    found = calibrate_means({1: DATA.effect}, replace(ROWS, y=np.full(120, 2.0)), WEIGHT)
    assert_array_equal(found[1], DATA.effect)
