from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.variation.ranking import curves_and_areas, mid_ranks
from tests.orthocate.inference.hand_made import with_events
from tests.orthocate.inference.variation.stand_ins import record, trial

FRACTIONS = np.arange(1, 21) / 20


def plain(score, g, weight, mass):
    """The two areas and the Qini curve, for predictions without ties."""
    order = np.argsort(-g)
    excess = score.psi - score.curvature * np.sum(weight * score.psi) / (weight @ score.curvature)
    step, width = (weight * np.array([excess, mass]))[:, order] / (weight @ mass)
    height, middle = step.cumsum() - step / 2, width.cumsum() - width / 2
    qini = np.interp(FRACTIONS, [0, *width.cumsum()], [0, *step.cumsum()])
    return np.array([np.sum(width * height / middle), np.sum(width * height), *qini])


def test_tied_rows_share_the_middle_of_their_mass():
    found = mid_ranks(np.array([1, 0, 1, 2]), np.array([1, 2, 3, 4]))
    assert_allclose(found, [0.4, 0.1, 0.4, 0.8])


def test_curves_worked_by_hand():
    """The top half has ψ of 4 and 8, and the average is 1: the Qini curve is a tent, 2.5 high."""
    fitted = record(np.arange(4.0)[:, None], [1, 2, 3, 4], [0, 1, 0, 1])
    curves, areas = curves_and_areas(Evidence.of(fitted), np.array([0, 1, 0, 1.0]), 0.95)
    assert_allclose(curves.index, FRACTIONS)
    assert_allclose(curves["qini"], 5 * np.minimum(FRACTIONS, 1 - FRACTIONS), atol=1e-12)
    assert_allclose(curves.loc[[0.05, 0.5, 0.75, 1], "toc"], [5, 5, 5 / 3, 0])
    assert_allclose(areas["value"], [(5 + 5 / 3) / 2, 1.25])


@pytest.mark.parametrize("signed", [False, True])
def test_values_and_errors_are_those_of_a_plain_bayesian_bootstrap_of_clusters(signed):
    groups = np.arange(90) // 3
    fitted = trial(90, "overlap", weighted=True, groups=groups)
    evidence, g = Evidence.of(fitted), fitted.rows.table.values[:, 0]
    score, mass = fitted.score, fitted.score.curvature
    if signed:  # a negative ρ cannot be a share of a population, so λ is used
        score, mass = replace(score, curvature=np.r_[-0.1, mass[1:]]), score.weight
    curves, areas = curves_and_areas(replace(evidence, score=score), g, 0.95)
    draws = np.random.default_rng(0).exponential(size=(200, 30))[:, groups] * evidence.weight
    errors = np.std([plain(score, g, w, mass) for w in draws], axis=0, ddof=1) * np.sqrt(30 / 29)
    expected = plain(score, g, evidence.weight, mass)
    assert_allclose([*areas["value"], *curves["qini"]], expected, atol=1e-12)
    assert_allclose([*areas["std_error"], *curves["qini_std_error"]], errors, atol=1e-12)
    assert_allclose(curves["toc_std_error"] * FRACTIONS, errors[2:], atol=1e-12)


def test_a_binary_outcome_adds_an_unseen_event_and_an_area_has_the_freedom_of_its_slope():
    fitted = trial(40, "overlap", binary=True, weighted=True)
    evidence, g = Evidence.of(fitted), fitted.rows.table.values[:, 0]
    mass = evidence.weight * fitted.score.curvature
    place = np.array([mass @ (g > x) + mass @ (g == x) / 2 for x in g]) / mass.sum()
    weights = [np.log(1 / place) - 1, 0.5 - place, np.where(place < 0.25, 0.75, -0.25)]

    def variances(evidence):
        curves, areas = curves_and_areas(evidence, g, 0.9)
        return np.square([*areas["std_error"], curves.loc[0.25, "qini_std_error"]])

    added = variances(evidence) - variances(with_events(evidence, squared_size=0.0))
    expected = [evidence.unseen_events(h / mass.sum()).sum() * 40 / 39 for h in weights]
    assert_allclose(added, expected)
    areas = curves_and_areas(evidence, g, 0.9)[1]
    freedom = [sandwich.project(evidence, np.c_[np.ones(40), h]).freedom[1] for h in weights[:2]]
    assert_allclose(
        (areas["upper"] - areas["value"]) / areas["std_error"], stats.t.isf(0.05, freedom)
    )


def test_a_constant_prediction_has_curves_and_errors_of_exactly_zero():
    curves, areas = curves_and_areas(Evidence.of(trial(40, binary=True)), np.ones(40), 0.95)
    assert not curves.to_numpy().any() and not areas.iloc[:, :4].to_numpy().any()
