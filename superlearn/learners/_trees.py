"""What the forests share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn import config_context

from superlearn._inputs.design import standardisation
from superlearn._types import Array
from superlearn.learners._base import Problem


@dataclass
class Forest:
    """An average of scikit-learn trees.

    Those trees work in single precision with absolute thresholds, so data are standardised.
    """

    x_mean: Array
    x_scale: Array
    y_mean: float
    y_scale: float
    trees: list[Any] = field(default_factory=list)

    @classmethod
    def empty(cls, problem: Problem) -> "Forest":
        if problem.binary:
            return cls(*standardisation(problem.X, problem.weight), 0.0, 1.0)
        y_mean, y_scale = standardisation(problem.y[:, None], problem.weight)
        y_scale = np.where(np.isfinite(y_scale), y_scale, 1.0)
        return cls(*standardisation(problem.X, problem.weight), y_mean[0], y_scale[0])

    def scale_x(self, X: Array) -> Array:
        scaled = X - self.x_mean
        scaled /= self.x_scale
        return np.ascontiguousarray(scaled, dtype=np.float32)

    def scale_y(self, y: Array) -> Array:
        return (y - self.y_mean) / self.y_scale

    def grow(self, grower: Any, X: Array, y: Array, weight: Array | None = None) -> Any:
        """Add a tree fitted to scaled data. Only its nodes are kept."""
        with config_context(skip_parameter_validation=True):
            self.trees.append(grower.fit(X, y, weight, check_input=False).tree_)
        return self.trees[-1]

    def predict(self, X: Array) -> Array:
        scaled = self.scale_x(X)
        total = np.zeros(len(X))
        for tree in self.trees:
            total += leaf_values(tree, scaled)
        return self.y_mean + self.y_scale * total / len(self.trees)


def leaf_values(tree: Any, X: Array) -> Array:
    return tree.value[:, 0, 0][tree.apply(X)]
