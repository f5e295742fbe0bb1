"""Adaptive regression splines, after Friedman's (1991). The two estimators share these parameters:

max_terms : int
    The most terms in one model. There is at most one for every four rows.
max_degree : int
    The most factors in a term, up to 6. With 1, each term depends on a single column.
cv : int, splitter or array-like of shape (n_rows,)
    The folds that choose the number of terms. Each training split has its own models, and their
    predictions are averaged. In an ensemble the stack's folds replace them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from superlearn._docstrings import share_parameters
from superlearn._inputs.disclosure import round_outwards
from superlearn._inputs.settings import require_count
from superlearn._types import Array, Folds, Seed
from superlearn.learners._base import Classifier, Problem, Regressor, SelfValidating, SolvedModel
from superlearn.learners._case_control import weights_by_count
from superlearn.learners._held_out import HeldOut
from superlearn.learners._scaling import middle_range, outcome_standardisation
from superlearn.learners._scores import Scores
from superlearn.learners._splines.factors import Factors
from superlearn.learners._splines.forward import Search, Term, select_terms, strongest_columns
from superlearn.learners._splines.nested import nested_fits
from superlearn.learners._split_models import SplitModels

_MOST_COLUMNS = 30
_MOST_FACTORS = 6  # longer products outrun the precision of the search
_ROWS_FOR_SEARCH = 1_500
# A training split gets as many searches as fit into so many rows, from one to the most.
_ROWS_OF_ALL_SEARCHES, _MOST_SEARCHES = 2_000, 4
_ROWS_PER_TERM = 4
_ROWS_PER_CLIPPED = 200
_ROWS_PER_CHUNK = 10_000


@dataclass(frozen=True)
class Splines:
    """One search's terms. `coef` has a row for each, and a column for each size of model.

    Some `columns` of X are made `scores`, and held within `limits`.
    """

    columns: Array
    scores: Scores
    limits: tuple[Array, Array]
    factors: Factors
    terms: list[Term]
    coef: Array

    def design(self, X: Array) -> Array:
        values = self.factors.values(self.scores.apply(X[:, self.columns]).clip(*self.limits))
        return np.array([values[list(term)].prod(axis=0) for term in self.terms]).T

    def linear(self, X: Array) -> Array:
        chunks = np.array_split(X, 1 + len(X) // _ROWS_PER_CHUNK)
        return np.concatenate([self.design(chunk) @ self.coef for chunk in chunks])

    def of_size(self, position: int) -> Splines:
        coef = self.coef[:, position]
        count = 1 + np.flatnonzero(coef).max(initial=0)
        return replace(self, terms=self.terms[:count], coef=coef[:count].copy())


@dataclass(frozen=True)
class SplineAverage:
    """The mean of some searches' probabilities; or of their predictions, held within `limits`."""

    searches: list[Splines]
    centre: float
    scale: float
    limits: tuple[float, float] | None

    def predict(self, X: Array) -> Array:
        each = (self.centre + self.scale * search.linear(X) for search in self.searches)
        bounded = (expit(z) if self.limits is None else z.clip(*self.limits) for z in each)
        return sum(bounded, np.zeros(1)) / len(self.searches)

    def of_size(self, position: int) -> SplineAverage:
        return replace(self, searches=[search.of_size(position) for search in self.searches])


