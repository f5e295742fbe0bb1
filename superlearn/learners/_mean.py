"""The weighted mean."""

import numpy as np
from sklearn.utils import Tags

from superlearn.learners._base import Classifier, Constant, Learner, Problem, Regressor


class _Mean(Learner):
    _coding = "codes"
    _cost = 1e-9

    def _solve(self, problem: Problem) -> Constant:
        return Constant(np.average(problem.y, weights=problem.weight))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        (tags.classifier_tags or tags.regressor_tags).poor_score = True
        return tags


class MeanRegressor(_Mean, Regressor):
    """Predicts the weighted mean of the outcome: R's `SL.mean`.

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    """


class MeanClassifier(_Mean, Classifier):
    """Predicts the weighted share of each class: R's `SL.mean`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
