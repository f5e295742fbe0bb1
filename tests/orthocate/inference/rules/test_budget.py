import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from orthocate._inference.rules.budget import best_within, draw_lots
from orthocate._inference.rules.trees import Lot
from superlearn.exceptions import DataWarning
from tests.helpers import told
from tests.orthocate.inference.rules.test_tree_search import pose

draw_lots = told(draw_lots)

CELL = np.arange(400) % 4
VALUES = np.column_stack([CELL // 2, CELL % 2]) * 1.0


@pytest.mark.parametrize("budget", [20, 80, 150, 260, 380])
def test_a_lot_has_the_linear_programmes_gain_and_whole_groups_95_percent_of_it(budget):
    for seed in range(5):
        gain = np.random.default_rng(seed).normal(0.8, size=4)
        problem = pose(VALUES, gain[CELL])
        tree = best_within(problem, 2, budget)
        best = linprog(-100 * gain, A_ub=[[100] * 4], b_ub=[budget], bounds=(0, 1))
        chances = problem.chances(tree)[:, 1]
        share = chances @ gain[CELL] / -best.fun
        assert share == pytest.approx(1) if (chances % 1).any() else share >= 0.95
        assert problem.size_treated(tree) <= budget + 1e-9


def test_whole_groups_are_kept_unless_a_lot_gains_over_a_twentieth_more():
    problem = pose(VALUES, 1.0 + CELL)  # the best group gains 400, and each further person 3
    assert problem.size_treated(best_within(problem, 2, 107)) == 100
    assert problem.size_treated(best_within(problem, 2, 108)) == pytest.approx(108)


def test_a_useless_split_that_fits_the_budget_does_not_displace_the_lot():
    values = np.column_stack([np.arange(400) % 2, np.arange(400) // 8]) * 1.0
    problem = pose(values, values[:, 0])
    tree = best_within(problem, 1, 80)
    assert (tree.question.column, tree.yes, tree.no) == (0, 0, Lot(1, 0.4))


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


@pytest.mark.parametrize("n_rows", [1, 2, 30])
def test_a_small_batch_without_labels_of_its_own_draws_a_warning(n_rows):
    with pytest.warns(DataWarning, match="same places"):
        draw_lots(pd.RangeIndex(n_rows), np.ones(n_rows, dtype=bool), 0.3, 1)
