"""Histogram boosting, with every training split boosted in step and stopped together.

A margin is a prediction on xgboost's scale: the logit of a probability, or a standardised outcome.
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

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xgboost
from scipy.special import expit, logit

from superlearn._docstrings import share_parameters
from superlearn._types import Array, Folds, Seed
from superlearn.learners._base import Classifier, Problem, Regressor, SelfValidating, SolvedModel
from superlearn.learners._held_out import HeldOut, by_fold
from superlearn.learners._jumps import marks_jumps
from superlearn.learners._linear import logistic_deviance
from superlearn.learners._scaling import Scaling
from superlearn.learners._trees.outputs import split_outputs
from superlearn.learners._trees.scaling import TreeScaling

_FEW_ROWS = 2_000
_MEDIUM_ROWS = 50_000
_MANY_ROWS = 300_000
_SPLITS_OF_MANY_ROWS = 3
_ROWS_WORTH_SPLITTING = 10_000  # for fewer, asking every split costs less than parting them
_MOST_STUMPS = 40
_MOST_FASTER_STUMPS = 16
_STRONG_SIGNAL = 0.15  # the least share of the risk that stumps remove from a strong signal


@dataclass(frozen=True)
class _FoldAverage:
    """The training splits' models, which predict by the average of their margins.

    Each booster is one run of rounds, with an output per split. `start` is the splits' average
    margin before any round.
    """

    scaling: Scaling
    boosters: list[xgboost.Booster]
    start: float
    binary: bool

    def from_margin(self, margin: Array) -> Array:
        return expit(margin) if self.binary else self.scaling.unscale_y(margin)

    def predict(self, X: Array) -> Array:
        scaled = self.scaling.scale_x(X)
        margin = np.full(len(X), self.start)
        for booster in self.boosters:
            margin += booster.inplace_predict(scaled).reshape(len(X), -1).mean(axis=1)
        return self.from_margin(margin)


@dataclass(frozen=True)
class _FoldModels:
    """The same models apart. `starts` has each one's margin before any round."""

    average: _FoldAverage
    starts: Array

    @cached_property
    def _by_split(self) -> list[list[xgboost.Booster]]:
        return [split_outputs(booster, len(self.starts)) for booster in self.average.boosters]

    def predict(self, X: Array, fold: Array, unit: Array) -> Array:
        """Predict each row by the split that left out its fold; fold −1 by the average."""
        scaled = self.average.scaling.scale_x(X)
        margins = np.tile(self.starts.astype(float), (len(X), 1))
        split = np.where(fold < 0, -1, fold % len(self.starts))  # many rows' folds were merged
        if len(X) <= _ROWS_WORTH_SPLITTING:
            for booster in self.average.boosters:
                margins += booster.inplace_predict(scaled).reshape(margins.shape)
        else:
            for own, boosters in enumerate(zip(*self._by_split, strict=True)):
                rows = np.flatnonzero((split == own) | (split < 0))
                for booster in boosters if len(rows) else ():
                    margins[rows, own] += booster.inplace_predict(scaled[rows])
        columns = np.column_stack([margins, margins.mean(axis=1)])
        return self.average.from_margin(by_fold(columns, split))


@dataclass(frozen=True)
class _Stage:
    """The boosters so far, their margins (rows by splits), and the held-out risk."""

    boosters: list[xgboost.Booster]
    margin: Array
    risk: float


@dataclass(frozen=True)
class _Run:
    """A run of boosting: xgboost's settings, and the rule for early stopping.

    It ends after `rounds`, or once `patience` rounds in a row fail to cut the best held-out risk by
    the share `least_gain`.
    """

    settings: dict[str, Any]
    rounds: int
    least_gain: float
    patience: int = 6

    def faster(self, most_rounds: int) -> _Run:
        """Double the learning rate and stop sooner, which suits a strong signal in few rows."""
        settings = self.settings | {"eta": min(2 * self.settings["eta"], 1)}
        return _Run(settings, min(self.rounds, most_rounds), self.least_gain, patience=4)


