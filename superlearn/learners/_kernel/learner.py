"""Kernel ridge regression in a learned metric. The two estimators share these parameters:

metric : {"gradients", "relevance"}
    How the distance is learned. "gradients" stretches the directions along which a fit varies, as
    do the recursive feature machines of Radhakrishnan, Beaglehole, Pandit and Belkin. "relevance"
    gives each column a scale, by the marginal likelihood of a Gaussian process on at most 300 rows
    (automatic relevance determination). It does better where many columns do not matter.
n_centres : int
    The most training rows around which a fit has a kernel. All rows are fitted, by Nyström's
    method, in a time that grows with their number times the square of this one.
cv : int, splitter or array-like of shape (n_rows,)
    The folds. Each training split has its own metric and fit, and their predictions are averaged.
    In an ensemble the stack's folds replace them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import expit

from superlearn._docstrings import share_parameters
from superlearn._inputs.folds import make_folds
from superlearn._inputs.settings import require_count
from superlearn._types import Array, Folds, Seed
from superlearn.learners._base import (
    Classifier,
    Constant,
    Problem,
    Regressor,
    SelfValidating,
    SolvedModel,
)
from superlearn.learners._case_control import weights_by_count
from superlearn.learners._held_out import HeldOut
from superlearn.learners._kernel.metric import Metric
from superlearn.learners._kernel.platt import platt_scaling
from superlearn.learners._kernel.relevance import ROWS_FOR_RELEVANCE, relevances
from superlearn.learners._kernel.ridge import BLOCKS_OF_GROUPS, KernelSum, RidgeFit, fit_ridge
from superlearn.learners._scaling import outcome_standardisation
from superlearn.learners._scores import Scores
from superlearn.learners._split_models import SplitModels

_UPDATES_OF_METRIC = 2
# The metric needs only the broad shape of the fit.
_ROWS_FOR_METRIC = 2_000
_CENTRES_FOR_METRIC = 150
_INNER_FOLDS = 3


@dataclass(frozen=True)
class KernelModel:
    """One training split's fit. `intercept + slope × fit` is the outcome, or else its log odds.

    The fit is first held within `limits`, since Platt's line says nothing beyond its own data.
    """

    metric: Metric
    fit: KernelSum
    intercept: float
    slope: float
    binary: bool
    limits: tuple[float, float] = (-np.inf, np.inf)

    def predict(self, X: Array) -> Array:
        fitted = self.fit.predict(self.metric.points(X)).clip(*self.limits)
        linear = self.intercept + self.slope * fitted
        return expit(linear) if self.binary else linear


def _training_split(problem: Problem, rows: Array, rng: np.random.Generator) -> Problem:
    """These rows in random order. Its `folds` are blocks of whole groups, if there are several."""
    rows = rng.permutation(rows)
    groups, blocks = None, np.zeros(len(rows), dtype=int)
    if problem.groups is not None:
        labels, group = np.unique(problem.groups[rows], return_inverse=True)
        if 1 < len(labels) < len(rows):
            groups, blocks = group, rng.permutation(len(labels))[group] % BLOCKS_OF_GROUPS
    X, y, weight = problem.X[rows], problem.y[rows], problem.weight[rows]
    return Problem(X, y, weight / weight.mean(), groups, blocks, problem.binary, problem.seed)


def _fit_split(
    split: Problem, method: str, n_centres: int, rng: np.random.Generator
) -> SolvedModel:
    if split.y.min() == split.y.max():
        return Constant(split.y[0])
    if not split.binary:
        centre, scale = outcome_standardisation(split)
        metric, fit = _learn(replace(split, y=(split.y - centre) / scale), method, n_centres)
        return KernelModel(metric, fit.model, centre, scale, binary=False)
    # Squared error would all but ignore a class that the weights make rare.
    sampled = replace(split, weight=weights_by_count(split.y, split.weight))
    metric, fit = _learn(sampled, method, n_centres)
    steepest = _honest_slope(sampled, method, rng) if len(split.y) <= _ROWS_FOR_METRIC else np.inf
    intercept, slope = platt_scaling(fit.held_out, split.y, split.weight, steepest)
    limits = fit.held_out.min(), fit.held_out.max()
    return KernelModel(metric, fit.model, intercept, slope, binary=True, limits=limits)


def _learn(split: Problem, method: str, n_centres: int) -> tuple[Metric, RidgeFit]:
    """Learn the metric on the first rows, and then fit all."""
    few = slice(_ROWS_FOR_METRIC)
    X, weight = split.X[few], split.weight[few]

    def fit(metric: Metric, rows: slice = few, most: int = _CENTRES_FOR_METRIC) -> RidgeFit:
        points = metric.points(split.X[rows])
        blocks = None if split.groups is None else split.folds[rows]
        return fit_ridge(points, split.y[rows], split.weight[rows], blocks, most)

    scores = Scores.of(split.X, split.weight)
    if method == "relevance":
        first = slice(ROWS_FOR_RELEVANCE)
        groups = None if split.groups is None else split.groups[first]
        stretch = relevances(scores.apply(X[first]), split.y[first], weight[first], groups)
        metric = Metric(scores, stretch)
        return metric, fit(metric, slice(None), n_centres)
    starts = [Metric.plain(start, X) for start in (scores, scores.evened(X))]
    metric, last = min(((start, fit(start)) for start in starts), key=lambda pair: pair[1].risk)
    for update in range(1, _UPDATES_OF_METRIC + 1):
        metric = metric.along(last.model.gradients(metric.points(X)), X, weight)
        last = fit(metric) if update < _UPDATES_OF_METRIC else fit(metric, slice(None), n_centres)
    return metric, last


def _honest_slope(split: Problem, method: str, rng: np.random.Generator) -> float:
    """Give Platt's slope on inner folds, each predicted with a metric that has not seen it.

    A fit's own held-out predictions share a metric that has. With few rows for their columns they
    then look far better than they are.
    """
    inner = make_folds(_INNER_FOLDS, split.y, split.groups, int(rng.integers(2**31)))
    held_out = np.empty(len(inner))
    share = np.average(split.y, weights=split.weight)
    for number in np.unique(inner):
        part = _training_split(split, np.flatnonzero(inner != number), rng)
        metric, fit = _learn(part, method, _CENTRES_FOR_METRIC)
        predicted = fit.model.predict(metric.points(split.X[inner == number]))
        held_out[inner == number] = predicted - fit.model.mean + share
    return platt_scaling(held_out, split.y, split.weight)[1]


@dataclass(repr=False, eq=False, kw_only=True)
class _Kernel(SelfValidating):
    metric: Literal["gradients", "relevance"] = "gradients"
    n_centres: int = 500
    cv: Folds = 5
    random_state: Seed = None

    _cost = 2e-5

    def _check_settings(self, name: str) -> None:
        require_count("n_centres", self.n_centres, name)
        if self.metric not in ("gradients", "relevance"):
            raise ValueError(
                f'metric of {name} must be "gradients" or "relevance", not {self.metric!r}.'
            )

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        fold = np.unique(problem.folds, return_inverse=True)[1]
        models = []
        for number in range(fold.max() + 1):
            rng = np.random.default_rng([problem.seed, number])
            split = _training_split(problem, np.flatnonzero(fold != number), rng)
            models.append(_fit_split(split, self.metric, self.n_centres, rng))
        average = SplitModels(models)
        held_out = average.predict_held_out(problem.X, fold, fold)
        return average, HeldOut(held_out, average.predict_held_out)


@share_parameters(__doc__)
class KernelRegressor(_Kernel, Regressor):
    """Minimises Σ w (y − ȳ − f(x))² + λ‖f‖², with the kernel (1 + D) exp(−D), D a learned distance.

    It follows a smooth function of many columns at once. The columns are standardised and clipped
    at ±5. λ is chosen by leaving out each row, or with groups each quarter of the groups.

    For the metric "gradients", the columns are first averaged with their normal scores if that
    predicts better. Twice, the mean outer product of the fit's gradients is shrunk halfway to its
    diagonal, and its power 0.35 transforms the columns for the next fit. Beyond 500 columns only
    the diagonal is used.

    The fitted model holds the covariates of the rows that are its centres, in transformed form.

    Parameters
    ----------
    {metric, n_centres, cv, random_state}

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    """


@share_parameters(__doc__)
class KernelClassifier(_Kernel, Classifier):
    """`KernelRegressor` on the class indicator, turned into probabilities by Platt's scaling.

    That logistic regression is fitted to the held-out predictions that chose λ. Their metric has
    seen the outcomes, so in up to 2,000 rows its slope is at most that on three inner folds, each
    with a metric of its own. Weights act within each class, and their totals set the intercept.

    Parameters
    ----------
    {metric, n_centres, cv, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
