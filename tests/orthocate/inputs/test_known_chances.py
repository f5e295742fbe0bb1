import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._inputs.known_chances import check_known_chances, in_weighted_population
from tests.orthocate.estimands.hand_made import make_rows


def trial(treated, chance=0.5, **given):
    chance = np.zeros(len(treated)) + chance if np.ndim(chance) < 2 else chance
    return make_rows(np.arange(len(treated)), treated, propensity=chance, **given)


def causes(rows):
    return [finding.cause.partition(": ")[2] for finding in check_known_chances(rows)]


def test_a_share_treated_over_four_and_a_half_standard_errors_off_is_a_contradiction():
    """400 chances of 0.2 give 80 ± 8."""
    assert causes(trial(np.arange(400) < 115, 0.2)) == []
    assert causes(trial(np.arange(400) < 118, 0.2)) == [
        "in all rows it averages 20.0%, but 29.5% were treated."
    ]


def test_weights_or_whole_clusters_can_explain_the_share():
    treated = np.arange(400) < 280
    assert causes(trial(treated)) != []
    assert causes(trial(treated, weight=np.where(treated, 0.3, 0.7))) == []
    assert causes(trial(treated, groups=np.arange(400) // 20)) == []


def test_reversed_chances_are_told_by_halves():
    treated = np.append(np.arange(100) < 80, np.arange(100) < 20)
    assert causes(trial(treated, np.repeat([0.2, 0.8], 100))) == [
        "in the higher rows it averages 80.0%, but 20.0% were treated; in the other rows it "
        "averages 20.0%, but 80.0% were treated."
    ]


def test_a_treatment_that_had_no_chance_is_counted_unless_its_row_has_no_weight():
    chance, weight = np.r_[1, 0, 1, np.full(37, 0.5)], np.r_[0.5, 1, 0, np.ones(37)]
    assert causes(trial(np.arange(40) % 2, chance, weight=weight)) == [
        "2 rows got a treatment to which it gives no chance."
    ]


@pytest.mark.parametrize("step", [0.001, -0.001])
def test_chances_that_part_the_arms_are_refused_from_twenty_rows(step):
    treated = np.arange(20) >= 10
    chance = 0.5 + step * np.arange(-10, 10)
    assert causes(trial(treated[1:], chance[1:])) == []
    with pytest.raises(ValueError, match="tells the treated from the untreated"):
        check_known_chances(trial(treated, chance))


def test_every_arm_of_several_is_checked():
    rows = trial(np.arange(600) % 3, np.tile([1 / 3, 0.5, 1 / 6], (600, 1)), labels=tuple("abc"))
    assert causes(rows) == ["in all rows it averages 50.0%, but 33.3% were treated."]


def test_weights_by_arm_tilt_each_stratums_chances_by_their_means():
    chance = np.repeat([0.5, 0.25], 200)
    treated = np.append(np.arange(200) < 100, np.arange(200) < 50)
    weight = np.where(treated, np.repeat([3, 6], 200), 1) / 2
    rows, (note,) = in_weighted_population(trial(treated, chance, weight=weight))
    assert_allclose(rows.propensity, np.repeat([3 / 4, 6 / 9], 200))
    assert (note.kind, note.severity) == ("weights_by_arm", "note")


@pytest.mark.parametrize(("n_rows", "tilted"), [(20, False), (22, True)])
def test_weights_must_differ_by_arm_beyond_chance(n_rows, tilted):
    """If the arm fixes the weight, χ² is the number of rows. Its root must pass 1 + 3.5."""
    treated = np.arange(n_rows) % 2
    assert bool(in_weighted_population(trial(treated, weight=1 + treated))[1]) is tilted


def test_chances_that_hold_in_the_weighted_population_are_left_alone():
    treated = np.arange(400) < 200
    rows = trial(treated, 0.2, weight=np.where(treated, 1, 4))
    assert in_weighted_population(rows)[0] is rows
