from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.plan import Plan
from orthocate._fitting.plug_in import check_projection, fit_plug_in
from superlearn.learners import GLMRegressor
from superlearn.toolkit import derive_seed
from tests.orthocate.fitting.small_fits import DATA, ROWS, SEED, WEIGHT, glm_plan, least_squares

BY_ARM = [least_squares(DATA.X, DATA.y, WEIGHT * (DATA.a == arm)) for arm in (0, 1)]


def test_the_t_learner_subtracts_the_arms_regressions():
    found = fit_plug_in(
        ArmEstimand(pooled=False), ROWS, Plan(0, models={"outcome_model": GLMRegressor()})
    )
    assert_allclose(found.predictor.predict(ROWS.table), BY_ARM[1] - BY_ARM[0])
    assert found.average == pytest.approx(np.average(BY_ARM[1] - BY_ARM[0], weights=WEIGHT))


def test_a_linear_s_learner_gives_the_treatments_coefficient():
    found = fit_plug_in(ArmEstimand(), ROWS, Plan(0, library=["glm"]))
    line = LinearRegression().fit(np.column_stack([DATA.a, DATA.X]), DATA.y, WEIGHT)
    assert_allclose(found.predictor.predict(ROWS.table), line.coef_[0])
    assert list(found.ensembles.index) == [("outcome", 0, "glm")]


def test_the_difference_is_regressed_on_fewer_modifiers_with_the_released_seeds(jobs):
    found = fit_plug_in(ArmEstimand(pooled=False), ROWS, glm_plan(modifiers="w"))
    expected = least_squares(DATA.X["w"], BY_ARM[1] - BY_ARM[0], WEIGHT)
    assert_allclose(found.predictor.predict(ROWS.table.select(["w"])), expected)
    assert [job.seed for job in jobs[:3]] == [derive_seed(SEED, stage) for stage in range(3)]


def test_it_is_regressed_only_on_request_and_by_a_model_that_takes_the_weights():
    assert not check_projection(ROWS, Plan(0))
    assert check_projection(ROWS, Plan(0, modifiers="v"))
    assert check_projection(ROWS, glm_plan())
    with pytest.raises(ValueError, match="cannot take sample weights"):
        check_projection(ROWS, glm_plan({"effect_model": KNeighborsRegressor()}))


def test_a_pipeline_that_drops_the_treatment_is_named():
    model = make_pipeline(make_column_transformer(("passthrough", ["w"])), LinearRegression())
    rows, plan = replace(ROWS, weight=np.ones(120)), glm_plan({"outcome_model": model})
    (finding,) = fit_plug_in(ArmEstimand(), rows, plan).findings
    assert "same for both arms" in finding.message
