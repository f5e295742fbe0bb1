"""The search, against plain enumeration of every tree."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from orthocate._inference.rules.questions import Bins, roundest
from orthocate._inference.rules.tree_search import (
    Split,
    TreeProblem,
    best_tree,
    decide,
    questions_in,
)


def pose(values, gain, size=None, least=1, levels=None):
    levels = levels or {}
    bins = [
        Bins(j, column.astype(int), levels[j]) if j in levels else Bins.of_numbers(j, column, 64)
        for j, column in enumerate(values.T)
    ]
    ones = np.ones(len(gain))
    totals = np.column_stack([gain, ones if size is None else size, ones])
    return TreeProblem(values, bins, totals, np.array([least]))


def treated(tree, values):
    return decide(tree, values.T, len(values))


def every_rule(rows, sides, depth, least):
    """Masks of the treated among `rows`."""
    rules = [rows & False, rows]
    for side in sides if depth else ():
        if min((rows & side).sum(), (rows & ~side).sum()) >= least:
            yes, no = (every_rule(rows & s, sides, depth - 1, least) for s in (side, ~side))
            rules += list((yes[:, None] | no).reshape(-1, len(rows)))
    return np.array(rules)


@pytest.mark.parametrize("budget", [np.inf, 25.0, 9.0, 0.0])
@pytest.mark.parametrize("depth", [0, 1, 2])
def test_no_tree_within_the_budget_gains_more(depth, budget):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        values = rng.integers(4, size=(70, 3)).astype(float)
        values[rng.uniform(size=70) < 0.2, 1] = np.nan
        gain, size = rng.normal(0.2, size=70), rng.uniform(0.5, 1.5, 70)
        a, b, level = values.T
        sides = [a <= t for t in range(3)] + [b <= t for t in range(4)]
        sides += [(b <= t) | np.isnan(b) for t in range(3)]
        sides += [np.isin(level, subset) for k in (1, 2) for subset in combinations(range(4), k)]
        rules = every_rule(np.ones(70, dtype=bool), sides, depth, least=5)
        chosen = treated(best_tree(pose(values, gain, size, 5, {2: 4}), depth, budget), values)
        assert size @ chosen <= budget
        assert gain @ chosen == pytest.approx((rules @ gain)[rules @ size <= budget].max())


def test_splits_that_change_no_decision_are_left_out():
    values = np.random.default_rng(0).integers(10, size=(400, 3)).astype(float)
    for depth in (2, 3):
        assert best_tree(pose(values, np.ones(400)), depth) is True
        tree = best_tree(pose(values, values[:, 1] - 3.5), depth)
        assert tree == Split(tree.question, False, True)
        assert (tree.question.column, tree.question.threshold) == (1, 3)
        band = np.where(np.abs(values[:, 0] - 4) < 2, 1.0, -1.0)
        assert len(list(questions_in(best_tree(pose(values, band), depth)))) == 2


@pytest.mark.parametrize("budget", [np.inf, 100])
def test_a_deeper_tree_gains_more_and_keeps_the_budget(budget):
    values = np.random.default_rng(1).integers(4, size=(600, 4)).astype(float)
    wanted = (values[:, :3] > 0).all(axis=1)
    problem = pose(values, gain := np.where(wanted, 1.0, -1.0))
    two, three = (treated(best_tree(problem, depth, budget), values) for depth in (2, 3))
    assert three.sum() <= budget
    assert gain @ three > gain @ two
    assert np.isfinite(budget) or (three == wanted).all()


def test_many_levels_are_ordered_afresh_on_each_side():
    rng = np.random.default_rng(2)
    values = np.column_stack([rng.integers(2, size=3000), rng.integers(20, size=3000)]) * 1.0
    wanted = np.where(values[:, 0] == 0, values[:, 1] % 2 == 0, values[:, 1] % 3 == 0)
    tree = best_tree(pose(values, np.where(wanted, 1.0, -1.0), levels={1: 20}), 2)
    assert (treated(tree, values) == wanted).all()


def test_a_heap_of_equal_values_gets_a_bin_to_itself():
    values = np.r_[np.linspace(-1, -0.01, 333), np.zeros(300), np.linspace(0.01, 1, 333)]
    codes = Bins.of_numbers(0, values, 10).codes
    assert ((codes == codes[400]) == (values == 0)).all()


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(0, 1, 0), (49, 50, 49), (49.97, 50.02, 50), (-0.3, 0.2, 0), (*np.float32([0.1, 0.2]), 0.15)],
)
def test_thresholds_are_round(low, high, expected):
    assert roundest(low, high) == expected


@given(st.floats(-1e300, 1e300), st.floats(-1e300, 1e300))
def test_rounding_moves_no_row_across_a_threshold(low, high):
    assume(low < high)
    assert low <= roundest(low, high) < high
