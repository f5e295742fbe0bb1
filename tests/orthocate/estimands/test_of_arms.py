"""The weighted treatment effect, on a few rows worked by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import NAMED
from tests.orthocate.estimands.hand_made import make_rows

COMPLETE = make_rows([5, 2, 4, 3], [1, 0, 1, 0])
INCOMPLETE = make_rows([5, 2, nan, 3], [1, 0, 1, 0])
BINARY = make_rows([1, 0, 0, 1], [1, 0, 1, 0])
THREE_ARMS = make_rows([5, 2, 4, 3], [1, 0, 2, 0], labels=("a", "b", "c"))
TABLE = pd.DataFrame(
    {"propensity": [0.25, 0.2, 0.5, 0.75], "observation": [0.5, 0.25, 0.8, 0.1], "q0": 1, "q1": 3}
)


def test_the_score_is_the_augmented_inverse_weighted_one():
    score = ArmEstimand().score(COMPLETE, TABLE)
    assert_allclose(score.plug_in, 2)
    assert_allclose(score.residual_weight, [4, -1.25, 2, -4])
    assert_allclose(score.correction, [8, -1.25, 2, -8])
    assert_allclose(ArmEstimand(arms=(0,)).score(COMPLETE, TABLE).psi, [1, 2.25, 1, 9])


def test_a_missing_outcome_has_no_correction_and_the_others_stand_for_it():
    assert_allclose(ArmEstimand().score(INCOMPLETE, TABLE).correction, [16, -5, 0, -80])


def test_the_chance_of_an_arm_leaves_out_that_of_being_observed():
    assert_allclose(ArmEstimand().chance_of(INCOMPLETE, TABLE, 0), [0.75, 0.8, 0.5, 0.25])


def test_it_models_only_the_arms_that_it_needs_and_all_of_several():
    def names(estimand, rows):
        return [nuisance.name for nuisance in estimand.nuisances(rows)]

    one_arm = ArmEstimand(arms=(1,), pooled=False)
    assert names(ArmEstimand(), COMPLETE) == ["propensity", "outcome"]
    assert names(one_arm, INCOMPLETE) == ["propensity", "observation", "q1"]
    assert names(one_arm, THREE_ARMS) == ["propensity", "q0", "q1", "q2"]


def test_the_chance_of_being_observed_is_shared_only_where_outcomes_are_missing():
    usual = {"participation", "propensity", "q0", "q1"}
    assert set(ArmEstimand().shareable_columns(COMPLETE)) == usual
    assert set(ArmEstimand().shareable_columns(INCOMPLETE)) == {*usual, "observation"}


def test_each_arm_stands_for_the_population_and_its_observed_rows_for_the_arm():
    steps = ArmEstimand(NAMED["treated"]).reweightings(INCOMPLETE, TABLE, {})
    assert [(step.step, step.arm) for step in steps] == [
        (step, arm) for arm in (0, 1) for step in ("treatment", "observation")
    ]
    assigned, observed = steps[:2]
    assert_allclose(assigned.target, TABLE["propensity"])
    assert_allclose(assigned.chance, [0.75, 0.8, 0.5, 0.25])
    assert assigned.earlier == 1
    assert_allclose(observed.chance, TABLE["observation"])
    assert_allclose(observed.earlier, [1 / 3, 0.25, 1, 3])
    assert_array_equal(steps[2].members, [1, 0, 1, 0])
    assert_array_equal(steps[3].target, [1, 0, 1, 0])
    assert_array_equal(steps[3].members, [1, 0, 0, 0])


def test_an_event_needs_a_horizon():
    with pytest.raises(ValueError, match="needs a horizon"):
        ArmEstimand().check(make_rows([1, 2], [0, 1], event=[1, 0]))


def test_only_the_uniform_weight_suits_a_regressor_that_takes_no_weights():
    assert not ArmEstimand().weighs_rows(COMPLETE)
    assert ArmEstimand(NAMED["overlap"]).weighs_rows(COMPLETE)


@pytest.mark.parametrize(
    ("y", "two_values", "one_mean", "effect"),
    [
        ([0, 0, 0, 0], (0, 1), (0, 1), (-1, 1)),
        ([2, 5, 5, nan], (2, 5), (2, 5), (-3, 3)),
        ([2, 5, 3, 3], None, (2, 5), (-3, 3)),
        ([4, 4, 4, 4], None, (4, 4), (0, 0)),
    ],
)
def test_estimates_are_held_in_range_only_if_the_outcome_has_two_values(
    y, two_values, one_mean, effect
):
    rows = make_rows(y, [0, 1, 0, 1])
    for estimand, expected in ((ArmEstimand(arms=(1,)), one_mean), (ArmEstimand(), effect)):
        ranges = estimand.ranges(rows)
        assert (ranges.outcome if ranges.two_values else None) == two_values
        assert ranges.possible == expected and not ranges.clips_predictions
        assert ranges.limits == (expected if two_values else (-inf, inf))
        assert ranges.is_probability == (two_values == (0, 1))


def test_an_arms_evidence_is_its_observed_outcomes_with_weight():
    rows = make_rows([1, 2, 3, nan, 5, 6], [1, 1, 0, 1, 1, 1], weight=[1, 0, 1, 1, 0.5, 1])
    assert_array_equal(ArmEstimand().seen(rows, np.arange(5), 1), [1, 5])


def test_only_a_binary_outcome_has_events_and_nothing_is_censored():
    assert_array_equal(ArmEstimand().events(BINARY), [1, 0, 0, 1])
    assert ArmEstimand().events(COMPLETE) is None
    assert ArmEstimand().rare_events(COMPLETE, TABLE).followed.all()
    assert ArmEstimand().reached(COMPLETE, np.arange(4))
    assert ArmEstimand().has_intervals(COMPLETE)


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        ([0, 1, 1], 1),
        ([7, 7, 7], 0),
        ([2, 2, 2, 5, 5, 1], (9 + 9 + 1) / 3),
        ([2, 2, 2, 5, 5, 1, 0], 0),
        ([2, 2, 5], 9),
    ],
)
def test_departures_from_an_outcome_that_half_of_the_rows_share_count_as_events(y, expected):
    rows = make_rows(y, np.zeros(len(y)))
    assert ArmEstimand().rare_events(rows, TABLE).squared_size == pytest.approx(expected)
