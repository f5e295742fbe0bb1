from dataclasses import replace

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.variants import ArmMean, InverseWeighted, PropensityWeighted
from orthocate._estimands.weights import NAMED
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.estimands.test_of_arms import BINARY, COMPLETE, INCOMPLETE, TABLE


def test_an_arms_mean_is_the_treated_ones_by_default_and_a_risk_stays_in_range():
    assert_allclose(ArmMean().score(COMPLETE, TABLE).psi, [11, 3, 5, 3])
    assert ArmMean().ranges(BINARY).clips_predictions
    assert not ArmMean().ranges(COMPLETE).clips_predictions


def test_ipw_is_the_horvitz_thompson_score_and_needs_no_outcome_model():
    assert_allclose(InverseWeighted().score(COMPLETE, TABLE).psi, [20, -2.5, 8, -12])
    assert [problem.name for problem in InverseWeighted().nuisances(COMPLETE)] == ["propensity"]
    assert "q0" not in InverseWeighted().shareable_columns(COMPLETE)


def test_ipw_has_intervals_only_if_no_chance_is_estimated():
    known = np.full(4, 0.5)
    assert InverseWeighted().has_intervals(replace(COMPLETE, propensity=known))
    assert not InverseWeighted().has_intervals(replace(INCOMPLETE, propensity=known))
    assert not InverseWeighted().has_intervals(COMPLETE)


@pytest.mark.parametrize(
    ("mean", "spread", "distance"), [(14.9, 5, 0), (15.1, 5, 3), (-40, 5, 8), (9, 1, 9), (9, 0, 0)]
)
def test_ipw_cautions_against_an_outcome_over_three_deviations_from_zero(mean, spread, distance):
    rows = make_rows([mean - spread, mean + spread, nan, 99], [0, 1, 0, 1], weight=[1, 1, 1, 0])
    found = InverseWeighted().check(rows)
    assert len(found) == bool(distance)
    for finding in found:
        assert f"{mean}, is {distance} standard deviations" in finding.message


def test_psdr_trains_on_the_treateds_gain_over_the_controls_model():
    score = PropensityWeighted().training_score(INCOMPLETE, TABLE)
    assert_allclose([score.weight, score.curvature], [[2, 0, 0, 0]] * 2)
    assert_allclose(score.psi, [8, 0, 0, 0])


@pytest.mark.parametrize(("rows", "models"), [(COMPLETE, ["q0"]), (INCOMPLETE, ["q0", "q1"])])
def test_psdr_infers_as_the_orthogonal_score_does_and_needs_q1_only_for_missing_outcomes(
    rows, models
):
    psdr, orthogonal = PropensityWeighted(pooled=False), ArmEstimand(NAMED["treated"], pooled=False)
    assert psdr.orthogonal == orthogonal
    assert [problem.name for problem in psdr.outcome_nuisances(rows)] == models
    table = TABLE[["propensity", "observation", *models]]
    assert_allclose(psdr.score(rows, table).psi, orthogonal.score(rows, TABLE).psi)
    assert psdr.weighs_rows(rows) == (rows is INCOMPLETE)
