"""Histogram boosting, with every training split boosted in step and stopped together."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xgboost
from scipy.special import expit, logit

from superlearn._types import Array
from superlearn.learners._base import Classifier, Problem, Regressor, SelfValidating, SolvedModel
from superlearn.learners._held_out import HeldOut, by_fold
from superlearn.learners._jumps import marks_jumps
from superlearn.learners._linear import logistic_deviance
from superlearn.learners._scaling import Scaling
from superlearn.learners._trees.scaling import TreeScaling

_MANY_ROWS = 300_000
_MODELS_OF_MANY_ROWS = 3
_STRONG = 0.15  # the share of the risk that stumps remove from a strong signal


@dataclass(frozen=True)
class _FoldAverage:
    scaling: Scaling
    boosters: list[xgboost.Booster]
    start: float
    binary: bool

    def from_margin(self, margin: Array) -> Array:
        return expit(margin) if self.binary else self.scaling.unscale_y(margin)

    def predict(self, X: Array) -> Array:
        margin, scaled = np.full(len(X), self.start), self.scaling.scale_x(X)
        for booster in self.boosters:
            margin += booster.inplace_predict(scaled).reshape(len(X), -1).mean(axis=1)
        return self.from_margin(margin)

    def predict_by_fold(self, starts: Array, X: Array, fold: Array, unit: Array) -> Array:
        margins, scaled = np.tile(starts.astype(float), (len(X), 1)), self.scaling.scale_x(X)
        for booster in self.boosters:
            margins += booster.inplace_predict(scaled).reshape(margins.shape)
        split = np.where(fold < 0, -1, fold % len(starts))
        return self.from_margin(by_fold(np.column_stack([margins, margins.mean(axis=1)]), split))


@dataclass(frozen=True)
class _Stage:
    """The boosters so far, each split's margin on every row, and the held-out risk."""

    boosters: list[xgboost.Booster]
    margin: Array
    risk: float


@dataclass(frozen=True)
class _Run:
    """Boosting ends when `patience` rounds fail to cut the held-out risk by the share `gain`."""

    settings: dict[str, Any]
    rounds: int
    gain: float
    patience: int = 6

    def hurried(self, most_rounds: int) -> "_Run":
        """For a strong signal in few rows, where longer steps lose nothing against the noise."""
        settings = self.settings | {"eta": min(2 * self.settings["eta"], 1)}
        return _Run(settings, min(self.rounds, most_rounds), self.gain, patience=4)


class _BoostedSplits:
    """The splits are the outputs of one booster; a row has no gradient where it is held out."""

    def __init__(self, problem: Problem, scaling: Scaling, bins: int) -> None:
        self.binary = problem.binary
        self.y = scaling.scale_y(problem.y).astype(np.float32)
        self.weight = (problem.weight / problem.weight.mean()).astype(np.float32)
        self.data = xgboost.QuantileDMatrix(scaling.scale_x(problem.X), max_bin=bins, nthread=1)
        fold = np.unique(problem.folds, return_inverse=True)[1]
        if len(fold) > _MANY_ROWS:  # every model still has rows enough, and leaves out whole folds
            fold %= _MODELS_OF_MANY_ROWS
        self.training = (fold[:, None] != np.arange(fold.max() + 1)) * self.weight[:, None]
        self.own = np.arange(len(fold)) * self.training.shape[1] + fold
        self.start = self.y @ self.training / self.training.sum(axis=0)
        if self.binary:
            self.start = logit(np.clip(self.start, 1e-6, 1 - 1e-6))

    def start_stage(self) -> _Stage:
        margin = np.tile(self.start, (len(self.y), 1))
        return _Stage([], margin, self.risk(margin))

    def risk(self, margin: Array) -> float:
        linear = margin.take(self.own)
        if self.binary:
            return logistic_deviance(self.y, linear, self.weight)
        return float(self.weight @ (self.y - linear) ** 2)

    def boost(self, stage: _Stage, run: _Run, enough: float = 0) -> _Stage:
        """Go on from `stage` until the run ends or the risk is low `enough`; keep the best."""
        booster = xgboost.Booster(run.settings, [self.data])
        start = margin = best_margin = stage.margin
        best_risk, best_round = stage.risk, 0
        for done in range(run.rounds):
            fitted = expit(margin) if self.binary else margin
            gradient = fitted - self.y[:, None]
            gradient *= self.training
            curvature = self.training * fitted * (1 - fitted) if self.binary else self.training
            booster.boost(self.data, done, grad=gradient, hess=curvature)
            boosted = booster.predict(self.data, output_margin=True, validate_features=False)
            margin = boosted.reshape(start.shape)
            margin += start
            if (risk := self.risk(margin)) < best_risk * (1 - run.gain):
                best_risk, best_round, best_margin = risk, done + 1, margin
            if best_risk < enough or done + 1 - best_round >= run.patience:
                break
        if best_round == 0:
            return stage
        return _Stage([*stage.boosters, booster[:best_round]], best_margin, best_risk)


