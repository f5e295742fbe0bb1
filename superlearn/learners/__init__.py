"""The built-in learners. Each is an ordinary estimator that takes text columns and missing values.

Beyond two classes, a classifier fits each class against the rest and rescales the probabilities.
"""

from superlearn.learners._glm.log_linear import GammaRegressor, PoissonRegressor, TweedieRegressor
from superlearn.learners._glm.unpenalised import GLMClassifier, GLMRegressor
from superlearn.learners._kernel.learner import KernelClassifier, KernelRegressor
from superlearn.learners._lasso.fast import (
    HingeLassoClassifier,
    HingeLassoRegressor,
    LassoClassifier,
    LassoRegressor,
)
from superlearn.learners._lasso.glmnet import GlmnetClassifier, GlmnetRegressor
from superlearn.learners._mean import MeanClassifier, MeanRegressor
from superlearn.learners._splines.learner import AdaptiveSplinesClassifier, AdaptiveSplinesRegressor
from superlearn.learners._trees.boosting import BoostingClassifier, BoostingRegressor
from superlearn.learners._trees.extra_trees import ExtraTreesClassifier, ExtraTreesRegressor
from superlearn.learners._trees.patient import PatientBoostingClassifier, PatientBoostingRegressor
from superlearn.learners._trees.ranger import RangerClassifier, RangerRegressor
from superlearn.learners._trees.xgboost import XGBoostClassifier, XGBoostRegressor

__all__ = [
    "AdaptiveSplinesClassifier",
    "AdaptiveSplinesRegressor",
    "BoostingClassifier",
    "BoostingRegressor",
    "ExtraTreesClassifier",
    "ExtraTreesRegressor",
    "GLMClassifier",
    "GLMRegressor",
    "GammaRegressor",
    "GlmnetClassifier",
    "GlmnetRegressor",
    "HingeLassoClassifier",
    "HingeLassoRegressor",
    "KernelClassifier",
    "KernelRegressor",
    "LassoClassifier",
    "LassoRegressor",
    "MeanClassifier",
    "MeanRegressor",
    "PatientBoostingClassifier",
    "PatientBoostingRegressor",
    "PoissonRegressor",
    "RangerClassifier",
    "RangerRegressor",
    "TweedieRegressor",
    "XGBoostClassifier",
    "XGBoostRegressor",
]
