import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.tree import DecisionTreeRegressor

from superlearn.learners import RangerClassifier, RangerRegressor
from superlearn.learners._base import Problem
from superlearn.learners._trees import bootstrap_trees
from tests.helpers import normal

X = normal(200, 5)
y = 4 + 2 * X[:, 0] + normal(200, seed=1)
weight = np.linspace(1, 5, 200)


@pytest.mark.parametrize("private_builder", [True, False])
@pytest.mark.parametrize(
    ("binary", "parameters", "mtry", "node_size"),
    [
        (True, {}, 2, 1),
        (True, {"max_features": 1, "min_node_size": 4}, 1, 4),
        (False, {"max_features": 9, "min_node_size": 60}, 5, 60),
    ],
)
def test_the_forest_averages_scikit_learns_trees_on_weighted_draws(
    binary, parameters, mtry, node_size, private_builder, monkeypatch
):
    monkeypatch.setattr(bootstrap_trees, "_builder_agrees", lambda: private_builder)
    outcome = 1.0 * (y > 4) if binary else y
    problem = Problem(X, outcome, weight, None, np.zeros(200), binary, seed=3)
    forest = RangerRegressor(n_estimators=3, **parameters)._solve(problem)
    rng, predictions = np.random.RandomState(3), []
    for _ in range(3):
        rows = np.repeat(np.arange(200), rng.multinomial(200, weight / weight.sum()))
        tree = DecisionTreeRegressor(
            max_features=mtry, min_samples_split=node_size + 1, random_state=rng
        )
        predictions.append(tree.fit(X[rows], outcome[rows]).predict(X))
    assert_allclose(forest.predict(X), np.mean(predictions, axis=0))


def test_by_default_a_node_of_six_draws_is_split_and_one_of_five_is_not():
    (forest,) = RangerRegressor(n_estimators=10, random_state=0).fit(X, y)._models
    draws = np.concatenate([t.weighted_n_node_samples[t.children_left >= 0] for t in forest.trees])
    assert draws.min() == 6
    assert RangerRegressor().n_estimators == 500


def test_the_importances_are_shares_of_the_decrease_in_squared_error():
    model = RangerRegressor(n_estimators=4, random_state=0).fit(X, y)
    decrease = np.zeros(5)
    for tree in model._models[0].trees:
        error, split = tree.impurity * tree.weighted_n_node_samples, tree.children_left >= 0
        gain = error - error[tree.children_left] - error[tree.children_right]
        decrease += np.bincount(tree.feature[split], gain[split], minlength=5)
    assert_allclose(model.feature_importances_, decrease / decrease.sum())
    unsplit = RangerClassifier(n_estimators=1, min_node_size=200).fit(X, y > 4)
    assert_allclose(unsplit.feature_importances_, 0)


@pytest.mark.parametrize("name", ["n_estimators", "max_features", "min_node_size"])
def test_a_count_of_zero_is_refused(name):
    with pytest.raises(ValueError, match="must be at least 1"):
        RangerRegressor(**{name: 0}).fit(X, y)


def test_the_private_builder_is_dropped_if_it_fails_or_grows_another_tree(monkeypatch):
    def stops_later(X, y, mtry, node_size, rng):
        return bootstrap_trees._on_repeated_rows(X, y, mtry, node_size - 1, rng)

    def takes_other_arguments():
        pass

    check = bootstrap_trees._builder_agrees.__wrapped__
    assert check()
    for builder in (stops_later, takes_other_arguments):
        monkeypatch.setattr(bootstrap_trees, "_on_weighted_rows", builder)
        assert not check()
