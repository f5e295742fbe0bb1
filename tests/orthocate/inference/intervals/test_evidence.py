from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._estimands.variants import ArmMean
from orthocate._inference.arms.risks import Risks, _binomial_count
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.evidence import Evidence
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.inference.hand_made import fitted, with_events

ARMS = [0, 0, 0, 1, 1, 1]


def test_units_are_the_clusters_that_have_weight():
    rows = make_rows(range(6), ARMS, weight=[0.5, 1, 1, 1, 1, 0], groups=[0, 1, 1, 1, 1, 2])
    evidence = Evidence.of(fitted(rows))
    assert (evidence.sampling.count(), evidence.fewest()) == (2, 1)


def test_a_rows_working_variance_is_its_arms_mean_square_with_one_more_event():
    """The residuals are the outcomes, and their inverse weights are 4/3 and 4."""
    rows = make_rows([1, 0, 0, 1, 1, 0], ARMS, weight=[2, 1, 1, 1, 1, 1])
    evidence = Evidence.of(fitted(rows, propensity=0.25))
    psi = np.array([-4 / 3, 0, 0, 4, 4, 0])
    squares = (psi - np.average(psi, weights=rows.weight)) ** 2
    untreated = np.average(squares[:3], weights=[2, 1, 1]) + (4 / 3) ** 2 / 3
    assert_allclose(evidence.noise, np.repeat([untreated, squares[3:].mean() + 4**2 / 3], 3))


def test_the_clusters_variance_is_the_mean_product_within_a_cluster():
    rows = make_rows([-1, -3, 2, 6], [1, 1, 1, 1], groups=[0, 0, 1, 1])
    centred = 2 * (rows.y - 1)
    expected = (centred[0] * centred[1] + centred[2] * centred[3]) / 2
    assert Evidence.of(fitted(rows)).cluster_variance == pytest.approx(expected)
    for groups in ([0, 1, 1, 0], [0, 1, 2, 3]):
        assert Evidence.of(fitted(replace(rows, groups=np.array(groups)))).cluster_variance == 0


def test_an_unseen_event_weighs_as_a_typical_row_does_and_more_under_censoring():
    evidence = Evidence.of(fitted(make_rows([0, 0, 0, 0, 0, 1], ARMS), propensity=0.25))
    assert_allclose(evidence.unseen_events(np.full(6, 3)), [(3 * 4 / 3) ** 2, (3 * 4) ** 2])
    censored = with_events(evidence, uncensored_chance=np.full(6, 0.5), squared_size=5)
    assert_allclose(censored.unseen_events(np.repeat([0, 3], 3)), [0, 5 * (3 * 4 * 2) ** 2])


def test_kishs_count_has_only_the_followed_rows_with_their_inverse_chances():
    evidence = Evidence.of(fitted(make_rows([0, 1, 0], [1, 1, 1])))
    chance, followed = np.array([1, 0.25, 0.5]), np.array([True, True, False])
    count = _binomial_count(with_events(evidence, followed=followed, uncensored_chance=chance))
    assert count == pytest.approx(5**2 / 17)


@pytest.mark.parametrize(("n_treated", "error"), [(20, 0), (24, 30 * 3 / np.sqrt(2))])
def test_a_part_without_the_arm_adds_an_error_if_it_should_have_held_over_ten(n_treated, error):
    """The first 30 of 70 rows are never treated, where 8.6 or 10.3 of the treated were due."""
    treated = np.arange(70) >= 70 - n_treated
    rows = make_rows(np.resize([3, -3], 70), treated)
    evidence = Evidence.of(fitted(rows, propensity=np.repeat([0.01, 0.5], [30, 40])))
    assert evidence.extrapolation_errors(np.ones(70))[1] == pytest.approx(error)


def test_a_risks_design_effect_pools_the_sandwich_with_four_binomial_events():
    y = np.arange(40) < 8
    record = fitted(make_rows(y, np.ones(40)), ArmMean(), propensity=1, q1=0.2 + 0.3 * (y - 0.2))
    evidence = Evidence.of(record)
    seen = sandwich.mean(with_events(evidence, squared_size=0))
    assert seen.error[0] == pytest.approx(y.std(ddof=1) / np.sqrt(40))
    risks, events = Risks.of(evidence, [evidence], 0, 1), 8 * 40 / 39
    assert_allclose([*risks.risk, *risks.count], [0.2, 40 * (8 + 4) / (events + 4)])
    assert risks.freedom == pytest.approx(39 * ((events + 4) / events) ** 2)
    smoothed = (0.2 * risks.count[0] + 0.5) / (risks.count[0] + 1)
    assert risks.error() == pytest.approx(np.sqrt(smoothed * (1 - smoothed) / risks.count[0]))


def test_the_prior_events_come_in_clusters_as_far_as_the_seen_ones_do():
    y, groups = np.arange(40) < 8, np.arange(40) // 2
    evidence = Evidence.of(
        fitted(make_rows(y, np.ones(40), groups=groups), ArmMean(), propensity=1)
    )
    apart, clustered = 8 * 40 / 39 + 4, 16 * 20 / 19 + 4
    design_effect = (clustered + 4 * (clustered / apart - 1)) / (8 + 4)
    assert Risks.of(evidence, [evidence], 0, 1).count == pytest.approx([40 / design_effect])
