"""Boosting every training split in step, so that their held-out rows can stop them together.

A margin is a prediction on xgboost's scale: the logit of a probability, or a standardised outcome.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xgboost
from scipy.special import expit, logit

from superlearn._types import Array
from superlearn.learners._base import Problem, SelfValidating, SolvedModel
from superlearn.learners._held_out import HeldOut, by_fold
from superlearn.learners._linear import logistic_deviance
from superlearn.learners._scaling import Scaling
from superlearn.learners._trees.outputs import split_outputs
from superlearn.learners._trees.scaling import TreeScaling

_MANY_ROWS = 300_000
_SPLITS_OF_MANY_ROWS = 3
_ROWS_WORTH_SPLITTING = 10_000  # for fewer, asking every split costs less than parting them


class Booster(SelfValidating):
    """A learner that boosts its training splits in step, and takes categories as categories."""

    _coding = "codes"


def fine_bins(n_rows: int) -> int:
    """Give a column a bin for every six rows, from 32 to 256."""
    return int(np.clip(n_rows / 6, 32, 256))


def category_settings(group_levels: bool) -> dict[str, Any]:
    """Let xgboost part a set of a column's levels from the rest, or else only one level."""
    return {"max_cat_to_onehot": 4 if group_levels else 2**31 - 1, "max_cat_threshold": 16}


@dataclass(frozen=True)
class FoldAverage:
    """The training splits' models, which predict by the average of their margins.

    Each booster is one run of rounds, with an output per split. If `with_all_rows`, a last output
    was trained on every row, and counts as much as the others together. `start` is the average
    margin before any round.
    """

    scaling: Scaling
    boosters: list[xgboost.Booster]
    start: float
    binary: bool
    with_all_rows: bool = False

    def from_margin(self, margin: Array) -> Array:
        return expit(margin) if self.binary else self.scaling.unscale_y(margin)

    def predict(self, X: Array) -> Array:
        scaled = self.scaling.scale_x(X)
        margin = np.full(len(X), self.start)
        for booster in self.boosters:
            outputs = booster.inplace_predict(scaled).reshape(len(X), -1)
            margin += _average(outputs, self.with_all_rows)
        return self.from_margin(margin)


def _average(outputs: Array, with_all_rows: bool) -> Array:
    if with_all_rows:
        return (outputs[..., :-1].mean(axis=-1) + outputs[..., -1]) / 2
    return outputs.mean(axis=-1)


@dataclass(frozen=True)
class _FoldModels:
    """The same models apart. `starts` has each one's margin before any round."""

    average: FoldAverage
    starts: Array

    @cached_property
    def _by_split(self) -> list[list[xgboost.Booster]]:
        return [split_outputs(booster, len(self.starts)) for booster in self.average.boosters]

    def predict(self, X: Array, fold: Array, unit: Array) -> Array:
        """Predict each row by the split that left out its fold; fold −1 by the average."""
        scaled, with_all_rows = self.average.scaling.scale_x(X), self.average.with_all_rows
        margins = np.tile(self.starts.astype(float), (len(X), 1))
        n_splits = len(self.starts) - with_all_rows
        split = np.where(fold < 0, -1, fold % n_splits)  # many rows' folds were merged
        if len(X) <= _ROWS_WORTH_SPLITTING:
            for booster in self.average.boosters:
                margins += booster.inplace_predict(scaled).reshape(margins.shape)
        else:
            for own, boosters in enumerate(zip(*self._by_split, strict=True)):
                rows = np.flatnonzero((split == own) | (split < 0))
                for booster in boosters if len(rows) else ():
                    margins[rows, own] += booster.inplace_predict(scaled[rows])
        columns = np.column_stack([margins, _average(margins, with_all_rows)])
        return self.average.from_margin(by_fold(columns, split))


@dataclass(frozen=True)
class Stage:
    """The boosters so far, their margins (rows by splits), and the held-out risk."""

    boosters: list[xgboost.Booster]
    margin: Array
    risk: float


@dataclass(frozen=True)
class Run:
    """A run of boosting: xgboost's settings, and the rule for early stopping.

    It ends after `rounds`, or once `patience` rounds in a row fail to cut the best held-out risk by
    the share `least_gain`.
    """

    settings: dict[str, Any]
    rounds: int
    least_gain: float
    patience: int = 6


