"""Further learners that go by name alone, put together from scikit-learn's parts."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, TransformerMixin
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer, StandardScaler
from sklearn.svm import SVC, SVR

from superlearn._types import Array
from superlearn.learners._glm import GLMClassifier, GLMRegressor

NAMES = ("glm_interaction", "gam", "knn", "svm", "nnet")


def make(n, c): ...
