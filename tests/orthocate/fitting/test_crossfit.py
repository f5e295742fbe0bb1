"""Which rows get which folds, and which models answer them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting import chain
from orthocate._fitting.crossfit import check_treatment_used, cross_fit, draw_folds
from orthocate._fitting.plan import Plan
from superlearn._inputs.folds import make_folds
from superlearn.toolkit import derive_seed
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.fitting.small_fits import (
    DATA,
    ROWS,
    SEED,
    WEIGHT,
    glm_plan,
    least_squares,
    out_of_fold,
)

PLACE = np.arange(120)
HELD_OUT = PLACE >= 100
TREATED = ArmEstimand(arms=(1,), pooled=False).outcome_nuisances(ROWS)


def test_folds_spread_six_kinds_of_row_with_the_released_seeds():
    """The arms, non-participants, rows without weight, and each arm's rows without an outcome."""
    kind = PLACE % 6
    y, arm = np.array([[2, 3, nan, 4, nan, nan], [0, 1, nan, 0, 0, 1]])[:, kind]
    rows = make_rows(y, arm, X=DATA.X, weight=(kind != 3) / 2)
    seeds = derive_seed(SEED, 0), derive_seed(SEED, 0, 1)
    expected = [make_folds(4, kind, None, seed) for seed in seeds]
    assert_array_equal(draw_folds(rows, glm_plan(cv=4, n_repeats=2)), expected)


def test_given_folds_are_the_first_repeats_and_held_out_rows_have_none():
    first, second = draw_folds(ROWS, glm_plan(n_repeats=2), given=PLACE % 3)
    assert_array_equal(first, PLACE % 3)
    assert set(second) == {0, 1}
    (folds,) = draw_folds(ROWS, glm_plan(cv=PLACE % 3), held_out=HELD_OUT)
    assert_array_equal(folds, np.where(HELD_OUT, -1, PLACE % 3))


def test_repeats_that_are_all_alike_are_refused_unless_that_is_no_fault_of_cv():
    plan = glm_plan(cv=PLACE % 2, n_repeats=2)
    with pytest.raises(ValueError, match="always gives the same"):
        draw_folds(ROWS, plan)
    assert_array_equal(draw_folds(ROWS, plan, given=PLACE % 2), [PLACE % 2] * 2)
    # A large and a small group can be dealt in only one way.
    two_groups = replace(ROWS, groups=1 * HELD_OUT)
    assert_array_equal(draw_folds(two_groups, glm_plan(n_repeats=2)), [HELD_OUT] * 2)


@pytest.mark.parametrize("held_out", [None, HELD_OUT])
def test_fold_labels_with_another_index_are_refused(held_out):
    labels = pd.Series(PLACE % 2, index=PLACE[::-1])
    with pytest.raises(ValueError, match="index"):
        draw_folds(ROWS, glm_plan(cv=labels), held_out=held_out)


@pytest.mark.parametrize(
    ("size", "n_folds", "refused"), [(3, 3, False), (3, 4, True), (9, 12, True), (10, 12, False)]
)
def test_a_labelled_arm_needs_a_row_for_each_fold_or_ten(size, n_folds, refused):
    rows = replace(ROWS, treatment=1.0 * (size > PLACE))
    assert draw_folds(rows, glm_plan(cv=n_folds)).max() == n_folds - 1
    if refused:
        with pytest.raises(
            ValueError, match=f"only {size} rows of the arm 'b', .* {n_folds} folds"
        ):
            draw_folds(replace(rows, labels=("a", "b")), glm_plan(cv=n_folds))
    else:
        draw_folds(replace(rows, labels=("a", "b")), glm_plan(cv=n_folds))


@pytest.mark.parametrize(
    ("y", "treatment", "name"),
    [
        ([2, 3, 4, 5], [0, 1, 1, 1], "untreated rows"),
        ([2, 3, 4, 5, nan], [0, 0, 1, 0, 1], "treated rows with an outcome"),
        ([2, 3, 4, 5, nan], [0, 0, 1, 1, nan], "non-participants"),
    ],
)
def test_every_training_split_needs_every_arm(y, treatment, name):
    with pytest.raises(ValueError, match=f"would have no {name}: all 1 lie in one fold"):
        draw_folds(make_rows(y, treatment), glm_plan())


def test_a_row_gets_the_other_folds_model_and_a_held_out_row_the_average_of_all():
    folds, weight = np.where(HELD_OUT, -1, PLACE % 3), WEIGHT * DATA.a * ~HELD_OUT
    by_fold = [least_squares(DATA.X, DATA.y, weight * (folds != fold)) for fold in range(3)]
    expected = np.where(HELD_OUT, np.mean(by_fold, axis=0), np.choose(PLACE % 3, by_fold))
    assert_allclose(cross_fit(TREATED, folds[None], glm_plan())[0]["q1"], expected)


def test_repeats_are_averaged_and_each_fit_has_its_released_seed(jobs):
    folds = np.array([PLACE % 2, PLACE // 60])
    expected = [out_of_fold(DATA.X, DATA.y, WEIGHT * DATA.a, repeat) for repeat in folds]
    values, fits = cross_fit(TREATED, folds, Plan(SEED, library=["glm"]))
    assert_allclose(values["q1"], np.mean(expected, axis=0))
    assert {name: len(own) for name, own in fits.items()} == {"q1": 4}
    repeats = derive_seed(SEED, 1), derive_seed(SEED, 1, 1)
    seeds = [derive_seed(seed, fold, *b"q1") for seed in repeats for fold in (0, 1)]
    assert [job.seed for job in jobs] == seeds


def test_a_stack_with_its_own_folds_is_one_fit_that_answers_alike(jobs, monkeypatch):
    monkeypatch.setattr(Plan, "uses_own_folds", lambda plan, argument: True)
    values, _ = cross_fit(TREATED, (PLACE % 3)[None], Plan(SEED, library=["glm"]))
    assert_allclose(values["q1"], out_of_fold(DATA.X, DATA.y, WEIGHT * DATA.a, PLACE % 3))
    assert [job.seed for job in jobs] == [derive_seed(derive_seed(SEED, 1), 0, *b"q1")]


def test_only_a_column_transformer_with_no_effect_at_all_is_suspected_of_dropping_the_treatment():
    model = make_pipeline(make_column_transformer(("passthrough", ["w"])), LinearRegression())
    plan, rows = glm_plan({"outcome_model": model}), replace(ROWS, weight=np.ones(120))
    assert not check_treatment_used(plan, {"q0": np.zeros(2), "q1": np.array([0, 0.1])})
    assert not check_treatment_used(glm_plan(), {"q0": np.zeros(2), "q1": np.zeros(2)})
    (finding,) = chain.fit(ArmEstimand(), rows, plan, score_only=True).findings
    assert "same for both arms" in finding.message
