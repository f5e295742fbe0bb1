"""Kernel ridge regression whose metric follows the fit's own gradients, after the recursive feature
machines of Radhakrishnan, Beaglehole, Pandit and Belkin. The two estimators share these parameters:

n_centres : int
    The most training rows around which a fit has a kernel. All rows are fitted, by Nyström's
    method, in a time that grows with their number times the square of this one.
cv : int, splitter or array-like of shape (n_rows,)
    The folds. Each training split has its own metric and fit, and their predictions are averaged.
    In an ensemble the stack's folds replace them.
"""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from superlearn._docstrings import share_parameters
from superlearn._inputs.design import count_columns
from superlearn._inputs.memory import BYTES_PER_NUMBER, as_count
from superlearn._inputs.table import Schema
from superlearn._types import Array, Folds, Seed
from superlearn.learners._base import (
    Classifier,
    Constant,
    Problem,
    Regressor,
    SelfValidating,
    SolvedModel,
)
from superlearn.learners._held_out import HeldOut
from superlearn.learners._kernel.metric import MOST_COLUMNS_MIXED, Metric, Scores
from superlearn.learners._kernel.ridge import (
    BLOCKS_OF_GROUPS,
    ROWS_PER_CHUNK,
    KernelSum,
    RidgeFit,
    fit_ridge,
)
from superlearn.learners._linear import logistic_loss
from superlearn.learners._scaling import outcome_standardisation

_UPDATES_OF_METRIC = 2
# The metric needs only the broad shape of the fit.
_ROWS_FOR_METRIC = 2_000
_CENTRES_FOR_METRIC = 150
_BYTES_PER_CURVE = 1_000  # a column's normal scores
_USUAL_FOLDS = 10  # in a stack, which replaces `cv`


@dataclass(frozen=True)
class KernelModel:
    """One training split's fit. `intercept + slope × fit` is the outcome, or else its log odds."""

    metric: Metric
    fit: KernelSum
    intercept: float
    slope: float
    binary: bool

    def predict(self, X: Array) -> Array:
        linear = self.intercept + self.slope * self.fit.predict(self.metric.points(X))
        return expit(linear) if self.binary else linear


@dataclass(frozen=True)
class _SplitModels:
    """A model for each training split. They predict by their average."""

    models: list[SolvedModel]

    def predict(self, X: Array) -> Array:
        return np.mean([model.predict(X) for model in self.models], axis=0)

    def predict_held_out(self, X: Array, fold: Array, unit: Array) -> Array:
        predictions = np.empty(len(X))
        for number in np.unique(fold):
            model = self if number < 0 else self.models[number]
            predictions[fold == number] = model.predict(X[fold == number])
        return predictions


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


def _fit_split(split: Problem, n_centres: int) -> SolvedModel:
    """Learn the metric on the first rows, and then fit all."""
    if split.y.min() == split.y.max():
        return Constant(split.y[0])
    centre, scale = outcome_standardisation(split)
    y, few = (split.y - centre) / scale, slice(_ROWS_FOR_METRIC)
    X, weight = split.X[few], split.weight[few]

    def fit(metric: Metric, rows: slice = few, most: int = _CENTRES_FOR_METRIC) -> RidgeFit:
        blocks = None if split.groups is None else split.folds[rows]
        return fit_ridge(metric.points(split.X[rows]), y[rows], split.weight[rows], blocks, most)

    scores = Scores.of(split.X, split.weight)
    starts = [Metric.plain(start, X) for start in (scores, scores.evened(X))]
    metric, last = min(((start, fit(start)) for start in starts), key=lambda pair: pair[1].risk)
    for update in range(1, _UPDATES_OF_METRIC + 1):
        metric = metric.along(last.model.gradients(metric.points(X)), X, weight)
        last = fit(metric) if update < _UPDATES_OF_METRIC else fit(metric, slice(None), n_centres)
    if split.binary:
        centre, scale = _platt_scaling(last.held_out, split.y, split.weight)
    return KernelModel(metric, last.model, centre, scale, split.binary)


