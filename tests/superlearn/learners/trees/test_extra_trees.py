from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.tree import ExtraTreeRegressor

from superlearn.learners import ExtraTreesRegressor
from superlearn.learners._base import Problem
from superlearn.learners._trees.scaling import TreeScaling

SHRINKAGES = [0.3, 2, 8, 32, 128, 1024]


def problem(n_rows=150, signal=1.0, groups=None):
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(n_rows, 3))
    y = 5 + signal * np.sin(4 * X[:, 0]) + rng.normal(size=n_rows)
    return Problem(X, y, rng.uniform(1, 5, n_rows), groups, np.zeros(n_rows), False, seed=3)


def shrunk_prediction(model, X, shrinkage):
    """The root's mean, plus every shrunk step on the way to the leaf."""
    tree = model.tree_
    value, weight = tree.value.ravel(), tree.weighted_n_node_samples
    step = np.full(tree.node_count, value[0])
    for parent in np.flatnonzero(tree.children_left >= 0):
        for child in (tree.children_left[parent], tree.children_right[parent]):
            step[child] = (value[child] - value[parent]) / (1 + shrinkage / weight[child])
    return model.decision_path(X) @ step


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("signal", [0, 1, 30])
def test_the_forest_is_scikit_learns_trees_with_the_shrinkage_best_out_of_bag(signal, grouped):
    unit = np.arange(150) // (3 if grouped else 1)
    p = problem(signal=signal, groups=10 * unit if grouped else None)
    forest, held_out = ExtraTreesRegressor(n_estimators=5)._solve_and_validate(p)
    X, n_units = TreeScaling.of(p).scale_x(p.X), unit.max() + 1
    rng, tree_rng = np.random.default_rng(3), np.random.RandomState(3)
    models, outside = [], []
    for _ in range(5):
        bag = np.isin(unit, rng.choice(n_units, int(0.63 * n_units), replace=False))
        model = ExtraTreeRegressor(max_features=2, min_samples_split=10, random_state=tree_rng)
        y = (p.y - forest.scaling.y_mean) / forest.scaling.y_scale
        models.append(model.fit(X[bag], y[bag], p.weight[bag] / p.weight.mean()))
        outside.append(~bag)
    by_tree = np.array([[shrunk_prediction(m, X, s) for m in models] for s in SHRINKAGES])
    by_tree = forest.scaling.y_mean + forest.scaling.y_scale * by_tree
    count, mean = np.sum(outside, axis=0), np.average(p.y, weights=p.weight)
    assert (count == 0).any()
    out_of_bag = np.where(count, (by_tree * outside).sum(axis=1) / count.clip(1), mean)
    best = ((out_of_bag - p.y) ** 2 @ p.weight).argmin()
    assert_allclose(held_out.predictions, out_of_bag[best])
    assert_allclose(held_out.predict(p.X, None, unit), out_of_bag[best])
    assert_allclose(forest.predict(p.X), by_tree[best].mean(axis=0))
    assert_allclose(held_out.predict(p.X, None, np.full(150, -1)), forest.predict(p.X))


def test_with_many_rows_a_tree_gets_ten_thousand_and_every_row_is_still_held_out():
    p = problem(40_000)
    forest, held_out = ExtraTreesRegressor(n_estimators=2)._solve_and_validate(p)
    assert [tree.n_node_samples[0] for tree in forest.trees] == [10_000, 10_000]
    assert_allclose(held_out.predictions, held_out.predict(p.X, None, np.arange(40_000)))
    assert 0.98 < np.mean((held_out.predictions - p.y) ** 2) < 1.1


@pytest.mark.parametrize(("groups", "rows_in_bag"), [([4] * 10, 6), ([4] * 5 + [9] * 5, 5)])
def test_a_bag_has_whole_groups_unless_there_is_only_one(groups, rows_in_bag):
    p = replace(problem(10), groups=np.array(groups))
    forest, _ = ExtraTreesRegressor()._solve_and_validate(p)
    assert [tree.n_node_samples[0] for tree in forest.trees] == [rows_in_bag] * 40


def test_one_tree_is_allowed_and_a_share_above_one_means_every_column():
    p = problem()
    every, more = (
        ExtraTreesRegressor(n_estimators=1, max_features=f, random_state=0) for f in (1, 2)
    )
    assert_allclose(more.fit(p.X, p.y).predict(p.X), every.fit(p.X, p.y).predict(p.X))
    for parameters in ({"n_estimators": 0}, {"max_features": 0}):
        with pytest.raises(ValueError, match="at least 1, and max_features above 0"):
            ExtraTreesRegressor(**parameters).fit(p.X, p.y)
