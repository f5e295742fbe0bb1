import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from orthocate._estimands.weights import NAMED, alike, curvature, resolve, slope
from orthocate.weights import Weight, trimmed
from tests.orthocate.estimands.test_theory import LAMBDAS

P = np.array([0.02, 0.1, 0.3, 0.5, 0.85, 0.97])


@pytest.mark.parametrize("name", NAMED)
def test_each_named_weight_and_its_curvature_are_the_papers(name):
    formula = LAMBDAS[name]
    derivative = (formula(P + 1e-6) - formula(P - 1e-6)) / 2e-6
    assert_allclose(resolve(name)(P), formula(P))
    for weight in (resolve(name), resolve(formula)):
        for a in (0, 1):
            expected = formula(P) + (a - P) * derivative
            assert_allclose(curvature(weight, np.full(6, a), P), expected, atol=1e-7)


def test_the_overlap_curvature_is_exact_at_the_edges():
    assert_allclose(curvature(NAMED["overlap"], np.zeros(1), np.array([1e-12])), 1e-24, rtol=1e-12)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_rounding_error_never_passes_for_curvature_but_a_small_one_is_kept(scale):
    assert_array_equal(curvature(Weight(lambda p: scale * p), np.zeros(6), P), 0)
    # For a control, λ = π + ε has the curvature ε.
    nearly = Weight(lambda p: scale * (p + 1e-8), lambda p: scale)
    assert_allclose(curvature(nearly, np.zeros(1), np.array([0.5])), scale * 1e-8, rtol=1e-6)


def test_the_numerical_slope_stays_inside_the_unit_interval():
    p = np.array([1e-9, 0.5, 1 - 1e-9])
    weight = Weight(lambda p: np.sqrt(p * (1 - p)))
    assert_allclose(slope(weight, p), (0.5 - p) / np.sqrt(p * (1 - p)), rtol=1e-4, atol=1e-9)


def test_trimming_takes_its_edge_and_steepness():
    assert_allclose(trimmed(0.3, 7)(P), expit(7 * (P - 0.3)) - expit(7 * (P - 0.7)))
    assert_allclose(trimmed(0, 0.5)(P), expit(P / 2) - expit((P - 1) / 2))
    for alpha, theta in ((-0.01, 20), (0.5, 20), (0.1, 0)):
        with pytest.raises(ValueError, match="trimmed needs"):
            trimmed(alpha, theta)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: 0, "zero everywhere"),
        (lambda p: p - 0.01, "not negative"),
        (lambda p: 0.99 - p, "not negative"),
        (lambda p: np.where(p > 0.5, np.inf, 1), "finite"),
    ],
)
def test_a_function_that_is_no_weight_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        Weight(function)


def test_a_weight_may_be_zero_in_places_and_its_derivative_wrong_on_four_points_of_the_grid():
    def hinge(last_wrong):
        return Weight(lambda p: np.maximum(p - 0.502, 0), lambda p: (p > last_wrong) * 1.0)

    assert_allclose(hinge(0.522)([0.2, 0.602]), [0, 0.1])
    with pytest.raises(ValueError, match=r"at π = 0.505 it is 0, not 1\."):
        hinge(0.527)


def test_a_derivative_must_be_right_to_a_thousandth_of_the_slope_and_height():
    """Here those two sum to about 20."""
    assert slope(Weight(lambda p: 10 * p, lambda p: 10.019), P)[0] == 10.019
    for wrong in (10.021, np.nan):
        with pytest.raises(ValueError, match="does not match"):
            Weight(lambda p: 10 * p, lambda p, wrong=wrong: wrong)


def test_weights_are_alike_by_their_values_and_shown_by_their_names():
    own = Weight(lambda p: p, name="mine")
    assert alike(own, NAMED["treated"])
    assert not alike(own, NAMED["controls"])
    assert repr(own) == "Weight(mine)"
    assert resolve(own) is own


@pytest.mark.parametrize("unknown", ["ate", ["overlap"], None])
def test_an_unknown_weight_is_refused(unknown):
    with pytest.raises(ValueError, match="weight must be one of"):
        resolve(unknown)