@dataclass(repr=False, eq=False, kw_only=True)
class _Boosting(SelfValidating):
    max_rounds: int = 300
    max_depth: int | None = None
    learning_rate: float = 0.2
    cv: Any = 5
    random_state: Any = None

    _cost = 5e-6

    @marks_jumps
    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        size = int(np.searchsorted([2_000, 50_000], len(problem.y)))
        bins = (32, 64, 128)[size]
        depth = (3, 4, 5)[size] if self.max_depth is None else self.max_depth
        scaling = TreeScaling.of(problem)
        splits = _BoostedSplits(problem, scaling, bins)
        information = len(problem.y) * (problem.y.var() if problem.binary else 1)
        settings = {
            "num_target": len(splits.start),
            "min_child_weight": 1 if problem.binary else 10,
            "lambda": np.clip(information / 300, 20, 1000),  # small leaves are mostly noise
            "max_bin": bins,
            "base_score": 0.0,
            "nthread": 1,
        }
        gain = np.clip(5 / len(problem.y), 1e-4, 5e-4)  # more rows make smaller gains real
        stump_settings = settings | {"max_depth": 1, "eta": min(1.5 * self.learning_rate, 1)}
        tree_settings = settings | {"max_depth": depth, "eta": self.learning_rate}
        if few_rows := size == 0:  # the search for splits then outlasts the passes over the rows
            share = np.clip(10 / problem.X.shape[1], 0.5, 1)
            tree_settings |= {"colsample_bylevel": share, "seed": problem.seed % 2**31}
        stumps = _Run(stump_settings, min(self.max_rounds, 40), 2 * gain)
        trees = _Run(tree_settings, self.max_rounds, gain)
        # Stumps go first: on a weak signal, the lower splits of a deeper tree fit only noise.
        start = afresh = splits.start_stage()
        strong = (1 - _STRONG) * start.risk
        best = splits.boost(start, stumps, enough=strong if few_rows else 0)
        if best.risk < strong:
            if few_rows:
                best = splits.boost(best, stumps.hurried(16))
            # But strong main effects are what leads a tree to an interaction; stumps remove them.
            afresh = splits.boost(start, trees.hurried(self.max_rounds) if few_rows else trees)
        best = afresh if afresh.risk < best.risk else splits.boost(best, trees)
        model = _FoldAverage(scaling, best.boosters, float(splits.start.mean()), problem.binary)
        held_out = model.from_margin(best.margin.take(splits.own).astype(float))
        return model, HeldOut(held_out, partial(model.predict_by_fold, splits.start))


class BoostingRegressor(_Boosting, Regressor):
    """Histogram xgboost, stopped by cross-validation; it predicts by the fold models' average.

    Stumps come first; deeper trees follow them, or replace them where that validates better. Depth
    and bins grow with the data: 3 and 32 up to 2,000 rows, 4 and 64 up to 50,000, then 5 and 128.
    Stumps step by 1.5 times `learning_rate`. Up to 2,000 rows, a strong signal doubles the steps,
    and each level of a tree draws half of the columns, but at least ten.
    A sharp jump of a continuous outcome along a column gets a threshold of its own.
    In an ensemble the stack's folds replace `cv`. Beyond 300,000 rows they are merged into three.
    """


class BoostingClassifier(_Boosting, Classifier):
    """`BoostingRegressor` on the logistic loss."""
