import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from orthocate._inference.rules.budget import best_within, draw_lots
from orthocate._inference.rules.trees import Lot
from superlearn.exceptions import DataWarning
from tests.orthocate.inference.rules.test_tree_search import pose

CELL = np.arange(400) % 4
VALUES = np.column_stack([CELL // 2, CELL % 2]) * 1.0


@pytest.mark.parametrize("budget", [20, 80, 150, 260, 380])
def test_the_gain_is_that_of_the_linear_programme_over_four_groups(budget):
    for seed in range(5):
        gain = np.random.default_rng(seed).normal(0.8, size=4)
        problem = pose(VALUES, gain[CELL])
        tree = best_within(problem, 2, budget)
        best = linprog(-100 * gain, A_ub=[[100] * 4], b_ub=[budget], bounds=(0, 1))
        assert problem.chances(tree)[:, 1] @ gain[CELL] == pytest.approx(-best.fun)
        assert problem.size_treated(tree) <= budget + 1e-9


def test_whole_groups_are_kept_if_they_leave_under_a_tenth_of_the_budget():
    problem = pose(VALUES, 1.0 + CELL)
    assert problem.size_treated(best_within(problem, 2, 110)) == 100
    assert problem.size_treated(best_within(problem, 2, 112)) == pytest.approx(112)


def test_without_a_question_the_lot_is_among_everyone_for_the_best_arm():
    assert best_within(pose(VALUES, np.tile([1.0, 2.0], (400, 1))), 0, 100) == Lot(2, 0.25)
    assert best_within(pose(VALUES, -np.ones(400)), 2, 100) == 0


def test_the_share_is_drawn_by_label_and_seed_and_not_by_position():
    labels, everyone = pd.Index([f"p{k}" for k in range(200)]), np.ones(200, dtype=bool)
    drawn = draw_lots(labels, everyone, 0.3, 1)
    assert drawn.sum() == 60 and 20 < drawn[:100].sum() < 40
    assert (draw_lots(labels[::-1], everyone, 0.3, 1)[::-1] == drawn).all()
    assert (draw_lots(labels, everyone, 0.3, 2) != drawn).any()


def test_people_who_come_one_by_one_each_have_the_chance():
    one = np.ones(1, dtype=bool)
    drawn = [draw_lots(pd.Index([label]), one, 0.3, 1)[0] for label in range(1, 601)]
    assert np.mean(drawn) == pytest.approx(0.3, abs=0.05)
    with pytest.warns(DataWarning, match="lone row"):
        draw_lots(pd.RangeIndex(1), one, 0.3, 1)
