"""Classes that only the weights make rare, as in a case-control sample weighted to its population.

Penalties and stopping rules count weight as rows, so they would take hundreds of such cases for a
fraction of one. The class is therefore weighted up for the fit, and the odds are corrected after it
(the prior correction of King and Zeng, 2001).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from superlearn._types import Array
from superlearn.learners._held_out import HeldOut

# Up to this factor the weights stand as given: the correction is exact only for a correct model.
_ORDINARY_ODDS_RATIO = 10


def weights_by_count(y: Array, weight: Array) -> Array:
    """Scale the weights so that each of the two classes weighs as much as it has rows."""
    label = y.astype(int)
    return weight * (np.bincount(label) / np.bincount(label, weight))[label]


def odds_to_correct(y: Array, weight: Array) -> float:
    """Give the weighted odds of y = 1 over those to fit with: 1, unless one class is too light."""
    label = y.astype(int)
    counts, totals = np.bincount(label), np.bincount(label, weight)
    light = int(totals.argmin())
    by_count, by_weight = counts[light] / counts[1 - light], totals[light] / totals[1 - light]
    ratio = float(min(_ORDINARY_ODDS_RATIO * by_weight / min(by_count, 1), 1))
    return ratio if light else 1 / ratio


@dataclass(frozen=True)
class PriorCorrected:
    """A model of a probability, whose odds are multiplied by `factor`."""

    model: Any
    factor: float

    def predict(self, X: Array) -> Array:
        return self.corrected(self.model.predict(X))

    def corrected(self, chance: Array) -> Array:
        chance = np.clip(chance, 0, 1, dtype=float)
        return self.factor * chance / (self.factor * chance + (1 - chance))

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
