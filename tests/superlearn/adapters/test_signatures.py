"""From Python 3.14 an annotation may name what is imported only for a type checker."""

import sys
from typing import TYPE_CHECKING

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from superlearn import SuperLearnerRegressor
from tests import helpers

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

X, y = helpers.regression(60)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
@pytest.mark.parametrize(
    ("piped", "weight"), [(False, None), (False, np.arange(60.0)), (True, None)]
)
def test_an_estimator_with_deferred_annotations_is_fitted(piped, weight):
    class Annotated(RegressorMixin, BaseEstimator):
        def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike = None):
            self.mean_ = np.average(y, weights=sample_weight)
            return self

        def predict(self, X: ArrayLike):
            return np.full(len(X), self.mean_)

    learner = make_pipeline(StandardScaler(), Annotated()) if piped else Annotated()
    model = SuperLearnerRegressor([learner, "glm"], cv=2).fit(X, y, weight)
    assert_allclose(np.asarray(model.predict_library(X))[:, 0], np.average(y, weights=weight))
