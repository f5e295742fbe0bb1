"""The model of a learner that is fitted anew on each training split."""

from dataclasses import dataclass

import numpy as np

from superlearn._types import Array
from superlearn.learners._base import SolvedModel


@dataclass(frozen=True)
class SplitModels:
    """A model for each training split. They predict by their average."""

    models: list[SolvedModel]

    def predict(self, X: Array) -> Array:
        return np.mean([model.predict(X) for model in self.models], axis=0)

    def predict_held_out(self, X: Array, fold: Array, unit: Array) -> Array:
        predictions = np.empty(len(X))
        for number in np.unique(fold):
            model = self if number < 0 else self.models[number]
            predictions[fold == number] = model.predict(X[fold == number])
        return predictions
