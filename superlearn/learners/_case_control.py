"""Classes that only the weights make rare, as in a case-control sample weighted to its population.

Under such weights, penalties and stopping rules take hundreds of cases for a few, and the highest
risks are judged by the few controls that reach them. So the classes are fitted in the sample's own
proportions, and the odds are corrected after the fit: sampling by the outcome multiplies everyone's
odds by one factor (Prentice and Pyke, 1979; the prior correction of King and Zeng, 2001).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from superlearn._types import Array
from superlearn.learners._held_out import HeldOut

# Weights that lower a class's odds by no more than this factor stand as given, as a survey's do.
_ORDINARY_ODDS_RATIO = 10


def weights_by_count(y: Array, weight: Array) -> Array:
    """Scale the weights so that each of the two classes weighs as much as it has rows."""
    label = y.astype(int)
    return weight * (np.bincount(label) / np.bincount(label, weight))[label]


def odds_to_correct(y: Array, weight: Array) -> float:
    """Give the weighted odds of y = 1 over its odds by count: 1, unless one class is too light."""
    label = y.astype(int)
    counts, totals = np.bincount(label), np.bincount(label, weight)
    light = int(totals.argmin())
    by_count, by_weight = counts[light] / counts[1 - light], totals[light] / totals[1 - light]
    if _ORDINARY_ODDS_RATIO * by_weight >= min(by_count, 1):
        return 1.0
    return float(totals[1] / totals[0] * counts[0] / counts[1])


def sampled_weights(y: Array, weight: Array, factor: float) -> Array:
    """Give weights under which the odds of y = 1 are divided by `factor`."""
    return weight / np.where(y, factor, 1)


def multiply_odds(chance: Array, factor: float) -> Array:
    """Give the probabilities whose odds are `factor` times those of `chance`."""
    chance = np.clip(chance, 0, 1, dtype=float)
    return factor * chance / (factor * chance + (1 - chance))


@dataclass(frozen=True)
class PriorCorrected:
    """A model of a probability, whose odds are multiplied by `factor`."""

    model: Any
    factor: float

    def predict(self, X: Array) -> Array:
        return self.corrected(self.model.predict(X))

    def corrected(self, chance: Array) -> Array:
        return multiply_odds(chance, self.factor)

    def held_out(self, plain: HeldOut) -> HeldOut:
        return HeldOut(
            self.corrected(plain.predictions), lambda *rows: self.corrected(plain.predict(*rows))
        )

    @property
    def coef(self) -> Array:
        return self.model.coef

    @property
    def intercept(self) -> float:
        return self.model.intercept + np.log(self.factor)
