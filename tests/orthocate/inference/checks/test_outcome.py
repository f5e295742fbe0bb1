import numpy as np
import pytest

from orthocate._estimands.variants import InverseWeighted
from orthocate._inference.checks.examine import examine
from orthocate._inference.checks.outcome import check_events, check_leak, check_range
from superlearn.toolkit import Finding
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.inference.hand_made import fitted

ARMS = np.repeat([0, 1], 20)


def with_events(untreated, treated):
    y = np.append(np.arange(20) < untreated, np.arange(20) < treated)
    return make_rows(y, ARMS, X=np.ones((40, 1)))


def test_an_arm_with_under_five_events_or_non_events_gets_a_note():
    assert check_events(fitted(with_events(5, 15))) == []
    assert [finding.cause for finding in check_events(fitted(with_events(4, 16)))] == [
        "The arm 0 has in effect fewer than 5 people with the event.",
        "The arm 1 has in effect fewer than 5 people without the event.",
    ]


def test_events_count_by_their_weights():
    heavy = np.where(np.arange(40) == 20, 0.05, 0.5)
    (note,) = check_events(fitted(with_events(10, 10), propensity=heavy))
    assert (note.severity, note.cause[:9]) == ("note", "The arm 1")


@pytest.mark.parametrize(("slope", "count"), [(0.89, 0), (0.91, 1)])
def test_an_r_squared_above_99_percent_is_a_leak(slope, count):
    y = np.resize([-3, 3], 40)
    assert len(check_leak(fitted(make_rows(y, ARMS), q0=slope * y, q1=slope * y))) == count


@pytest.mark.parametrize(
    ("mean", "severities"), [(1.0004, []), (1.001, ["note"]), (1.1, ["undermines"])]
)
def test_an_arms_mean_outside_its_range_is_judged_by_how_far(mean, severities):
    record = fitted(with_events(10, 20), propensity=0.5 / mean)
    assert [finding.severity for finding in check_range(record)] == severities
    assert check_range(record.under(InverseWeighted())) == []


def test_the_note_gives_the_mean_and_what_is_shown():
    (note,) = check_range(fitted(with_events(0, 10), q0=-0.04, propensity=1 / 3))
    assert note.message == (
        "The adjusted mean of the arm 0 is -0.01, which is 0.01 outside its range. It is shown as "
        "0; effects use the value unmoved."
    )


def test_a_known_cause_explains_an_impossible_mean_but_not_few_events():
    record, cause = fitted(with_events(10, 20), propensity=0.4), Finding("overlap", "note", "")
    assert [finding.kind for finding in examine(record)] == ["out_of_range", "few_events"]
    assert [finding.kind for finding in examine(record, [cause])] == ["few_events"]