class BoostedSplits:
    """All the training splits as the outputs of one booster, so that they share the binned rows.

    A row has weight zero, and so no gradient, in the split that holds it out. `with_all_rows` adds
    an output that holds out none.
    """

    def __init__(self, problem: Problem, *, with_all_rows: bool = False) -> None:
        self.problem, self.binary, self.with_all_rows = problem, problem.binary, with_all_rows
        self.scaling = scaling = TreeScaling.of(problem).keeping(problem.categorical)
        self.y = scaling.scale_y(problem.y).astype(np.float32)
        self.weight = (problem.weight / problem.weight.mean()).astype(np.float32)
        self._by_bins: dict[int, xgboost.QuantileDMatrix] = {}
        fold = np.unique(problem.folds, return_inverse=True)[1]
        if len(fold) > _MANY_ROWS:  # every split still has rows enough, and leaves out whole folds
            fold %= _SPLITS_OF_MANY_ROWS
        n_outputs = fold.max() + 1 + with_all_rows
        self.split_weight = (fold[:, None] != np.arange(n_outputs)) * self.weight[:, None]
        # Where each row's held-out margin lies in the flattened array of rows by splits.
        self.held_out_cells = np.arange(len(fold)) * n_outputs + fold
        self.start = self.y @ self.split_weight / self.split_weight.sum(axis=0)
        if self.binary:
            self.start = logit(np.clip(self.start, 1e-6, 1 - 1e-6))

    def start_stage(self) -> Stage:
        """Give the stage before any round, at which each split predicts its mean."""
        margin = np.tile(self.start, (len(self.y), 1))
        return Stage([], margin, self.risk(margin))

    def risk(self, margin: Array) -> float:
        """Give the weighted sum of the held-out deviances or squared errors."""
        held_out = margin.take(self.held_out_cells)
        if self.binary:
            return logistic_deviance(self.y, held_out, self.weight)
        return float(self.weight @ (self.y - held_out) ** 2)

    def boost(self, stage: Stage, run: Run, stop_below: float = 0) -> Stage:
        """Go on from `stage` until the run ends or the risk is low enough; give the best stage."""
        data = self._binned(run.settings["max_bin"])
        fixed = {"num_target": len(self.start), "base_score": 0.0, "nthread": 1}
        booster = xgboost.Booster(run.settings | fixed, [data])
        margin = best_margin = stage.margin
        best_risk, best_rounds = stage.risk, 0
        weight = self.split_weight
        for rounds in range(1, run.rounds + 1):
            fitted = expit(margin) if self.binary else margin
            gradient = fitted - self.y[:, None]
            gradient *= weight
            hessian = weight * fitted * (1 - fitted) if self.binary else weight
            booster.boost(data, rounds - 1, grad=gradient, hess=hessian)
            boosted = booster.predict(data, output_margin=True, validate_features=False)
            margin = boosted.reshape(weight.shape)
            margin += stage.margin
            risk = self.risk(margin)
            if risk < best_risk * (1 - run.least_gain):
                best_risk, best_rounds, best_margin = risk, rounds, margin
            if best_risk < stop_below or rounds - best_rounds >= run.patience:
                break
        if best_rounds == 0:
            return stage
        return Stage([*stage.boosters, booster[:best_rounds]], best_margin, best_risk)

    def models(self, stage: Stage) -> tuple[SolvedModel, HeldOut]:
        """Give the model that this stage has reached, and its held-out predictions."""
        start = float(_average(self.start, self.with_all_rows))
        model = FoldAverage(self.scaling, stage.boosters, start, self.binary, self.with_all_rows)
        held_out = model.from_margin(stage.margin.take(self.held_out_cells).astype(float))
        return model, HeldOut(held_out, _FoldModels(model, self.start).predict)

    def _binned(self, bins: int) -> xgboost.QuantileDMatrix:
        if bins not in self._by_bins:
            X, categorical = self.scaling.scale_x(self.problem.X), self.problem.categorical
            types = ["c" if column in categorical else "q" for column in range(X.shape[1])]
            self._by_bins[bins] = xgboost.QuantileDMatrix(
                X,
                max_bin=bins,
                nthread=1,
                feature_types=types if categorical else None,  # they are read anew in every round
                enable_categorical=True,
            )
        return self._by_bins[bins]
