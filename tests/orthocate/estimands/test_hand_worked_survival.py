"""The survival estimand on eight people, of whom each arm has the same four."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.survival import Survival
from orthocate._estimands.weights import NAMED
from tests.orthocate.estimands.hand_made import make_rows

# An event at 1, a censoring at 2, an event at the horizon 3, and one after it.
ROWS = make_rows([1, 2, 3, 4] * 2, [0] * 4 + [1] * 4, event=[1, 0, 1, 1] * 2)
SURVIVAL, AREA = Survival(horizon=3), Survival(horizon=3, area=True)
HAZARDS = {
    **{f"event {arm}": np.tile(hazard, 8) for arm, hazard in enumerate([[0.5, 0.2], [0.2, 0.25]])},
    **{f"censoring {arm}": np.full(8, hazard) for arm, hazard in enumerate([0.2, 0.5])},
}


def test_the_nuisances_are_survival_and_each_rows_residual_in_its_own_arm():
    values = SURVIVAL.assemble(ROWS, HAZARDS | {"propensity": np.full(8, 0.5)}, clip=0)
    assert_allclose([values["s0"], values["s1"]], [[0.4] * 8, [0.6] * 8])
    assert_allclose(values["uncensored"], [1, 1, 0.8, 0.8, 1, 1, 0.5, 0.5])
    assert_allclose(values["residual"][4:], [-0.6, 0.15, 0.15 - 0.75 / 0.5, 0.15 + 0.25 / 0.5])
    assert_allclose(values["follow-up 1"], np.full((8, 1), 0.5))
    columns = {name for name in values if values[name].ndim == 1}
    assert columns == {"propensity", "s0", "s1", "residual", "uncensored"}
    assert_allclose(AREA.assemble(ROWS, HAZARDS, clip=0)["s1"], 1 + 0.8 + 0.8)


def test_clipping_bounds_the_inverse_chance_of_staying_uncensored():
    values = SURVIVAL.assemble(ROWS, HAZARDS | {"censoring 1": np.full(8, 0.9)}, clip=0.25)
    assert values["residual"][7] == pytest.approx(0.15 + 0.25 / 0.25)


def test_along_the_curve_someone_censored_at_a_time_has_survived_it():
    details = SURVIVAL.assemble(ROWS, HAZARDS, clip=0)
    curve = list(SURVIVAL.along(ROWS, details, 1, np.array([0, 0.5, 1, 2, 2.5, 3]), clip=0))
    assert_allclose([point["s1"][7] for point in curve], [1, 1, 0.8, 0.8, 0.8, 0.6])
    assert_allclose([point["uncensored"][7] for point in curve], [1, 1, 1, 1, 0.5, 0.5])
    assert_allclose(curve[-1]["residual"][4:], details["residual"][4:])
    assert len(list(SURVIVAL.along(ROWS, details, 1, np.array([1.5]), clip=0))) == 1


def test_a_hazard_is_learned_from_person_periods_and_predicted_for_every_period():
    rows = replace(ROWS, weight=np.arange(1.0, 9), y=np.array([1, 2, 3, 4, 1, 2, 3, nan]))
    event, censoring = SURVIVAL.outcome_nuisances(rows)
    assert (event.argument, censoring.argument) == ("outcome_model", "censoring_model")
    sample = event.sample.take(np.flatnonzero(event.usable))
    person, period = np.array([0, 1, 2, 2, 3, 3, 4, 5, 6, 6]), [0, 0, 0, 1, 0, 1, 0, 0, 0, 1]
    assert_array_equal(sample.table.values.T, [person // 4, period, period, person])
    assert_array_equal(sample.y, [1, 0, 0, 1, 0, 0, 1, 0, 0, 1])
    assert_array_equal([sample.weight, sample.groups], [person + 1, person])
    assert_array_equal(sample.classes, [0, 1])
    asked = event.queries["event 1"].take(np.arange(4)).values
    assert_array_equal(asked.T, [[1] * 4, [0, 1, 0, 1], [0, 1, 0, 1], [0, 0, 1, 1]])
    own_arm = censoring.queries["censoring"].take(np.arange(8)).values
    assert_array_equal(own_arm[:, 0], rows.treatment)
    own, *_ = replace(SURVIVAL, pooled=False, arms=(1,)).outcome_nuisances(rows)
    assert_array_equal(own.owner[own.usable], [4, 5, 6, 6])


def test_a_hazard_has_ten_periods_unless_told_otherwise():
    rows = make_rows(np.arange(400), np.arange(400) % 2, X=np.ones((400, 1)), event=np.ones(400))
    (event,) = Survival(horizon=399).outcome_nuisances(rows)
    assert len(event.queries["event 0"]) == 400 * 10


@pytest.mark.parametrize(("chance", "early_event_counts"), [(0.21, True), (0.19, False)])
def test_the_followed_stand_for_the_censored(chance, early_event_counts):
    rows = make_rows([1, 2, 3, 4, nan], [1, 1, 1, 0, 1], event=[1, 0, 0, 0, 0])
    table = pd.DataFrame(
        {"propensity": 0.25, "observation": 0.4, "uncensored": [1, 0.5, chance, chance, 1]}
    )
    estimand = Survival(NAMED["controls"], (1,), horizon=3)
    *_, step = estimand.reweightings(rows, table, {"follow-up 1": np.full((5, 1), chance)})
    assert (step.step, step.arm) == ("follow-up", 1)
    assert_array_equal(step.target, [1, 1, 1, 0, 0])
    assert_array_equal(step.members, [early_event_counts, 0, 1, 0, 0])
    assert_allclose(step.chance, chance)
    assert_allclose(step.earlier[:3], 0.75 / 0.25 / 0.4)


@pytest.mark.parametrize(("estimand", "most"), [(SURVIVAL, 1), (AREA, 3)])
def test_its_range_is_known_whatever_the_times(estimand, most):
    ranges = estimand.ranges(ROWS)
    assert ranges.limits == (-most, most) and ranges.clips_predictions
    assert replace(estimand, arms=(1,)).ranges(ROWS).possible == (0, most)
    assert ranges.is_probability == ranges.two_values == (most == 1)
    assert "q0" not in estimand.shareable_columns(ROWS)


def test_the_evidence_on_survival_is_from_those_known_at_the_horizon():
    assert_array_equal(SURVIVAL.seen(ROWS, np.arange(8), 1), [0, 0, 1])
    assert_array_equal(AREA.seen(ROWS, np.arange(7), 1), [1, 2, 3])
    table = pd.DataFrame({"uncensored": np.full(8, 0.5)})
    events = SURVIVAL.rare_events(ROWS, table)
    assert_array_equal([events.followed, events.uncensored_chance], [[1, 0, 1, 1] * 2, [0.5] * 8])
    assert events.squared_size == 1
    assert Survival(horizon=6, area=True).rare_events(ROWS, table).squared_size == 12


@pytest.mark.parametrize(
    ("y", "event", "reached"),
    [
        ([0.5, 3], [1, 0], True),
        ([0.2, 0.5], [0, 1], True),
        ([0.2, 0.5], [1, 0], False),
        ([2, 2], [1, 0], False),
    ],
)
def test_an_arm_is_followed_unless_its_last_is_censored_early(y, event, reached):
    rows = make_rows([*y, 9, 9], [1, 1, 1, 0], event=[*event, 0, 0], weight=[1, 1, 0, 1])
    assert SURVIVAL.reached(rows, np.arange(4)) == reached
    if not reached:
        with pytest.raises(
            ValueError, match=rf"arm 1 .* horizon 3: the last is censored at {y[1]}"
        ):
            SURVIVAL.check(rows)


def test_no_event_with_weight_by_the_horizon_undermines_the_claims():
    assert SURVIVAL.check(replace(ROWS, weight=np.array([0, 1, 0, 1, 1, 1, 0, 1.0]))) == []
    (finding,) = SURVIVAL.check(replace(ROWS, weight=np.array([0, 1.0] * 4)))
    assert (finding.kind, finding.severity) == ("constant_outcome", "undermines")


def test_it_needs_events_and_no_negative_time():
    assert SURVIVAL.check(replace(ROWS, y=ROWS.y - 1)) == []
    with pytest.raises(ValueError, match="negative"):
        SURVIVAL.check(replace(ROWS, y=ROWS.y - 1.5))
    with pytest.raises(ValueError, match="need event="):
        SURVIVAL.check(replace(ROWS, event=None))
