"""The search, against plain enumeration of every tree."""

from itertools import combinations

import numpy as np
import pytest

from orthocate._inference.rules.questions import Bins
from orthocate._inference.rules.tree_search import TreeProblem, best_tree
from orthocate._inference.rules.trees import Split, arm_chances, questions_in


def pose(values, gain, size=None, least=1, levels=None):
    levels = levels or {}
    bins = [
        Bins(j, column.astype(int), levels[j]) if j in levels else Bins.of_numbers(j, column, 64)
        for j, column in enumerate(values.T)
    ]
    ones = np.ones(len(gain))
    gains, size = gain.reshape(len(gain), -1), ones if size is None else size
    return TreeProblem(values, bins, gains, size, ones[:, None], [least])


def treated(tree, values):
    return arm_chances(tree, values.T, len(values), 2)[:, 1] == 1


def every_rule(rows, sides, depth, least, n_arms=2):
    """By rule, the arm of each of the `rows`."""
    rules = [rows * arm for arm in range(n_arms)]
    for side in sides if depth else ():
        if min((rows & side).sum(), (rows & ~side).sum()) >= least:
            yes, no = (every_rule(rows & s, sides, depth - 1, least, n_arms) for s in (side, ~side))
            rules += list((yes[:, None] + no).reshape(-1, len(rows)))
    return np.array(rules)


def problem_with_budget(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(4, size=(120, 3)).astype(float)
    return values, rng.normal(0.3, size=120), rng.uniform(0.5, 1.5, 120)


@pytest.mark.parametrize("depth", [3, 4])
def test_the_two_sides_of_a_deep_tree_share_one_budget(depth):
    """Most rows gain, so either side would use more than the other leaves."""
    improved = 0
    for seed in range(6):
        values, gain, size = problem_with_budget(seed)
        problem, budget = pose(values, gain, size, least=3), 15.0 + 8 * seed
        two, deep = (treated(best_tree(problem, d, budget), values) for d in (2, depth))
        assert size @ deep <= budget
        assert gain @ deep >= gain @ two
        improved += gain @ deep > gain @ two
    assert improved >= 4


def depth_of(tree):
    return 0 if isinstance(tree, int) else 1 + max(depth_of(tree.yes), depth_of(tree.no))


@pytest.mark.parametrize("depth", range(5))
def test_a_tree_that_follows_noise_has_just_the_depth_allowed(depth):
    for seed in range(3):
        values, gain, _ = problem_with_budget(seed)
        noise = gain - gain.mean()
        for levels in ({}, {2: 9}):
            assert depth_of(best_tree(pose(values, noise, levels=levels), depth)) == depth


def test_a_split_must_gain_more_than_rounding_and_the_penalty_counts_each_split():
    values = np.array([[0.0], [1.0]])
    assert best_tree(pose(values, np.array([1e3, -5e-8])), 1) == 1
    problem = pose(values, np.array([1e3, -2e-7]))
    tree = best_tree(problem, 1)
    assert (tree.yes, tree.no) == (1, 0)
    twice = Split(tree.question, tree, 0)
    assert 1e3 - problem.penalised_gain(twice) == pytest.approx(2e-7, rel=1e-4)


@pytest.mark.parametrize(("least", "chosen"), [(2, [0, 1]), (3, [0, 1, 2]), (4, [])])
def test_both_leaves_have_at_least_the_least_count(least, chosen):
    gain = np.array([5.0, 5, -4, -4, -4, -4])
    for values in (np.arange(6.0)[:, None], -np.arange(6.0)[:, None]):
        tree = best_tree(pose(values, gain, least=least), 2)
        assert np.flatnonzero(treated(tree, values)).tolist() == chosen


def test_a_budget_just_below_zero_treats_nobody():
    assert best_tree(pose(np.arange(4.0)[:, None], np.ones(4), np.full(4, 0.1)), 2, -1e-16) == 0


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
        assert best_tree(pose(values, np.ones(400)), depth) == 1
        tree = best_tree(pose(values, values[:, 1] - 3.5), depth)
        assert tree == Split(tree.question, 0, 1)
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


@pytest.mark.parametrize("budget", [np.inf, 25.0])
@pytest.mark.parametrize("n_arms", [3, 4])
@pytest.mark.parametrize("depth", [0, 1, 2])
def test_no_tree_over_several_arms_gains_more(depth, n_arms, budget):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        values = rng.integers(3, size=(70, 2)).astype(float)
        gains, size = rng.normal(0.1, size=(70, n_arms - 1)), rng.uniform(0.5, 1.5, 70)
        sides = [values[:, 0] <= t for t in range(2)] + [values[:, 1] == k for k in range(3)]
        rules = every_rule(np.ones(70, dtype=bool), sides, depth, 5, n_arms)
        totals = np.column_stack([np.zeros(70), gains])[np.arange(70), rules].sum(axis=1)
        problem = pose(values, gains, size, 5, {1: 3})
        tree = best_tree(problem, depth, budget)
        assert problem.size_treated(tree) <= budget
        found = np.sum(problem.chances(tree)[:, 1:] * gains)
        assert found == pytest.approx(totals[(rules > 0) @ size <= budget].max())
