"""Standardising the columns and a continuous outcome."""

from dataclasses import dataclass

import numpy as np

from superlearn._inputs.design import standardisation
from superlearn._types import Array
from superlearn.learners._base import Problem


@dataclass(frozen=True)
class Scaling:
    """Even trees need it: their libraries work in single precision, with absolute thresholds."""

    x_mean: Array
    x_scale: Array
    y_mean: float = 0.0
    y_scale: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> "Scaling":
        columns = standardisation(problem.X, problem.weight)
        if problem.binary:
            return cls(*columns)
        (mean,), (scale,) = standardisation(problem.y[:, None], problem.weight)
        return cls(*columns, mean, scale if np.isfinite(scale) else 1.0)

    def scale_x(self, X: Array, dtype: type = np.float32) -> Array:
        scaled = X - self.x_mean
        scaled /= self.x_scale
        return np.ascontiguousarray(scaled, dtype=dtype)

    def scale_y(self, y: Array) -> Array:
        return (y - self.y_mean) / self.y_scale

    def unscale_y(self, scaled: Array) -> Array:
        return self.y_mean + self.y_scale * scaled
