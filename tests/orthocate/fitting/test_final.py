from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import NAMED, Weight, trimmed
from orthocate._fitting.final import final_folds, regress, working_outcome
from orthocate._fitting.plan import SeedStage
from superlearn._inputs.folds import make_folds
from superlearn.toolkit import derive_seed
from tests.helpers import told
from tests.orthocate.fitting.small_fits import (
    DATA,
    ROWS,
    SEED,
    TRUTH,
    WEIGHT,
    glm_plan,
    least_squares,
    record,
)

working_outcome = told(working_outcome)

FOLD, P = TRUTH["fold"].to_numpy(), DATA.propensity


def test_the_overlap_weight_gives_the_r_learners_regression():
    fitted = record(ArmEstimand(NAMED["overlap"]))
    outcome, weight = working_outcome(fitted, fitted.score)
    assert_allclose(outcome, (DATA.y - TRUTH["q0"] - P * DATA.effect) / (DATA.a - P))
    assert_allclose(weight, (DATA.a - P) ** 2)


def test_rows_outside_the_population_force_no_scoring_step(jobs):
    fitted = record(ArmEstimand(Weight(lambda p: 1.0 * (p > 0.5), lambda p: 0)))
    assert_array_equal(working_outcome(fitted, fitted.score)[1], P > 0.5)
    assert not jobs


@pytest.mark.parametrize("effect_fit", ["pooled", "per_fold"])
@pytest.mark.parametrize("weight", [NAMED["treated"], trimmed(0.3)], ids=str)
def test_curvature_that_is_not_positive_takes_a_scoring_step_from_a_pilot(weight, effect_fit):
    fitted = record(ArmEstimand(weight), plan=glm_plan(modifiers="w", effect_fit=effect_fit))
    score = fitted.score
    parts = FOLD if effect_fit == "per_fold" else 0 * FOLD
    pilots = [
        least_squares(DATA.X["w"], DATA.effect, WEIGHT * weight(P) * (parts == part))
        for part in np.unique(parts)
    ]
    pilot = np.choose(parts, pilots)
    expected = pilot + (score.psi - score.curvature * pilot) / weight(P)
    assert_allclose(working_outcome(fitted, score), [expected, weight(P)])


def test_a_row_with_curvature_but_no_weight_is_left_out_of_the_scoring_step():
    score = record().score
    outside = np.arange(120) == 0
    score = replace(score, weight=1.0 * ~outside, curvature=np.where(outside, -1.0, 1.0))
    outcome, weight = working_outcome(record(), score)
    assert_array_equal([np.isnan(outcome), weight], [outside, ~outside])


def test_per_fold_averages_a_weighted_regression_of_each_fold():
    model, _ = regress(record(plan=glm_plan(effect_fit="per_fold")), DATA.y, P)
    expected = [least_squares(DATA.X, DATA.y, WEIGHT * P * (fold == FOLD)) for fold in (0, 1)]
    assert_allclose(model.predict(ROWS.table), np.mean(expected, axis=0))


def test_the_pilot_and_the_regression_keep_their_released_seeds(jobs):
    fitted = record(ArmEstimand(NAMED["treated"]), plan=glm_plan(effect_fit="per_fold"))
    regress(fitted, *working_outcome(fitted, fitted.score))
    paths = (1, 0), (1, 1), (0, 0), (0, 1)
    assert [job.seed for job in jobs] == [derive_seed(derive_seed(SEED, 2), *p) for p in paths]


def test_five_final_folds_spread_the_arms_and_the_rows_without_weight_or_outcome():
    strata = np.arange(120) % 4 - 1
    y, treatment = np.where(strata == 2, np.nan, DATA.y), strata % 2.0
    fitted = replace(record(), rows=replace(ROWS, y=y, treatment=treatment, weight=strata + 1))
    folds = final_folds(fitted, SeedStage.STACK)
    assert_array_equal(folds, make_folds(5, strata, None, derive_seed(SEED, 4, 0)))
