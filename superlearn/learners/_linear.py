"""What the linear learners share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit

from superlearn._types import Array
from superlearn.learners._base import Learner

if TYPE_CHECKING:
    from tabmat import MatrixBase

# tabmat's matrices take little room for dummies. It is slow to import, and only large fits need it.
Matrix: TypeAlias = "Array | MatrixBase"


@dataclass(frozen=True)
class LinearModel:
    """A linear predictor, which for a `binary` outcome is the log odds."""

    intercept: float
    coef: Array
    binary: bool

    def predict(self, X: Array) -> Array:
        linear = X @ self.coef + self.intercept
        return expit(linear) if self.binary else linear


class LinearLearner(Learner):
    """A learner whose models have an intercept, and a slope for each term."""

    @property
    def coef_(self) -> pd.Series | pd.DataFrame:
        """Coefficients by term; beyond two classes, a column per class against the rest."""
        coef = np.transpose(self._per_class("coef", np.zeros(len(self._design.names))))
        if coef.ndim == 1:
            return pd.Series(coef, index=self._design.names)
        return pd.DataFrame(coef, index=self._design.names, columns=self.classes_)

    @property
    def intercept_(self) -> float | list[float]:
        """The intercept; NaN if the outcome was constant."""
        return self._per_class("intercept")


def logistic_loss(y: Array, linear: Array) -> Array:
    """Give each row's log(1 + exp η) − y η, several times quicker than by `np.logaddexp`."""
    return np.maximum(linear, 0) + np.log1p(np.exp(-np.abs(linear))) - y * linear


def logistic_deviance(y: Array, linear: Array, weight: Array) -> float:
    """Give twice the weighted sum of the logistic loss."""
    return float(2 * weight @ logistic_loss(y, linear))
