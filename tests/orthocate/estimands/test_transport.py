from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.transport import Transport
from tests.orthocate.estimands.hand_made import make_rows

ROWS = make_rows([5, 2, nan], [1, 0, nan], trial=[1, 1, 0])
TABLE = pd.DataFrame(
    {"participation": [0.2, 0.5, 0.75], "propensity": [0.25, 0.2, nan], "q0": 1, "q1": 3}
)


def test_participants_residuals_are_weighted_by_their_odds_of_staying_out():
    score = Transport().score(ROWS, TABLE)
    assert_allclose(score.psi, [4 * 2 / 0.25, -1 * 1 / 0.8, 2])
    assert_allclose(score.weight, [0.8, 0.5, 0.25])
    assert_allclose(score.curvature, [0, 0, 1])


def test_being_in_an_arm_takes_being_in_the_trial():
    assert_allclose(Transport().chance_of(ROWS, TABLE, 1)[:2], [0.05, 0.1])
    assert_array_equal(Transport().nuisances(ROWS)[0].sample.y, [1, 1, 0])


def test_the_trial_stands_for_the_others_and_each_arm_for_the_trial():
    trial, _, treated = Transport().reweightings(ROWS, TABLE, {})
    assert_allclose(trial.target, [0.8, 0.5, 0.25])
    assert_allclose(trial.chance, TABLE["participation"])
    assert_array_equal(trial.members, [1, 1, 0])
    assert_array_equal(treated.target, [1, 1, 0])
    assert_allclose(treated.chance, [0.25, 0.2, 0.5])


def test_it_needs_a_non_participant_with_weight():
    two_outside = make_rows([5, 2, nan, nan], [1, 0, nan, nan], trial=[1, 1, 0, 0])
    assert Transport().check(replace(two_outside, weight=np.array([0, 0, 0, 1.0]))) == []
    for rows in (replace(ROWS, weight=np.array([1, 1, 0.0])), replace(ROWS, trial=None)):
        with pytest.raises(ValueError, match="nobody to transport to"):
            Transport().check(rows)


def test_it_is_another_target_whose_regression_is_weighted_and_keeps_risks_in_range():
    assert Transport().target != ArmEstimand().target
    assert Transport().weighs_rows(ROWS)
    assert Transport().ranges(make_rows([1, 0, nan], [1, 0, nan])).clips_predictions
    assert not Transport().ranges(ROWS).clips_predictions
