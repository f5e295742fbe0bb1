from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orthocate._inference.sensitivity.bias_bounds import (
    LOWER,
    UPPER,
    BiasBounds,
    MeanSquares,
    benchmark_shares,
    strength_of,
)
from orthocate.exceptions import OverlapWarning
from tests.helpers import told
from tests.orthocate.inference.variation.stand_ins import record, trial

bounds_of = told(BiasBounds.of)

BOUNDS = BiasBounds(
    value=2.0,
    margins={LOWER: 0.3, UPPER: 0.5},
    scale=4.0,
    scale_margin=0.8,
    correlation=0.0,
    possible=(-5, 4.5),
)
X, ARMS = np.sin(np.arange(8))[:, None], np.arange(8) % 2
Y = np.array([2, 2, -2, -2, 2, 2, -2, -2.0])


def with_own_chance(chance, y=Y):
    """Each row had that chance of its own arm, so that α is ±1/chance."""
    return record(X, y, ARMS, propensity=np.where(ARMS, chance, 1 - chance))


def test_strengths_worked_by_hand():
    assert_allclose(
        strength_of(np.array([0.25, 0.5, 0, 0]), np.array([0.8, 0.2, 0.5, 1])),
        [1, 0.125**0.5, 0, np.inf],
    )


def test_bounds_and_limits_worked_by_hand_stay_within_the_possible_range():
    assert [BOUNDS.bound(0.5, side) for side in (LOWER, UPPER)] == [0, 4]
    assert [BOUNDS.limit(0.5, side) for side in (LOWER, UPPER)] == pytest.approx([-0.5, 4.5])
    assert [BOUNDS.limit(np.inf, side) for side in (LOWER, UPPER)] == [-5, 4.5]
    together = replace(BOUNDS, correlation=1.0, possible=(-9, 9))
    assert [together.limit(0.5, side) for side in (LOWER, UPPER)] == pytest.approx([-0.1, 4.9])


@pytest.mark.parametrize("sign", [1, -1])
def test_robustness_values_are_the_equal_shares_whose_strength_reaches_zero(sign):
    """At a scale of 4, the estimate of 0.8 and its limit of 0.6 take a quarter of that each."""
    bounds = replace(BOUNDS, value=sign * 0.8, margins={-sign: 0.2, sign: 9}, scale_margin=0)
    shares = np.array(bounds.robustness_values())
    assert_allclose(shares / np.sqrt(1 - shares), [0.8 / 4, 0.6 / 4])
    assert replace(bounds, value=sign * 0.1).robustness_values()[1] == 0


def test_robustness_without_an_estimate_an_interval_or_a_residual():
    assert replace(BOUNDS, value=0.0).robustness_values() == (0, 0)
    no_interval = replace(BOUNDS, margins={LOWER: np.nan, UPPER: np.nan})
    assert_allclose(no_interval.robustness_values(), [BOUNDS.robustness_values()[0], np.nan])
    for value, share in ((1.0, 1), (0.0, 0)):
        assert_allclose(replace(BOUNDS, value=value, scale=0).robustness_values(), [share, np.nan])


def test_the_weights_mean_square_is_debiased_up_to_one_and_a_half_times_what_is_implied():
    """At a chance p, α² is 1/p² and the chances imply 1/(p(1 − p)): their ratio is 1.5 at 0.4."""
    assert MeanSquares.of(with_own_chance(0.41)).means == pytest.approx(
        (4, 2 / (0.41 * 0.59) - 0.41**-2)
    )
    assert MeanSquares.of(with_own_chance(0.39)).means == pytest.approx((4, 0.39**-2))
    with pytest.warns(OverlapWarning, match="plain mean square"):
        assert bounds_of(with_own_chance(0.39), 0.95).scale == pytest.approx(2 / 0.39)


def test_benchmark_shares_are_relative_gains_of_like_estimates_kept_within_0_and_1():
    half = with_own_chance(0.5)
    found = benchmark_shares(with_own_chance(0.6), with_own_chance(0.5, 1.1 * Y))
    assert found == pytest.approx((0.21, (2 / 0.24 - 1 / 0.36) / 4 - 1))
    # If only one can be debiased, both are plain.
    assert benchmark_shares(with_own_chance(0.39), with_own_chance(0.45))[1] == pytest.approx(
        (45 / 39) ** 2 - 1
    )
    assert benchmark_shares(with_own_chance(0.1), with_own_chance(0.5, 3 * Y)) == (1, 1)
    assert benchmark_shares(half, with_own_chance(0.6, Y / 2)) == (0, 0)


def test_the_scales_margin_is_the_delta_methods_with_a_t_quantile():
    """With α² always 4, the scale is twice the root mean square of the residuals."""
    y = np.repeat([0.5, -1, 2, 3], 2) * (2 * ARMS - 1)
    found, scale = bounds_of(with_own_chance(0.5, y), 0.9), 2 * np.mean(y**2) ** 0.5
    assert found.scale == pytest.approx(scale)
    assert found.scale_margin == pytest.approx(2 / scale * stats.sem(y**2) * stats.t.isf(0.05, 7))
    assert found.correlation == pytest.approx(np.corrcoef(y**2, y * (2 * ARMS - 1))[0, 1])


def test_residuals_of_one_size_leave_no_doubt_of_the_scale():
    found = bounds_of(with_own_chance(0.5), 0.95)
    assert (found.scale, found.scale_margin, found.correlation) == (4, 0, 0)


def test_a_risk_difference_is_bounded_by_one():
    found = bounds_of(trial(40, binary=True), 0.95)
    assert [found.limit(50, side) for side in (LOWER, UPPER)] == [-1, 1]
