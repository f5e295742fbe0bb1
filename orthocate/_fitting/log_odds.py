"""Predictions on the log odds scale, on which a regression cannot leave the outcome's range."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from orthocate._estimands.estimand import Range
from orthocate._fitting.record import Model
from orthocate._types import Array
from superlearn.toolkit import Table

# Chances are kept this share of their mean's distance away from 0 and from 1.
_EDGE = 0.01


def log_odds(chances: Array, mean: float) -> Array:
    """Finite log odds of predicted chances, which may be 0, 1 or beyond."""
    mean = np.clip(mean, 1e-6, 1 - 1e-6)
    return logit(chances.clip(_EDGE * mean, 1 - _EDGE * (1 - mean)))


@dataclass(frozen=True)
class OfLogOdds:
    """A model of the log odds of an outcome's place within `bounds`."""

    model: Model
    bounds: Range = (0.0, 1.0)

    def predict(self, modifiers: Table) -> Array:
        low, high = self.bounds
        return low + (high - low) * expit(self.model.predict(modifiers))