class _BoostedSplits:
    """All the training splits as the outputs of one booster, so that they share the binned rows.

    A row has weight zero, and so no gradient, in the split that holds it out.
    """

    def __init__(self, problem: Problem, scaling: Scaling, bins: int) -> None:
        self.binary = problem.binary
        self.y = scaling.scale_y(problem.y).astype(np.float32)
        self.weight = (problem.weight / problem.weight.mean()).astype(np.float32)
        self.data = xgboost.QuantileDMatrix(scaling.scale_x(problem.X), max_bin=bins, nthread=1)
        fold = np.unique(problem.folds, return_inverse=True)[1]
        if len(fold) > _MANY_ROWS:  # every split still has rows enough, and leaves out whole folds
            fold %= _SPLITS_OF_MANY_ROWS
        n_splits = fold.max() + 1
        self.split_weight = (fold[:, None] != np.arange(n_splits)) * self.weight[:, None]
        # Where each row's held-out margin lies in the flattened array of rows by splits.
        self.held_out_cells = np.arange(len(fold)) * n_splits + fold
        self.start = self.y @ self.split_weight / self.split_weight.sum(axis=0)
        if self.binary:
            self.start = logit(np.clip(self.start, 1e-6, 1 - 1e-6))

    def start_stage(self) -> _Stage:
        """Give the stage before any round, at which each split predicts its mean."""
        margin = np.tile(self.start, (len(self.y), 1))
        return _Stage([], margin, self.risk(margin))

    def risk(self, margin: Array) -> float:
        """Give the weighted sum of the held-out deviances or squared errors."""
        held_out = margin.take(self.held_out_cells)
        if self.binary:
            return logistic_deviance(self.y, held_out, self.weight)
        return float(self.weight @ (self.y - held_out) ** 2)

    def boost(self, stage: _Stage, run: _Run, stop_below: float = 0) -> _Stage:
        """Go on from `stage` until the run ends or the risk is low enough; give the best stage."""
        booster = xgboost.Booster(run.settings | {"num_target": len(self.start)}, [self.data])
        margin = best_margin = stage.margin
        best_risk, best_rounds = stage.risk, 0
        weight = self.split_weight
        for rounds in range(1, run.rounds + 1):
            fitted = expit(margin) if self.binary else margin
            gradient = fitted - self.y[:, None]
            gradient *= weight
            hessian = weight * fitted * (1 - fitted) if self.binary else weight
            booster.boost(self.data, rounds - 1, grad=gradient, hess=hessian)
            boosted = booster.predict(self.data, output_margin=True, validate_features=False)
            margin = boosted.reshape(weight.shape)
            margin += stage.margin
            risk = self.risk(margin)
            if risk < best_risk * (1 - run.least_gain):
                best_risk, best_rounds, best_margin = risk, rounds, margin
            if best_risk < stop_below or rounds - best_rounds >= run.patience:
                break
        if best_rounds == 0:
            return stage
        return _Stage([*stage.boosters, booster[:best_rounds]], best_margin, best_risk)


def _stumps_then_trees(splits: _BoostedSplits, stumps: _Run, trees: _Run) -> _Stage:
    """Boost stumps, and then deeper trees, either after the stumps or in their place.

    Stumps go first because, on a weak signal, the lower splits of a deeper tree fit only noise. But
    strong main effects are what leads a tree to an interaction, and stumps remove them. So on a
    strong signal the deeper trees are also tried alone.
    """
    few_rows = len(splits.y) <= _FEW_ROWS
    start = splits.start_stage()
    strong_below = (1 - _STRONG_SIGNAL) * start.risk
    with_stumps = splits.boost(start, stumps, stop_below=strong_below if few_rows else 0)
    if with_stumps.risk < strong_below:
        if few_rows:
            with_stumps = splits.boost(with_stumps, stumps.faster(_MOST_FASTER_STUMPS))
        trees_alone = splits.boost(start, trees.faster(trees.rounds) if few_rows else trees)
        if trees_alone.risk < with_stumps.risk:
            return trees_alone
    return splits.boost(with_stumps, trees)


@dataclass(repr=False, eq=False, kw_only=True)
class _Boosting(SelfValidating):
    max_rounds: int = 300
    max_depth: int | None = None
    learning_rate: float = 0.2
    cv: Folds = 5
    random_state: Seed = None

    _cost = 5e-6

    @marks_jumps
    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        stumps, trees = self._runs(problem)
        scaling = TreeScaling.of(problem)
        splits = _BoostedSplits(problem, scaling, bins=trees.settings["max_bin"])
        best = _stumps_then_trees(splits, stumps, trees)
        model = _FoldAverage(scaling, best.boosters, float(splits.start.mean()), problem.binary)
        held_out = model.from_margin(best.margin.take(splits.held_out_cells).astype(float))
        return model, HeldOut(held_out, _FoldModels(model, splits.start).predict)

    def _runs(self, problem: Problem) -> tuple[_Run, _Run]:
        """Give the runs of stumps and of deeper trees that suit a problem of this size."""
        n_rows, n_columns = problem.X.shape
        size = int(np.searchsorted([_FEW_ROWS, _MEDIUM_ROWS], n_rows))
        depth = (3, 4, 5)[size] if self.max_depth is None else self.max_depth
        total_hessian = n_rows * problem.y.var() if problem.binary else n_rows
        settings = {
            "min_child_weight": 1 if problem.binary else 10,
            "lambda": np.clip(total_hessian / 300, 20, 1000),  # small leaves are mostly noise
            "max_bin": (32, 64, 128)[size],
            "base_score": 0.0,
            "nthread": 1,
        }
        stump_settings = settings | {"max_depth": 1, "eta": min(1.5 * self.learning_rate, 1)}
        tree_settings = settings | {"max_depth": depth, "eta": self.learning_rate}
        if n_rows <= _FEW_ROWS:  # the search for splits then takes longer than the passes over rows
            share = np.clip(10 / n_columns, 0.5, 1)
            tree_settings |= {"colsample_bylevel": share, "seed": problem.seed}
        gain = np.clip(5 / n_rows, 1e-4, 5e-4)  # with more rows, a smaller gain is beyond chance
        stumps = _Run(stump_settings, min(self.max_rounds, _MOST_STUMPS), least_gain=2 * gain)
        return stumps, _Run(tree_settings, self.max_rounds, least_gain=gain)


@share_parameters(__doc__)
class BoostingRegressor(_Boosting, Regressor):
    """Histogram xgboost, stopped by cross-validation; it predicts by the fold models' average.

    Stumps come first; deeper trees follow them, or replace them where that validates better. A
    column has 32 bins up to 2,000 rows, 64 up to 50,000, and then 128. Up to 2,000 rows, a strong
    signal doubles the learning rate, and each level of a tree draws half of the columns, but at
    least ten. A sharp jump of the outcome along a column gets a threshold of its own.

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
