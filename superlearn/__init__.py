"""R's SuperLearner for Python: a library of learners, stacked by cross-validation."""

from superlearn._ensemble import SuperLearnerClassifier, SuperLearnerRegressor
from superlearn._stack.library import expand_grid

__all__ = ["SuperLearnerClassifier", "SuperLearnerRegressor", "expand_grid"]
