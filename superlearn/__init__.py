"""R's SuperLearner for Python: a library of learners, stacked by cross-validation."""

from superlearn import _legacy, exceptions, learners, plots, screeners
from superlearn._cross_validate import CrossValidation, cross_validate
from superlearn._ensemble import SuperLearnerClassifier, SuperLearnerRegressor
from superlearn._stack.library import expand_grid
from superlearn._storage.files import load, save

__all__ = [
    "CrossValidation",
    "SuperLearnerClassifier",
    "SuperLearnerRegressor",
    "cross_validate",
    "exceptions",
    "expand_grid",
    "learners",
    "load",
    "plots",
    "save",
    "screeners",
]

_legacy.install()
