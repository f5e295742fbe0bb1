import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.walk import horizon_terms, walk, walk_one_cause
from tests.orthocate.estimands.test_hazards import TIMELINE

HAZARD, CENSORING = np.random.default_rng(0).uniform(0.05, 0.5, (2, 4, 7))


def states(floor=1e-12, hazard=HAZARD):
    return walk(TIMELINE, {"event": iter(hazard), "censoring": iter(CENSORING)}, floor)


def by_the_formula(floor=0):
    """S and the residual before the first step and after each, and G before each."""
    step = np.arange(4)[:, None]
    S = np.cumprod(1 - HAZARD, axis=0)
    G = np.vstack([np.ones(7), np.cumprod(1 - CENSORING, axis=0)[:-1]])
    N, R = (TIMELINE.step == step) & TIMELINE.failed, TIMELINE.step >= step
    residual = -S * np.cumsum((N - R * HAZARD) / (S * np.maximum(G, floor)), axis=0)
    return np.vstack([np.ones(7), S]), np.vstack([np.zeros(7), residual]), G


@pytest.mark.parametrize("floor", [1e-12, 0.6])
def test_the_walk_gives_the_influence_function_of_survival_at_every_step(floor):
    S, residual, _ = by_the_formula(floor)
    assert_allclose([state.survival for state in states(floor)], S)
    assert_allclose([state.residual for state in states(floor)], residual)


@pytest.mark.parametrize("area", [False, True])
def test_the_terms_are_those_at_the_horizon_or_the_areas_under_them(area):
    S, residual, G = by_the_formula()
    widths = np.array([1, 1, 1.5, 0.5, 0] if area else [0, 0, 0, 0, 1])
    found = horizon_terms(TIMELINE, states(), area=area)
    assert_allclose(found[:3], [widths @ S, widths @ residual, G[[0, 1, 1, 2, 3, 3, 3], range(7)]])


def test_follow_up_is_needed_while_over_a_tenth_would_survive():
    hazard = np.zeros((4, 7))
    hazard[1, :2] = 0.89, 0.91
    follow_up = horizon_terms(TIMELINE, states(hazard=hazard), area=False)[3]
    assert_allclose(follow_up[:2], by_the_formula()[2][[3, 1], [0, 1]])


def test_without_models_nobody_is_expected_to_exit():
    mean, residual, uncensored, _ = horizon_terms(TIMELINE, walk(TIMELINE, {}, 1e-12), area=False)
    assert_array_equal([mean, uncensored], 1)
    assert_array_equal(mean + residual, ~TIMELINE.failed)


@pytest.mark.parametrize("floor", [1e-12, 0.6])
def test_the_walk_of_a_cause_gives_its_influence_function_at_every_step(floor):
    """Against the formula of docs/method.md, in which each horizon has a sum of its own."""
    share = np.random.default_rng(1).uniform(size=(4, 7))
    of_cause = np.array([True, False, False, False, True, True, False])
    S, _, G = by_the_formula()
    step = np.arange(4)[:, None]
    N, R = (TIMELINE.step == step) & TIMELINE.failed, TIMELINE.step >= step
    F = np.cumsum(S[:-1] * HAZARD * share, axis=0)
    _, *found = walk_one_cause(TIMELINE, states(floor), iter(share), of_cause, floor)
    for t, state in enumerate(found):
        terms = (N * of_cause - HAZARD * share) - (F[t] - F) / S[1:] * (N - HAZARD)
        residual = (R / np.maximum(G, floor) * terms)[: t + 1].sum(axis=0)
        assert_allclose([state.mean, state.residual], [F[t], residual])
    assert len(found) == 4
