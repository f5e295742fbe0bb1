from dataclasses import replace

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsRegressor

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.survival import Survival
from orthocate._estimands.variants import ArmMean, InverseWeighted, PropensityWeighted
from orthocate._estimands.weights import NAMED
from orthocate._fitting import chain
from orthocate._fitting.calibrate import calibrate_chance
from superlearn.learners import GLMClassifier
from superlearn.toolkit import Sampling
from tests.orthocate.fitting.small_fits import (
    DATA,
    ROWS,
    THREE_ARMS,
    TRUTH,
    WEIGHT,
    glm_plan,
    least_squares,
    out_of_fold,
    record,
)


def test_the_chain_is_the_cross_fitted_dr_learner():
    fitted = chain.fit(ArmEstimand(pooled=False), ROWS, glm_plan(modifiers="v"))
    table, a = fitted.nuisances, DATA.a
    folds, p = table["fold"].to_numpy(), table["propensity"]
    q0, q1 = (out_of_fold(DATA.X, DATA.y, WEIGHT * (a == arm), folds) for arm in (0, 1))
    pseudo = q1 - q0 + a * (DATA.y - q1) / p - (1 - a) * (DATA.y - q0) / (1 - p)
    assert list(table) == ["fold", "propensity", "q0", "q1"]
    assert_allclose(fitted.outcome, pseudo)
    expected = least_squares(DATA.X["v"], pseudo, WEIGHT)
    assert_allclose(fitted.predictor.predict(fitted.modifiers), expected)
    assert fitted.rows.table.original is None


def test_only_what_is_not_shared_is_fitted_and_chances_are_clipped(jobs):
    shared = TRUTH[["fold", "propensity", "q1"]]
    fitted = chain.fit(ArmEstimand(pooled=False), ROWS, glm_plan(clip=0.4), shared, score_only=True)
    assert [job.name for job in jobs] == ["outcome_model"] * 2
    assert fitted.predictor is None
    assert_array_equal(fitted.nuisances[["fold", "q1"]], shared[["fold", "q1"]])
    assert_allclose(fitted.nuisances["propensity"], np.clip(DATA.propensity, 0.4, 0.6))


def test_calibration_learns_from_every_fold_and_from_no_held_out_row():
    held_out = np.arange(120) >= 100
    raw, calibrated = (
        chain.fit(
            InverseWeighted(), ROWS, glm_plan(calibrate=choice), held_out=held_out, score_only=True
        ).nuisances["propensity"]
        for choice in (False, True)
    )
    assert_allclose(
        calibrated, calibrate_chance(raw.to_numpy(), DATA.a, Sampling(WEIGHT * ~held_out))
    )


def test_several_arms_get_a_column_each_and_hazards_stay_out_of_the_table():
    rows = replace(THREE_ARMS, y=np.abs(DATA.y), event=np.ones(120))
    models = {"outcome_model": GLMClassifier(), "propensity_model": LogisticRegression()}
    fitted = chain.fit(Survival(horizon=1), rows, glm_plan(models), score_only=True)
    assert list(fitted.nuisances) == [
        *("fold", "propensity0", "propensity1", "propensity2"),
        *("residual", "s0", "s1", "s2", "uncensored"),
    ]
    assert set(fitted.details) == {f"{kind} {a}" for kind in ("event", "follow-up") for a in "012"}


def test_the_final_stage_learns_from_the_training_score_unless_given_another():
    psdr = record(PropensityWeighted())
    assert_array_equal(chain.final_stage(psdr).weight, DATA.a)
    assert_allclose(chain.final_stage(psdr, record().score).outcome, record().score.psi)


@pytest.mark.parametrize(
    ("estimand", "binary", "stacks", "bounds"),
    [
        (ArmEstimand(), True, False, (-inf, inf)),
        (ArmEstimand(), True, True, (-1, 1)),
        (ArmEstimand(), False, True, (-inf, inf)),
        (ArmMean(), True, False, (0, 1)),
    ],
)
def test_only_a_stack_clips_a_difference_of_risks(estimand, binary, stacks, bounds):
    rows = replace(ROWS, y=1.0 * (DATA.y > 0), binary=True) if binary else ROWS
    plan = glm_plan({"outcome_model": GLMClassifier()} if binary else None, stacks=stacks)
    assert chain.final_stage(record(estimand, rows, plan=plan)).predictor.bounds == bounds


def test_a_final_stage_that_cannot_work_is_refused_before_any_fit(jobs):
    plan = glm_plan({"effect_model": KNeighborsRegressor()})
    unweighted = replace(ROWS, weight=np.ones(120))
    chain.check_final_stage(ArmEstimand(), unweighted, plan)
    for estimand, rows, bad, message in (
        (ArmEstimand(), ROWS, plan, "cannot take sample weights"),
        (ArmEstimand(NAMED["overlap"]), unweighted, plan, "cannot take sample weights"),
        (ArmEstimand(), ROWS, glm_plan(modifiers="age"), "modifiers"),
        (ArmEstimand(), ROWS, glm_plan({"effect_model": GLMClassifier()}), "effect_model"),
    ):
        with pytest.raises(ValueError, match=message):
            chain.fit(estimand, rows, bad)
    assert not jobs


def test_the_estimands_cautions_are_on_the_record():
    fitted = chain.fit(InverseWeighted(), replace(ROWS, y=DATA.y + 100), glm_plan(), TRUTH)
    assert [finding.kind for finding in fitted.findings] == ["outcome_origin"]
