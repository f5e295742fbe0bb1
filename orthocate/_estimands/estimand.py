"""All that fitting and inference know of an estimand. The notation is that of docs/method.md."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orthocate._estimands.arms import Arms
from orthocate._estimands.nuisance import Nuisance
from orthocate._estimands.score import Score
from orthocate._estimands.weights import NAMED, Weight
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding

# Predictions or nuisances, by name.
Values = dict[str, Array]
Range = tuple[float, float]
_UNBOUNDED = (-np.inf, np.inf)


@dataclass(frozen=True)
class Ranges:
    """The values that an outcome and its estimand can take. By default they are any.

    Attributes
    ----------
    outcome
        The least and the greatest outcome.
    is_difference
        Whether the estimand is the difference of two means, and not one mean.
    is_known
        Whether no outcome can lie beyond those, as for a risk or a survival time.
    two_values, is_probability
        Whether there are no outcomes between them, so that a mean is in effect a risk; and whether
        they are also 0 and 1, so that it has odds.
    clips_predictions
        Whether the final regression is clipped. Like R, the learners of an effect clip nothing.
    """

    outcome: Range = _UNBOUNDED
    is_difference: bool = False
    is_known: bool = False
    two_values: bool = False
    is_probability: bool = False
    clips_predictions: bool = False

    @property
    def possible(self) -> Range:
        """The values that the estimand can take if each mean is in the outcome's range."""
        low, high = self.outcome
        return (low - high, high - low) if self.is_difference else self.outcome

    @property
    def limits(self) -> Range:
        """What estimates and intervals are clipped to."""
        return self.possible if self.is_known else _UNBOUNDED


@dataclass(frozen=True)
class Estimand(ABC):
    """Some nuisances, and a score that is made of them. `weight` names the target population."""

    weight: Weight = NAMED["uniform"]

    @abstractmethod
    def nuisances(self, rows: Rows) -> list[Nuisance]:
        """Every prediction problem that must be solved to compute the score."""

    @abstractmethod
    def score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        """The score on which all inference rests."""

    def check(self, rows: Rows) -> list[Finding]:
        """Refuse rows that cannot identify the estimand, and say what is doubtful in the others."""
        return []

    def shareable_columns(self, rows: Rows) -> list[str]:
        """The names of the nuisances that may be taken from another learner's table."""
        return []

    def assemble(self, rows: Rows, predictions: Values, clip: float) -> Values:
        """Turn the models' predictions into the nuisances that the score reads."""
        return predictions

    def training_score(self, rows: Rows, nuisances: pd.DataFrame) -> Score:
        """The score that the final regression learns from."""
        return self.score(rows, nuisances)

    def weighs_rows(self, rows: Rows) -> bool:
        """Whether the final regression has unequal weights even without sample weights."""
        return self.weight != NAMED["uniform"]

    def has_intervals(self, rows: Rows) -> bool:
        """Whether standard errors may ignore the nuisances' errors, as orthogonality lets them."""
        return True

    def reached(self, rows: Rows, at: Array) -> bool:
        """Whether follow-up among the positions `at` is long enough to identify the estimand."""
        return True

    def ranges(self, rows: Rows) -> Ranges:
        return Ranges()

    def compared(self, rows: Rows, nuisances: pd.DataFrame) -> Arms:
        """The arms that the score compares. This is all that inference of a score sees of them."""
        return Arms.none(rows)
