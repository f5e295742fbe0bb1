"""What the two forests share."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from superlearn._types import Array
from superlearn.learners._scaling import Scaling

# The `tree_` of a fitted scikit-learn tree, whose class has no public name.
Tree: TypeAlias = Any


@dataclass(frozen=True)
class Forest:
    """An average of scikit-learn trees."""

    scaling: Scaling
    trees: list[Tree]

    def predict(self, X: Array) -> Array:
        scaled = self.scaling.scale_x(X)
        total = np.zeros(len(X))
        for tree in self.trees:
            total += tree.value[:, 0, 0][tree.apply(scaled)]
        return self.scaling.unscale_y(total / len(self.trees))
