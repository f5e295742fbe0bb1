"""Boosting in small steps. The regressor and the classifier share these parameters:

max_rounds : int
    The most rounds.
max_depth : int
    The depth of the trees. It grows by one beyond 10,000 rows, and again beyond 100,000.
learning_rate : float
    The factor by which each tree is shrunk. Beyond 2,500 rows it grows with the square root of
    their number, to at most four times this.
group_levels : bool
    Whether a split may part several of a categorical column's levels from the rest. If False it
    parts only one, which overfits less where the levels are many and matter little.
cv : int, splitter or array-like of shape (n_rows,)
    The folds that decide when to stop: a count, a splitter, or one label per row. In an ensemble
    the stack's folds replace them. Beyond 300,000 rows they are merged into three.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil

import numpy as np

from superlearn._docstrings import share_parameters
from superlearn._inputs.memory import as_count
from superlearn._inputs.settings import require_count
from superlearn._types import Folds, Seed
from superlearn.learners._base import Classifier, Problem, Regressor, SolvedModel
from superlearn.learners._held_out import HeldOut
from superlearn.learners._jumps import marks_jumps
from superlearn.learners._trees.boosted_splits import (
    BoostedSplits,
    Booster,
    Run,
    category_settings,
    fine_bins,
)

_DEEPER_BEYOND = (10_000, 100_000)
_FASTER_BEYOND = 2_500


@dataclass(repr=False, eq=False, kw_only=True)
class _PatientBoosting(Booster):
    max_rounds: int = 1500
    max_depth: int = 4
    learning_rate: float = 0.05
    group_levels: bool = True
    cv: Folds = 5
    random_state: Seed = None

    _cost = 3e-5

    def _check_settings(self, name: str) -> None:
        require_count("max_depth", self.max_depth, name)
        if not as_count(self.learning_rate) > 0:
            raise ValueError(f"learning_rate of {name} must be above 0.")

    def _depth(self, n_rows: int) -> int:
        return self.max_depth + int(np.searchsorted(_DEEPER_BEYOND, n_rows))

    def _bins(self, n_rows: int) -> int:
        # The search for splits takes as long as there are bins in all the nodes.
        return fine_bins(n_rows >> max(self.max_depth - 4, 0))

    @marks_jumps
    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        n_rows = len(problem.y)
        pace = np.clip(np.sqrt(n_rows / _FASTER_BEYOND), 1, 4)
        settings = category_settings(self.group_levels) | {
            "eta": min(pace * self.learning_rate, 1),
            "max_depth": self._depth(n_rows),
            "max_bin": self._bins(n_rows),
            "subsample": 0.7,
            "colsample_bynode": 0.4,
            "lambda": 1 if problem.binary else 3,
            "min_child_weight": 0.1,
            "seed": problem.seed,
        }
        splits = BoostedSplits(problem, with_all_rows=True)
        patience = ceil(1.5 / self.learning_rate)
        run = Run(settings, self.max_rounds, least_gain=2e-4, patience=patience)
        return splits.models(splits.boost(splits.start_stage(), run))


@share_parameters(__doc__)
class PatientBoostingRegressor(_PatientBoosting, Regressor):
    """Histogram xgboost in small steps, stopped by cross-validation.

    Each tree draws 70% of the rows, and each split 40% of the columns. A numeric column has from 32
    to 256 bins: one for every six rows, and half as many for each level of `max_depth` beyond four.
    A categorical one is split by its levels. A sharp jump of the outcome along a column gets a
    threshold of its own. Half of a prediction comes from the fold models' average, and half from a
    model of all rows with as many rounds.

    Parameters
    ----------
    {max_rounds, max_depth, learning_rate, group_levels, cv, random_state}

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    """


@share_parameters(__doc__)
class PatientBoostingClassifier(_PatientBoosting, Classifier):
    """Histogram xgboost on the logistic loss, in small steps, stopped by cross-validation.

    It is fitted as `PatientBoostingRegressor` is, but looks for no jumps.

    Parameters
    ----------
    {max_rounds, max_depth, learning_rate, group_levels, cv, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
