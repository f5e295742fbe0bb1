import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from orthocate._estimands import nuisance
from tests.orthocate.estimands.hand_made import make_rows

# The third row's outcome is missing, and the fourth is outside the trial.
ROWS = make_rows([5, 2, nan, nan], [1, 0, 1, nan])


@pytest.mark.parametrize(
    ("codes", "classes"),
    [([0, 0, 0, nan], [0, 1]), ([0, 1, 1, nan], [0, 1]), ([2, 1, 0, nan], [0, 1, 2])],
)
def test_a_chance_has_a_class_for_each_code_and_learns_from_the_rows_with_one(codes, classes):
    problem = nuisance.chance_nuisance("propensity", ROWS, ROWS.table, np.array(codes))
    assert (problem.argument, problem.kind) == ("propensity_model", "chance")
    assert_array_equal(problem.sample.classes, classes)
    assert_array_equal(problem.usable, [1, 1, 1, 0])


def test_being_observed_is_predicted_from_the_arm_within_the_trial():
    problem = nuisance.observation_nuisance(ROWS)
    assert_array_equal(problem.sample.y[problem.usable], [1, 1, 0])
    assert_array_equal(problem.queries["observation"].values[:3], [[1, 0], [0, 1], [1, 2]])


def test_a_pooled_outcome_model_is_asked_about_everyone_under_each_arm():
    (problem,) = nuisance.outcome_nuisances(ROWS, [0, 1], pooled=True)
    assert_array_equal(problem.sample.table.values[problem.usable], [[1, 0], [0, 1]])
    for arm in (0, 1):
        asked = problem.unswap({name: t.values @ [1, 10] for name, t in problem.queries.items()})
        assert_array_equal(asked[f"q{arm}"], arm + 10 * np.arange(4))
    assert problem.queries["q0"] is problem.sample.table


def test_an_arms_own_model_learns_from_its_observed_rows():
    (problem,) = nuisance.outcome_nuisances(ROWS, [1], pooled=False)
    assert_array_equal(problem.usable, [1, 0, 0, 0])
    assert list(problem.queries) == ["q1"]


def test_the_treatment_is_a_category_only_beyond_two_arms():
    assert nuisance.with_treatment(ROWS.table, 1).schema.columns[0].levels is None
    assert nuisance.with_treatment(ROWS.table, 1, 3).schema.columns[0].levels == (0, 1, 2)
