from dataclasses import replace

import numpy as np
import pytest

from orthocate._estimands.overlap import Reweighting
from orthocate._inference.checks.support import Support, is_decided
from tests.orthocate.estimands.hand_made import make_rows

# Row 0 is less likely than any member. Row 1 is a member with an inverse weight of 40.
CHANCE = np.array([0.005, 0.025, *[0.5] * 98])
MEMBERS = np.arange(100) % 2 == 1
ROWS = make_rows(np.arange(100), MEMBERS)
STEP = Reweighting("treatment", 1, np.ones(100), MEMBERS, CHANCE)
NOBODY = np.zeros(100, dtype=bool)
SOUND = Support(STEP, NOBODY, 0, 0, 0, 1000, 1000, NOBODY, 0, NOBODY)


def test_the_measures_worked_by_hand():
    found = Support.of(STEP, ROWS, clip=1e-6)
    assert np.flatnonzero(found.unreached).tolist() == np.flatnonzero(found.extreme).tolist() == [0]
    assert (found.unreached_share, found.extreme_share) == (0.01, 0.01)
    assert (found.size, found.expected_in_unreached) == (50, 0.5)
    assert found.largest_share == pytest.approx(40 / 138)
    assert found.size_after == pytest.approx(138**2 / (40**2 + 49 * 4))


def test_earlier_steps_and_sample_weights_count_alike():
    weight = np.linspace(0.2, 3, 100)
    earlier = Support.of(replace(STEP, earlier=weight), ROWS, clip=0)
    sampled = Support.of(STEP, replace(ROWS, weight=weight), clip=0)
    after = (weight / CHANCE)[MEMBERS]
    for found in (earlier, sampled):
        assert found.unreached_share == pytest.approx(0.2 / weight.sum())
        assert found.size_after == pytest.approx(after.sum() ** 2 / (after @ after))


def test_a_tiny_clip_matters_only_where_the_weight_is_extreme():
    assert Support.of(STEP, ROWS, clip=0.025).clipped.sum() == 2
    tiny = replace(STEP, target=np.r_[1, 1e-6, np.ones(98)], chance=np.r_[1e-5, 1e-5, CHANCE[2:]])
    assert np.flatnonzero(Support.of(tiny, ROWS, clip=1e-5).clipped).tolist() == [0]


def test_clusters_that_are_members_as_wholes_count_once():
    step = replace(STEP, chance=np.full(100, 0.5))
    assert Support.of(step, replace(ROWS, groups=np.arange(100) % 20), 0).size == pytest.approx(10)


@pytest.mark.parametrize(
    ("judgement", "measure", "harmless", "harmful", "others"),
    [
        ("is_poor", "unreached_share", 0.06, 0.07, {"expected_in_unreached": 11}),
        ("is_poor", "unreached_share", 0.09, 0.11, {"expected_in_unreached": 11, "size_after": 99}),
        (
            "is_poor",
            "unreached_share",
            0.01,
            0.03,
            {"expected_in_unreached": 11, "size_after": 1e6},
        ),
        ("is_poor", "expected_in_unreached", 9, 11, {"unreached_share": 0.5}),
        ("is_poor", "largest_share", 0.19, 0.21, {}),
        ("is_poor", "largest_share", 0.49, 0.51, {"size": 20}),
        ("is_poor", "size_after", 11, 9, {}),
        ("is_poor", "size_after", 6, 4, {"size": 50}),
        ("is_heavy", "largest_share", 0.09, 0.11, {}),
        ("is_heavy", "extreme_share", 0.019, 0.021, {}),
        ("is_heavy", "size_after", 101, 99, {"size": 5000}),
        ("is_heavy", "clipped", NOBODY, CHANCE < 0.01, {}),
    ],
)
def test_each_alarm_sounds_just_past_its_threshold(judgement, measure, harmless, harmful, others):
    assert not getattr(replace(SOUND, **others, **{measure: harmless}), judgement)
    assert getattr(replace(SOUND, **others, **{measure: harmful}), judgement)


@pytest.mark.parametrize(("error", "decided"), [(0.19, True), (0.2, False)])
def test_the_treatment_is_decided_if_under_15_percent_of_its_variance_is_left(error, decided):
    assert is_decided(replace(STEP, chance=np.abs(MEMBERS - error)), ROWS) is decided