def _platt_scaling(held_out: Array, y: Array, weight: Array) -> tuple[float, float]:
    """Give the intercept and slope of a logistic regression on the first rows' `held_out` fits.

    As in Platt (1999), each class's labels move inwards by one row, in case the fits separate them.
    """
    share = weight @ y / len(y)
    events, others = share * len(held_out), (1 - share) * len(held_out)
    y, weight = y[: len(held_out)], weight[: len(held_out)]
    target = np.where(y == 1, (events + 1) / (events + 2), 1 / (others + 2))
    # In these units, a slope of one agrees with the fits near their mean.
    variance = max(share * (1 - share), 1e-12)
    design = np.column_stack([np.ones(len(y)), (held_out - share) / variance])

    def loss(coef: Array) -> tuple[float, Array]:
        linear = design @ coef
        gradient = (weight * (expit(linear) - target)) @ design
        return float(weight @ logistic_loss(target, linear)), gradient

    start = [logit(np.clip(share, 1e-12, 1 - 1e-12)), 1.0]
    found = minimize(loss, start, jac=True, bounds=[(None, None), (0, None)], tol=1e-12)
    level, slope = found.x
    return float(level - slope * share / variance), float(slope / variance)


@dataclass(repr=False, eq=False, kw_only=True)
class _Kernel(SelfValidating):
    n_centres: int = 500
    cv: Folds = 5
    random_state: Seed = None

    _cost = 2e-5
    _copies = 5

    def _bytes_needed(self, schema: Schema, n_rows: int) -> float:
        centres = min(as_count(self.n_centres), n_rows)
        mixed = min(count_columns(schema, self._coding), MOST_COLUMNS_MIXED)
        kernels = 4 * min(n_rows, ROWS_PER_CHUNK) * centres + 12 * centres**2 + 6 * mixed**2
        return super()._bytes_needed(schema, n_rows) + BYTES_PER_NUMBER * kernels

    def _bytes_kept(self, schema: Schema, n_rows: int) -> float:
        width, centres = count_columns(schema, self._coding), min(as_count(self.n_centres), n_rows)
        stretch = width**2 if width <= MOST_COLUMNS_MIXED else width
        per_split = BYTES_PER_NUMBER * (centres * width + stretch) + _BYTES_PER_CURVE * width
        return max(self._count_folds(n_rows), _USUAL_FOLDS) * per_split

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        if not isinstance(self.n_centres, Integral) or self.n_centres < 1:
            raise ValueError(f"n_centres must be a whole number from 1, not {self.n_centres!r}.")
        fold = np.unique(problem.folds, return_inverse=True)[1]
        models = []
        for number in range(fold.max() + 1):
            rng = np.random.default_rng([problem.seed, number])
            split = _training_split(problem, np.flatnonzero(fold != number), rng)
            models.append(_fit_split(split, self.n_centres))
        average = _SplitModels(models)
        held_out = average.predict_held_out(problem.X, fold, fold)
        return average, HeldOut(held_out, average.predict_held_out)


@share_parameters(__doc__)
class KernelRegressor(_Kernel, Regressor):
    """Minimises Σ w (y − ȳ − f(x))² + λ‖f‖², with the kernel (1 + D) exp(−D), D a learned distance.

    It follows a smooth function of many columns at once. The columns are standardised and clipped
    at ±5, and averaged with their normal scores if that predicts better. Twice, the mean outer
    product of the fit's gradients is shrunk halfway to its diagonal, and its power 0.35 transforms
    the columns for the next fit. Beyond 500 columns only the diagonal is used. λ is chosen by
    leaving out each row, or with groups each quarter of the groups.

    The fitted model holds the covariates of the rows that are its centres, in transformed form.

    Parameters
    ----------
    {n_centres, cv, random_state}

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    """


@share_parameters(__doc__)
class KernelClassifier(_Kernel, Classifier):
    """`KernelRegressor` on the class indicator, turned into probabilities by Platt's scaling.

    That logistic regression is fitted to the leave-one-out predictions.

    Parameters
    ----------
    {n_centres, cv, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
