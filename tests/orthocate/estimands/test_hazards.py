import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.hazards import Timeline

# Two events, then two censored, one who outlives the horizon 4, and one of each kind at it.
TIMELINE = Timeline.of(np.array([1, 2, 2, 3.5, 5, 4, 4]), np.array([1, 1, 0, 0, 1, 1, 0]), 4)
WEIGHT = np.array([1, 2, 1, 3, 1, 0.5, 1.5])


def events_at(times):
    return Timeline.of(np.array(times), np.ones(len(times)), horizon=1e9)


def test_at_the_horizon_an_event_counts_and_a_censoring_does_not():
    assert_array_equal(TIMELINE.times, [1, 2, 3.5, 4])
    assert_array_equal(TIMELINE.step, [0, 1, 1, 2, 4, 3, 3])
    assert_array_equal(TIMELINE.failed, [1, 1, 0, 0, 0, 1, 0])
    assert_array_equal(TIMELINE.censored, [0, 0, 1, 1, 0, 0, 0])


def test_over_a_thousand_distinct_times_give_way_to_their_quantiles():
    assert_array_equal(events_at([0] * 500 + [*range(1000)]).times[:-1], range(1000))
    thinned = events_at(range(1999)).times[:-1]
    assert (thinned[0], thinned[-1]) == (0, 1998)
    assert_allclose(thinned, range(0, 1999, 2), atol=1)


def test_each_time_with_an_exit_ends_an_interval_if_there_are_few_enough():
    events = TIMELINE.intervals("event", WEIGHT, 3)
    assert events.count == 3
    assert_array_equal(events.of_step, [0, 1, 2, 2])
    assert_allclose(events.share, [1, 1, 0, 1])
    assert_array_equal(TIMELINE.intervals("censoring", WEIGHT, 3).of_step, [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("n_events", "most", "sizes"),
    [(9, 5, [9]), (19, 5, [19]), (20, 5, [10, 10]), (100, 4, [25] * 4)],
)
def test_merged_intervals_share_the_exits_equally_and_hold_ten_each(n_events, most, sizes):
    timeline = events_at(range(n_events))
    of_step = timeline.intervals("event", np.ones(n_events), most).of_step
    assert_array_equal(np.bincount(of_step[timeline.step]), sizes)


@pytest.mark.parametrize("unit", [1, 0.01])
@pytest.mark.parametrize(
    ("kind", "steps_at_risk", "nelson_aalen"),
    [
        ("event", [1, 2, 2, 3, 4, 4, 4], [1 / 10, 2 / 9, 0, 0.5 / 3]),
        ("censoring", [0, 1, 2, 3, 4, 3, 4], [0, 1 / 7, 3 / 6, 0]),
    ],
)
def test_an_intervals_hazard_is_shared_out_as_the_weighted_nelson_aalen_hazard_is(
    kind, steps_at_risk, nelson_aalen, unit
):
    grid = TIMELINE.intervals(kind, unit * WEIGHT, 1)
    assert_array_equal(grid.steps_at_risk, steps_at_risk)
    assert_allclose(grid.share, np.divide(nelson_aalen, sum(nelson_aalen)))


def test_exits_without_weight_are_not_modelled():
    assert TIMELINE.intervals("censoring", WEIGHT * ~TIMELINE.censored, 3) is None


def test_a_person_has_a_row_for_each_interval_entered():
    person, interval, exited, weight = TIMELINE.intervals("event", WEIGHT, 3).person_periods()
    assert_array_equal(person, np.repeat(range(7), [1, 2, 2, 2, 3, 3, 3]))
    assert_array_equal(interval, [0, *[0, 1] * 3, *[0, 1, 2] * 3])
    assert_array_equal(np.flatnonzero(exited), [0, 2, 12])
    assert_array_equal(weight, 1)


def test_leaving_early_counts_for_the_share_of_the_hazard_passed_and_an_exit_in_full():
    *_, weight = TIMELINE.intervals("event", WEIGHT, 1).person_periods()
    passed = (1 / 10 + 2 / 9) / (1 / 10 + 2 / 9 + 1 / 6)
    assert_allclose(weight, [1, 1, passed, passed, 1, 1, 1])


def test_rounding_error_puts_nobody_in_an_interval_that_they_never_entered():
    time = np.tile(np.arange(300), 2)
    timeline = Timeline.of(time, np.repeat([1, 0], 300), horizon=300)
    grid = timeline.intervals("event", np.ones(600), 30)
    assert_array_equal(np.bincount(grid.person_periods()[0]), time // 10 + 1)


def test_the_steps_of_an_interval_multiply_to_its_survival():
    grid = TIMELINE.intervals("event", WEIGHT, 1)
    steps = [np.broadcast_to(h, 3) for h in grid.step_hazards(np.array([[0.0], [0.3], [1]]))]
    assert_allclose(1 - np.array(steps)[:, 1], 0.7**grid.share)
    assert_allclose(np.prod(1 - np.array(steps), axis=0), [1, 0.7, 0], atol=1e-11)
