"""Histogram boosting, with every training split boosted in step and stopped together.

The regressor and the classifier share these parameters:

max_rounds : int
    The most rounds in each run of stumps or of deeper trees.
max_depth : int
    The depth of the deeper trees. By default 3 up to 2,000 rows, 4 up to 50,000, and then 5.
learning_rate : float
    The factor by which each deeper tree is shrunk. Stumps take 1.5 times this, but at most 1.
cv : int, splitter or array-like of shape (n_rows,)
    The folds that decide when to stop: a count, a splitter, or one label per row. In an ensemble
    the stack's folds replace them. Beyond 300,000 rows they are merged into three.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from superlearn._docstrings import share_parameters
from superlearn._types import Folds, Seed
from superlearn.learners._base import Classifier, Problem, Regressor, SolvedModel
from superlearn.learners._held_out import HeldOut
from superlearn.learners._jumps import marks_jumps
from superlearn.learners._trees.boosted_splits import (
    BoostedSplits,
    Booster,
    Run,
    Stage,
    category_settings,
    fine_bins,
)

_FEW_ROWS = 2_000
_MEDIUM_ROWS = 50_000
_MOST_STUMPS = 40
_MOST_FASTER_STUMPS = 16
_STRONG_SIGNAL = 0.15  # the least share of the risk that stumps remove from a strong signal
_QUIET_OUTCOME = 0.4  # and from an outcome with little noise


def _faster(run: Run, most_rounds: int) -> Run:
    """Double the learning rate and stop sooner, which suits a strong signal in few rows."""
    settings = run.settings | {"eta": min(2 * run.settings["eta"], 1)}
    return Run(settings, min(run.rounds, most_rounds), run.least_gain, patience=4)


def _stumps_then_trees(splits: BoostedSplits, stumps: Run, trees: Run, finer: Run) -> Stage:
    """Boost stumps, and then deeper trees, either after the stumps or in their place.

    Stumps go first because, on a weak signal, the lower splits of a deeper tree fit only noise. But
    strong main effects are what leads a tree to an interaction, and stumps remove them. So on a
    strong signal the deeper trees are also tried alone: `finer` ones, if the noise is slight.
    """
    few_rows = len(splits.y) <= _FEW_ROWS
    start = splits.start_stage()
    strong_below = (1 - _STRONG_SIGNAL) * start.risk
    with_stumps = splits.boost(start, stumps, stop_below=strong_below if few_rows else 0)
    if with_stumps.risk < strong_below:
        if few_rows:
            with_stumps = splits.boost(with_stumps, _faster(stumps, _MOST_FASTER_STUMPS))
        alone = finer if with_stumps.risk < (1 - _QUIET_OUTCOME) * start.risk else trees
        trees_alone = splits.boost(start, _faster(alone, alone.rounds) if few_rows else alone)
        if trees_alone.risk < with_stumps.risk:
            return trees_alone
    return splits.boost(with_stumps, trees)


@dataclass(repr=False, eq=False, kw_only=True)
class _Boosting(Booster):
    max_rounds: int = 300
    max_depth: int | None = None
    learning_rate: float = 0.2
    cv: Folds = 5
    random_state: Seed = None

    _cost = 5e-6

    @marks_jumps
    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        stumps, trees = self._runs(problem)
        splits = BoostedSplits(problem)
        return splits.models(_stumps_then_trees(splits, stumps, trees, self._finer(trees, problem)))

    def _finer(self, trees: Run, problem: Problem) -> Run:
        """Give the run for an outcome with little noise, which bears smaller leaves and bins."""
        settings = trees.settings | category_settings(group_levels=True)
        settings |= {
            "max_depth": settings["max_depth"] + (self.max_depth is None),
            "min_child_weight": settings["min_child_weight"] / 5,
            "lambda": settings["lambda"] / 4,
            "max_bin": fine_bins(len(problem.y)),
            "colsample_bylevel": 0.5,
            "seed": problem.seed,
        }
        return replace(trees, settings=settings)

    def _runs(self, problem: Problem) -> tuple[Run, Run]:
        """Give the runs of stumps and of deeper trees that suit a problem of this size."""
        n_rows, n_columns = problem.X.shape
        size = int(np.searchsorted([_FEW_ROWS, _MEDIUM_ROWS], n_rows))
        depth = (3, 4, 5)[size] if self.max_depth is None else self.max_depth
        total_hessian = n_rows * problem.y.var() if problem.binary else n_rows
        settings = category_settings(group_levels=False) | {
            "min_child_weight": 1 if problem.binary else 10,
            "lambda": np.clip(total_hessian / 300, 20, 1000),  # small leaves are mostly noise
            "max_bin": (32, 64, 128)[size],
        }
        stump_settings = settings | {"max_depth": 1, "eta": min(1.5 * self.learning_rate, 1)}
        tree_settings = settings | {"max_depth": depth, "eta": self.learning_rate}
        if n_rows <= _FEW_ROWS:  # the search for splits then takes longer than the passes over rows
            share = np.clip(10 / n_columns, 0.5, 1)
            tree_settings |= {"colsample_bylevel": share, "seed": problem.seed}
        gain = np.clip(5 / n_rows, 1e-4, 5e-4)  # with more rows, a smaller gain is beyond chance
        stumps = Run(stump_settings, min(self.max_rounds, _MOST_STUMPS), least_gain=2 * gain)
        return stumps, Run(tree_settings, self.max_rounds, least_gain=gain)


@share_parameters(__doc__)
class BoostingRegressor(_Boosting, Regressor):
    """Histogram xgboost, stopped by cross-validation; it predicts by the fold models' average.

    Stumps come first; deeper trees follow them, or replace them where that validates better. A
    column has 32 bins up to 2,000 rows, 64 up to 50,000, and then 128. Up to 2,000 rows, a strong
    signal doubles the learning rate, and each level of a tree draws half of the columns, but at
    least ten. A sharp jump of the outcome along a column gets a threshold of its own.

    A split parts one level of a categorical column from the rest. But where stumps remove over 40%
    of the risk, the trees that may replace them part several levels. They are also a level
    deeper, and have smaller leaves and a bin for every six rows, up to 256.

    Parameters
    ----------
    {max_rounds, max_depth, learning_rate, cv, random_state}

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    """


@share_parameters(__doc__)
class BoostingClassifier(_Boosting, Classifier):
    """Histogram xgboost on the logistic loss, stopped by cross-validation.

    It is fitted as `BoostingRegressor` is, but looks for no jumps.

    Parameters
    ----------
    {max_rounds, max_depth, learning_rate, cv, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
