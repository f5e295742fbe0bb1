"""Regression trees with random cuts.

On a thousand rows, a fifth of the time of scikit-learn's public tree goes on checks. Its private
builder has none, so that is used wherever it proves to grow the same tree.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.tree import ExtraTreeRegressor

from superlearn._types import Array

Grower = Callable[[Array, Array, Array], Any]


def random_grower(n_columns: int, max_features: int, least_split: int, rng: Any) -> Grower:
    """A function from single-precision rows, their outcomes and their weights to a tree's nodes."""
    make = _by_builder if _builder_agrees() else _by_estimator
    return make(n_columns, max_features, least_split, rng)


def _by_estimator(n_columns: int, max_features: int, least_split: int, rng: Any) -> Grower:
    model = ExtraTreeRegressor(
        max_features=max_features, min_samples_split=least_split, random_state=rng
    )

    def grow(X: Array, y: Array, weight: Array) -> Any:
        with config_context(skip_parameter_validation=True):
            return model.fit(X, y, weight, check_input=False).tree_

    return grow


def _by_builder(n_columns: int, max_features: int, least_split: int, rng: Any) -> Grower:
    from sklearn.tree._criterion import MSE
    from sklearn.tree._splitter import RandomSplitter
    from sklearn.tree._tree import DepthFirstTreeBuilder

    # The arguments of an empty tree differ between versions, so a fitted one supplies them.
    fitted = ExtraTreeRegressor(random_state=0).fit(np.zeros((1, n_columns)), [0])
    kind, arguments, _ = fitted.tree_.__reduce__()

    def grow(X: Array, y: Array, weight: Array) -> Any:
        tree = kind(*arguments)
        splitter = RandomSplitter(MSE(1, len(y)), max_features, 1, 0.0, rng, None)
        builder = DepthFirstTreeBuilder(splitter, least_split, 1, 0.0, 2**31 - 1, 0.0)
        builder.build(tree, X, y[:, None], weight)
        return tree

    return grow


@cache
def _builder_agrees() -> bool:
    rng = np.random.RandomState(0)
    X, y, weight = rng.rand(60, 3).astype(np.float32), rng.rand(60), rng.rand(60)

    def fitted(make: Callable[..., Grower]) -> Array:
        return make(3, 2, 5, np.random.RandomState(1))(X, y, weight).predict(X)

    try:
        return np.array_equal(fitted(_by_builder), fitted(_by_estimator))
    except (ImportError, TypeError, ValueError):
        return False
