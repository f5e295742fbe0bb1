"""Regression trees on bootstrap draws, whose node size counts draws and not distinct rows.

scikit-learn's public tree can do that only on repeated rows. Its private builder can on weighted
rows, in 60% of the time, so that is used wherever it proves to grow the same tree.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.tree import DecisionTreeRegressor

from superlearn._types import Array

Grower = Callable[[Array], Any]


def bootstrap_grower(X: Array, y: Array, max_features: int, node_size: int, rng: Any) -> Grower:
    """A function from each row's number of draws to a tree's nodes. `X` is single precision."""
    make = _on_weighted_rows if _builder_agrees() else _on_repeated_rows
    return make(X, y, max_features, node_size, rng)


def _on_repeated_rows(X: Array, y: Array, max_features: int, node_size: int, rng: Any) -> Grower:
    model = DecisionTreeRegressor(
        max_features=max_features, min_samples_split=node_size + 1, random_state=rng
    )

    def grow(draws: Array) -> Any:
        rows = np.repeat(np.arange(len(y)), draws)
        with config_context(skip_parameter_validation=True):
            return model.fit(X[rows], y[rows], check_input=False).tree_

    return grow


def _on_weighted_rows(X: Array, y: Array, max_features: int, node_size: int, rng: Any) -> Grower:
    from sklearn.tree._criterion import MSE
    from sklearn.tree._splitter import BestSplitter
    from sklearn.tree._tree import DepthFirstTreeBuilder

    # The arguments of an empty tree differ between versions, so a fitted one supplies them.
    kind, arguments, _ = DecisionTreeRegressor(random_state=0).fit(X[:1], y[:1]).tree_.__reduce__()
    splitter = BestSplitter(MSE(1, len(y)), max_features, 1, 0.0, rng, None)
    # The builder stops below twice its least leaf weight, which the splitter does not enforce.
    builder = DepthFirstTreeBuilder(splitter, 2, 1, (node_size + 1) / 2, 2**31 - 1, 0.0)
    column = np.ascontiguousarray(y[:, None], dtype=float)

    def grow(draws: Array) -> Any:
        tree = kind(*arguments)
        builder.build(tree, X, column, draws.astype(float))
        return tree

    return grow


@cache
def _builder_agrees() -> bool:
    rng = np.random.RandomState(0)
    X, y, draws = rng.rand(60, 3).astype(np.float32), rng.rand(60), rng.poisson(1, 60)

    def fitted(make: Callable[..., Grower]) -> Array:
        return make(X, y, 2, 5, np.random.RandomState(1))(draws).predict(X[draws > 0])

    try:
        return np.allclose(fitted(_on_weighted_rows), fitted(_on_repeated_rows))
    except (ImportError, TypeError, ValueError):
        return False
