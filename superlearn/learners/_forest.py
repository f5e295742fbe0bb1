"""What the two forests share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn import config_context

from superlearn._types import Array
from superlearn.learners._scaling import Scaling


@dataclass(frozen=True)
class Forest:
    """An average of scikit-learn trees."""

    scaling: Scaling
    trees: list[Any] = field(default_factory=list)

    def grow(self, grower: Any, X: Array, y: Array, weight: Array | None = None) -> None:
        """Add a tree fitted to scaled data. Only its nodes are kept."""
        with config_context(skip_parameter_validation=True):
            self.trees.append(grower.fit(X, y, weight, check_input=False).tree_)

    def predict(self, X: Array) -> Array:
        scaled = self.scaling.scale_x(X)
        total = np.zeros(len(X))
        for tree in self.trees:
            total += tree.value[:, 0, 0][tree.apply(scaled)]
        return self.scaling.unscale_y(total / len(self.trees))
