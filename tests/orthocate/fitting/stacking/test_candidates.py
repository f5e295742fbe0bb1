from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.survival import Survival
from orthocate._estimands.variants import ArmMean
from orthocate._estimands.weights import NAMED
from orthocate._fitting import chain
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import Plan
from orthocate._fitting.stacking import candidates
from superlearn.exceptions import LearnerFailedWarning
from superlearn.learners import GLMClassifier
from superlearn.toolkit import derive_seed
from tests.helpers import told
from tests.orthocate.fitting.small_fits import (
    ARM,
    DATA,
    ROWS,
    SEED,
    THREE_ARMS,
    WEIGHT,
    glm_plan,
    least_squares,
    out_of_fold,
    record,
)
from tests.orthocate.fitting.test_contrasts import SHARED

plug_ins = told(candidates.plug_ins)

PLACE = np.arange(120)
FOLDS = PLACE % 4
PLANS = pytest.mark.parametrize(
    "plan", [glm_plan(), Plan(SEED, library=["glm"])], ids=["own", "ours"]
)
UNWEIGHTED = replace(ROWS, weight=np.ones(120))


def s_and_t(predict):
    """The S- and T-learners' means of both arms, by a function of X, y and the weights."""
    stacked = np.vstack([np.column_stack([a + 0 * PLACE, DATA.X]) for a in (DATA.a, 0, 1)])
    pooled = predict(stacked, np.tile(DATA.y, 3), np.append(WEIGHT, np.zeros(240)))
    by_arm = [predict(DATA.X, DATA.y, WEIGHT * (DATA.a == arm)) for arm in (0, 1)]
    return np.array([pooled[120:].reshape(2, 120), by_arm])


HELD_OUT = s_and_t(lambda X, y, weight: out_of_fold(X, y, weight, np.resize(FOLDS, len(y))))


@PLANS
def test_a_regression_has_a_model_of_all_rows_and_held_out_predictions(plan, jobs):
    weight = 0.1 * (PLACE % 5)
    found = candidates.regression("effect", record(plan=plan), DATA.y, weight, FOLDS)
    assert_allclose(found.model.predict(ROWS.table), least_squares(DATA.X, DATA.y, weight * WEIGHT))
    assert_allclose(found.held_out, out_of_fold(DATA.X, DATA.y, weight * WEIGHT, FOLDS))
    assert jobs[0].seed == derive_seed(SEED, 4, *b"effect")
    assert len(jobs) == (5 if plan.models else 1)


@PLANS
def test_the_s_and_t_learners_are_the_differences_of_their_outcome_models(plan):
    found = plug_ins(record(plan=plan), FOLDS, KeptFits())
    for name, held_out, means in zip("ST", HELD_OUT, s_and_t(least_squares), strict=True):
        assert_allclose(found[name].held_out, held_out[1] - held_out[0])
        assert_allclose(found[name].model.predict(ROWS.table), means[1] - means[0])
        assert_allclose(found[name].prognosis[0].predict(ROWS.table), means.mean(axis=0))
        assert_allclose(found[name].prognosis[1], held_out.mean(axis=0))
    names = [] if plan.models else ["outcome (S)", "q0 (T)", "q1 (T)"]
    assert [name for item in found.values() for name, _ in item.summaries.tables] == names


def test_on_fewer_modifiers_each_is_regressed_in_the_target_population():
    fitted = record(ArmEstimand(NAMED["treated"]), plan=glm_plan(modifiers="w"))
    found = plug_ins(fitted, FOLDS, KeptFits())
    for name, held_out in zip("ST", HELD_OUT, strict=True):
        problem = DATA.X["w"], held_out[1] - held_out[0], WEIGHT * DATA.propensity
        assert_allclose(found[name].model.predict(fitted.modifiers), least_squares(*problem))
        assert_allclose(found[name].held_out, out_of_fold(*problem, FOLDS))
        assert found[name].prognosis is None


def test_one_arms_mean_has_that_arms_models():
    found = plug_ins(record(ArmMean(arms=(0,))), FOLDS, KeptFits())
    predicted = [item.model.predict(ROWS.table) for item in found.values()]
    assert_allclose(predicted, s_and_t(least_squares)[:, 0])


def test_of_several_arms_the_t_learner_fits_only_the_pair():
    fitted = record(ArmEstimand(arms=(2, 1)), THREE_ARMS, SHARED)
    means = [least_squares(DATA.X, THREE_ARMS.y, 1.0 * (arm == ARM)) for arm in range(3)]
    model = candidates._outcome_learner("T", fitted, FOLDS, KeptFits()).model
    assert_allclose(model.predict(ROWS.table), means[1] - means[2])


@pytest.mark.parametrize(
    ("treated", "names"),
    [(PLACE < 11, "ST"), (PLACE < 10, "S"), (FOLDS < 2, "ST"), (FOLDS == 1, "S")],
)
def test_a_t_learner_needs_ten_rows_of_each_arm_with_weight_and_in_two_folds(treated, names):
    rows = replace(ROWS, treatment=1.0 * treated, weight=0.5 * (PLACE > 0))
    assert list(plug_ins(record(rows=rows), FOLDS, KeptFits())) == list(names)


@pytest.mark.parametrize("pooled", [True, False])
def test_hazards_get_only_the_nuisances_own_form_and_no_model_of_censoring(pooled, jobs):
    rows = replace(ROWS, y=np.abs(DATA.y), event=1.0 * (PLACE % 5 > 0))
    plan = glm_plan({"outcome_model": GLMClassifier()}, cv=FOLDS)
    estimand = Survival(pooled=pooled, horizon=1, n_intervals=2)
    fitted = chain.fit(estimand, rows, plan, score_only=True)
    jobs.clear()
    [(name, found)] = plug_ins(fitted, FOLDS, KeptFits()).items()
    assert name == ("S" if pooled else "T")
    assert {job.name for job in jobs} == {"outcome_model", "effect_model"}
    assert_allclose(found.held_out, fitted.score.plug_in)
    assert_allclose(found.model.predict(ROWS.table), least_squares(DATA.X, found.held_out, WEIGHT))


def test_a_users_model_may_fail_only_in_the_form_that_it_was_not_given_for():
    columns = make_column_transformer(("passthrough", ["treatment", "w"]))
    plan = glm_plan({"outcome_model": make_pipeline(columns, LinearRegression())})
    with pytest.warns(LearnerFailedWarning, match="T-learner"):
        found = plug_ins(record(rows=UNWEIGHTED, plan=plan), FOLDS, KeptFits())
    assert list(found) == ["S"]
    with pytest.raises(ValueError, match="column"):
        plug_ins(record(ArmEstimand(pooled=False), UNWEIGHTED, plan=plan), FOLDS, KeptFits())