def _search(split: Problem, sizes: Array, max_degree: int, rng: np.random.Generator) -> Splines:
    """Choose terms on a sample of the rows, and fit the first so many of them to all rows."""
    few = rng.permutation(len(split.y))[:_ROWS_FOR_SEARCH]
    X, y, weight = split.X[few], split.y[few], split.weight[few]
    if split.binary and np.ptp(y):  # squared error would ignore a class that the weights make rare
        weight = weights_by_count(y, weight)
    columns = strongest_columns(Scores.of(X, weight).apply(X), y, weight, _MOST_COLUMNS)
    scaling = Scores.of(X[:, columns], weight)
    scores = scaling.apply(X[:, columns])
    # A product of outliers would swamp everything.
    low, high = middle_range(scores, len(y) // _ROWS_PER_CLIPPED)
    scores = scores.clip(low, high)
    factors, found = Factors.of(scores), []
    if len(factors):
        search = Search(factors.values(scores, np.float32), y, weight, sizes[-1])
        found = select_terms(search, factors, max_degree, rng)
    used = sorted({factor for term in found for factor in term})
    terms = [(), *(tuple(map(used.index, term)) for term in found)]
    factors = factors.take(np.array(used, dtype=int))
    splines = Splines(columns, scaling, (low, high), factors, terms, np.eye(len(terms)))
    return replace(splines, coef=nested_fits(splines.linear(split.X), split, sizes))


@dataclass(repr=False, eq=False, kw_only=True)
class _AdaptiveSplines(SelfValidating):
    max_terms: int = 50
    max_degree: int = 3
    cv: Folds = 5
    random_state: Seed = None

    _cost = 2e-5

    def _check_settings(self, name: str) -> None:
        require_count("max_terms", self.max_terms, name)
        require_count("max_degree", self.max_degree, name)
        if self.max_degree > _MOST_FACTORS:
            raise ValueError(f"max_degree of {name} must be at most {_MOST_FACTORS}.")

    def _most_terms(self, n_rows: int) -> int:
        return max(min(self.max_terms, min(n_rows, _ROWS_FOR_SEARCH) // _ROWS_PER_TERM), 1)

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        fold = np.unique(problem.folds, return_inverse=True)[1]
        most = self._most_terms(len(fold))
        sizes = np.unique(np.append(0, np.geomspace(1, most, 16).round().astype(int)))
        models, held_out = [], np.empty((len(fold), len(sizes)))
        for number in range(fold.max() + 1):
            rng = np.random.default_rng([problem.seed, number])
            models.append(self._fit_split(problem, fold != number, sizes, rng))
            held_out[fold == number] = models[-1].predict(problem.X[fold == number])
        errors = (held_out - problem.y[:, None]) / np.ptp(problem.y)
        best = int((problem.weight @ errors**2).argmin())
        average = SplitModels([model.of_size(best) for model in models])
        return average, HeldOut(held_out[:, best], average.predict_held_out)

    def _fit_split(
        self, problem: Problem, rows: Array, sizes: Array, rng: np.random.Generator
    ) -> SplineAverage:
        y, weight = problem.y[rows], problem.weight[rows]
        split = replace(problem, X=problem.X[rows], y=y, weight=weight / weight.mean())
        centre, scale = outcome_standardisation(split)
        split = replace(split, y=(y - centre) / (scale or 1))
        count = np.clip(_ROWS_OF_ALL_SEARCHES // len(y), 1, _MOST_SEARCHES)
        searches = [_search(split, sizes, self.max_degree, rng) for _ in range(count)]
        limits = None if split.binary else round_outwards(y.min(), y.max())
        return SplineAverage(searches, centre, scale, limits)


@share_parameters(__doc__)
class AdaptiveSplinesRegressor(_AdaptiveSplines, Regressor):
    """A ridge regression on products of lines, hinges and steps, which enter one at a time.

    It finds a few bends, jumps and interactions among many columns. The terms are chosen on at most
    1,500 rows, and on the 30 columns that do most in an additive model; all rows give their
    coefficients. Each step offers a random 60% of the columns, and with few rows up to four such
    searches are averaged.

    It does not extrapolate. The fit is flat beyond the middle 99% of a column, or five standard
    deviations, and no prediction lies outside the range of the training outcomes.

    Parameters
    ----------
    {max_terms, max_degree, cv, random_state}

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    """


@share_parameters(__doc__)
class AdaptiveSplinesClassifier(_AdaptiveSplines, Classifier):
    """A logistic ridge regression on the terms that `AdaptiveSplinesRegressor` finds for a class.

    Parameters
    ----------
    {max_terms, max_degree, cv, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
