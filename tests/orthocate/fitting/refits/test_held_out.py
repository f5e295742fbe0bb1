import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.variants import PropensityWeighted
from orthocate._estimands.weights import NAMED
from orthocate._fitting.chain import final_stage
from orthocate._fitting.refits.halves import half_refits
from orthocate._fitting.refits.held_out import cyclic_refits
from superlearn._inputs.folds import make_folds
from superlearn.toolkit import derive_seed
from tests.helpers import told
from tests.orthocate.fitting.small_fits import (
    DATA,
    ROWS,
    SEED,
    WEIGHT,
    glm_plan,
    least_squares,
    record,
)

half_refits = told(half_refits)
cyclic_refits = told(cyclic_refits)

FOLDS = make_folds(5, DATA.a, None, derive_seed(SEED, 5, 0))


def assert_is_the_plain_regression(refit, trained, tested):
    assert_array_equal([refit.trained, refit.tested], [trained, tested])
    expected = least_squares(DATA.X, record().score.psi, WEIGHT * trained)
    assert_allclose(refit.predictor.predict(ROWS.table), expected)


def test_each_fold_is_judged_by_one_model_of_the_next_two():
    refits = cyclic_refits(record(plan=glm_plan(effect_fit="per_fold")))
    training = [1, 2], [2, 3], [3, 4], [4, 0], [0, 1]
    for fold, (refit, others) in enumerate(zip(refits, training, strict=True)):
        assert_is_the_plain_regression(refit, np.isin(FOLDS, others), fold == FOLDS)


@pytest.mark.parametrize("groups", [None, np.arange(120) // 6])
def test_the_rows_or_groups_are_halved_by_arm_and_each_half_gets_a_model(groups):
    fitted = record(rows=replace(ROWS, groups=groups))
    folds = make_folds(2, DATA.a, groups, derive_seed(SEED, 8, 0))
    halves = [folds == side for side in (0, 1)]
    for refit, half in zip(half_refits(final_stage(fitted, fitted.score)), halves, strict=True):
        expected = least_squares(DATA.X, fitted.score.psi, WEIGHT * half)
        assert_allclose(refit.predict(ROWS.table), expected)


@pytest.mark.parametrize("n_groups", [3, 4])
def test_no_two_of_a_few_groups_train_each_others_models(n_groups):
    refits = cyclic_refits(record(rows=replace(ROWS, groups=np.arange(120) % n_groups)))
    trains = np.array([[a.trained[b.tested].any() for b in refits] for a in refits])
    assert_array_equal(trains.sum(axis=1), np.ones(n_groups))
    assert not (trains & trains.T).any()


def test_two_groups_are_too_few():
    with pytest.raises(ValueError, match="at least 3 groups"):
        cyclic_refits(record(rows=replace(ROWS, groups=np.arange(120) % 2)))


def test_psdr_is_refitted_on_its_orthogonal_score():
    psdr, orthogonal = (
        cyclic_refits(record(estimand))[0].predictor.predict(ROWS.table)
        for estimand in (PropensityWeighted(), ArmEstimand(NAMED["treated"]))
    )
    table = record().nuisances
    expected = record(ArmEstimand(NAMED["treated"]), table=table.assign(q1=table["q0"]))
    assert_allclose(psdr, cyclic_refits(expected)[0].predictor.predict(ROWS.table))
    assert not np.allclose(psdr, orthogonal)


def test_rows_that_lack_an_arm_give_no_model():
    lone = np.arange(120) == DATA.a.argmax()
    weight = np.where((DATA.a == 0) | lone, 1e-3, 0)
    refits = cyclic_refits(record(rows=replace(ROWS, weight=weight)))
    assert [r.predictor is not None for r in refits] == [r.trained[lone].all() for r in refits]


def test_refits_are_made_once_and_go_with_their_record():
    fitted = record()
    assert cyclic_refits(fitted) is cyclic_refits(fitted)
    refit = weakref.ref(cyclic_refits(fitted)[0])
    del fitted
    gc.collect()
    assert refit() is None
