"""Regression trees on bootstrap draws, whose node size counts draws and not distinct rows.

scikit-learn's public tree can do that only on repeated rows. Its private builder can on weighted
rows, which saves about a third of a whole fit of the "paper" library on a few hundred rows. So the
builder is used if it passes a check against the public tree. The two can differ where splits are
equally good, because rounding breaks the tie.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import RandomState
from sklearn import config_context
from sklearn.tree import DecisionTreeRegressor

from superlearn._types import Array
from superlearn.learners._trees.forest import Tree

# From the number of times that each row was drawn to a tree.
Grower = Callable[[Array], Tree]
_UNLIMITED_DEPTH = 2**31 - 1


def bootstrap_grower(X: Array, y: Array, mtry: int, node_size: int, rng: RandomState) -> Grower:
    """Give a function that grows trees on draws of these rows. `X` is single precision.

    Each split chooses from `mtry` columns. A node of `node_size` draws or fewer is not split.
    """
    make = _on_weighted_rows if _builder_agrees() else _on_repeated_rows
    return make(X, y, mtry, node_size, rng)


def _on_repeated_rows(X: Array, y: Array, mtry: int, node_size: int, rng: RandomState) -> Grower:
    """Grow scikit-learn's public tree, with each row repeated as often as it was drawn."""
    model = DecisionTreeRegressor(
        max_features=mtry, min_samples_split=node_size + 1, random_state=rng
    )

    def grow(draws: Array) -> Tree:
        rows = np.repeat(np.arange(len(y)), draws)
        with config_context(skip_parameter_validation=True):
            return model.fit(X[rows], y[rows], check_input=False).tree_

    return grow


def _on_weighted_rows(X: Array, y: Array, mtry: int, node_size: int, rng: RandomState) -> Grower:
    """Call scikit-learn's private builder, with each row's number of draws as its weight."""
    from sklearn.tree._criterion import MSE
    from sklearn.tree._splitter import BestSplitter
    from sklearn.tree._tree import DepthFirstTreeBuilder

    # The arguments of an empty tree differ between versions, so a fitted one supplies them.
    kind, arguments, _ = DecisionTreeRegressor(random_state=0).fit(X[:1], y[:1]).tree_.__reduce__()
    splitter = BestSplitter(MSE(1, len(y)), mtry, 1, 0.0, rng, None)
    # The builder splits no node that weighs under twice its least leaf weight. The splitter, whose
    # own least leaf weight is 0, still allows lighter leaves, as ranger does.
    least_leaf_weight = (node_size + 1) / 2
    builder = DepthFirstTreeBuilder(splitter, 2, 1, least_leaf_weight, _UNLIMITED_DEPTH, 0.0)
    column = np.ascontiguousarray(y[:, None], dtype=float)

    def grow(draws: Array) -> Tree:
        tree = kind(*arguments)
        builder.build(tree, X, column, draws.astype(float))
        return tree

    return grow


@cache
def _builder_agrees() -> bool:
    """Say whether the installed private builder grows the public tree, on a small example."""
    rng = RandomState(0)
    X, y, draws = rng.rand(60, 3).astype(np.float32), rng.rand(60), rng.poisson(1, 60)

    def fitted(make: Callable[..., Grower]) -> Array:
        return make(X, y, mtry=2, node_size=5, rng=RandomState(1))(draws).predict(X[draws > 0])

    try:
        return np.allclose(fitted(_on_weighted_rows), fitted(_on_repeated_rows))
    except (ImportError, TypeError, ValueError):
        return False
