"""The fast library's two lassos: on the columns, and on hinges and products of the strongest.

They share these parameters:

n_strongest : int
    The number of columns that get hinges, and products with each other.
n_lambda : int
    The most values of λ to try. They are log-spaced, from the smallest that makes every slope zero
    down to 1e-3 of it. R's `nlambda`.
cv : int, splitter, or one fold label per row
    The folds that judge the fits. In an ensemble, its folds replace them. R's `nfolds` or `foldid`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from superlearn._docstrings import share_parameters
from superlearn._types import Array, Folds, Seed
from superlearn.learners._base import Classifier, Problem, Regressor, SelfValidating, SolvedModel
from superlearn.learners._held_out import HeldOut, by_fold
from superlearn.learners._jumps import marks_jumps
from superlearn.learners._lasso import hinges
from superlearn.learners._lasso.relaxed import RelaxedLasso, Splits
from superlearn.learners._lasso.relaxed_solvers import solve_relaxed_lasso
from superlearn.learners._linear import LinearLearner, LinearModel
from superlearn.learners._scaling import column_standardisation, fences, outcome_standardisation

_MOST_COLUMNS = 500
_MOST_ROWS_SEARCHED = 100_000
# The standard deviation of a hinge or product. Under 1, it is penalised more than a plain column.
_EXTRA_SPREAD = 0.7


def _rows_to_search(problem: Problem, splits: Splits) -> tuple[Array, Array, Splits]:
    """Give the rows on which terms are chosen: all, or of very many a sample from every fold."""
    if len(problem.y) <= _MOST_ROWS_SEARCHED:
        return problem.X, problem.y, splits
    rng = np.random.default_rng(problem.seed)
    drawn = rng.choice(len(problem.y), _MOST_ROWS_SEARCHED, replace=False)
    rows = np.union1d(drawn, np.unique(splits.fold, return_index=True)[1])
    share = splits.share[rows]
    return problem.X[rows], problem.y[rows], Splits(splits.fold[rows], share / share.sum(axis=0))


def _screen(terms: Array, y: Array, splits: Splits) -> Array:
    """Mark each split's terms most correlated with y, so that Gram matrices stay small."""
    strength = np.abs((splits.share * (y[:, None] - y @ splits.share)).T @ terms)
    strength[:, 0] = np.inf  # the intercept
    rank = np.argsort(-strength).argsort()
    return rank <= _MOST_COLUMNS


def _fit(
    problem: Problem,
    make_terms: Callable[[Array], Array],
    splits: Splits,
    allowed: Array,
    n_lambda: int,
) -> tuple[Array, Array]:
    """Give the terms' coefficients, in a column per split, and the held-out predictions."""
    used = allowed.any(axis=0)
    centre, scale = outcome_standardisation(problem)
    lasso = RelaxedLasso(
        X=problem.X,
        make_terms=make_terms if used.all() else lambda X: make_terms(X)[:, used],
        y=(problem.y - centre) / scale,
        binary=problem.binary,
        splits=splits,
        allowed=allowed[:, used],
        n_penalties=n_lambda,
    )
    coef = np.zeros(allowed.T.shape)
    coef[used], linear = solve_relaxed_lasso(lasso)
    coef *= scale
    coef[0] += centre
    return coef, expit(linear) if problem.binary else centre + scale * linear


def _held_out(predictions: Array, every_split: SolvedModel) -> HeldOut:
    return HeldOut(predictions, lambda X, fold, unit: by_fold(every_split.predict(X), fold))


@dataclass(repr=False, eq=False, kw_only=True)
class _Lasso(SelfValidating, LinearLearner):
    n_lambda: int = 25
    cv: Folds = 5
    random_state: Seed = None

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        splits = Splits.of(problem)
        mean, scale = column_standardisation(problem.X, problem.weight)
        make_terms = partial(hinges.linear_terms, mean=mean, scale=scale)
        X, y, searched = _rows_to_search(problem, splits)
        allowed = _screen(make_terms(X), y, searched)
        coef, held_out = _fit(problem, make_terms, splits, allowed, self.n_lambda)
        slopes = coef[1:] / scale[:, None]
        intercepts = coef[0] - mean @ slopes
        model = LinearModel(intercepts[-1], slopes[:, -1].copy(), problem.binary)
        return model, _held_out(held_out, LinearModel(intercepts, slopes, problem.binary))


@dataclass(repr=False, eq=False, kw_only=True)
class _HingeLasso(SelfValidating):
    n_strongest: int = 8
    n_lambda: int = 25
    cv: Folds = 5
    random_state: Seed = None

    _cost = 2e-6

    @marks_jumps
    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        splits = Splits.of(problem)
        X, y, searched = _rows_to_search(problem, splits)
        limits = fences(X, reach=np.clip(100 / len(X), 0.25, 3))  # few rows show little of a tail
        X = X.clip(*limits)
        mean, scale = column_standardisation(X, searched.share[:, -1])
        linear = hinges.linear_terms(X, mean, scale)
        allowed = _screen(linear, y, searched)
        pairs = hinges.choose_pairs(linear, y, searched, allowed, self.n_strongest)
        expansion, extra_allowed = hinges.expand(linear, pairs)
        del linear
        model = hinges.HingeModel(mean, scale, expansion, np.empty(0), problem.binary, limits)
        extra = slice(allowed.shape[1], None)
        shift, spread = column_standardisation(model.terms(X)[:, extra], searched.share[:, -1])
        stretch = np.where(spread > 1e-6, _EXTRA_SPREAD / spread, 0)

        def standardised_terms(X: Array) -> Array:
            terms = model.terms(X)
            terms[:, extra] -= shift
            terms[:, extra] *= stretch
            return terms

        allowed = np.hstack([allowed, extra_allowed])
        coef, held_out = _fit(problem, standardised_terms, splits, allowed, self.n_lambda)
        coef[extra] *= stretch[:, None]
        coef[0] -= shift @ coef[extra]
        every_split = replace(model, coef=coef)
        return replace(model, coef=coef[:, -1].copy()), _held_out(held_out, every_split)


@share_parameters(__doc__)
class LassoRegressor(_Lasso, Regressor):
    """Minimises Σ w (y − b − xβ)² / (2 Σ w) + λ‖β‖₁, relaxes the fits, and averages them.

    The columns x are standardised. At each λ, from a quarter to five quarters of the shrinkage is
    undone, as by `1 - gamma` in R's `cv.glmnet(relax = TRUE)`. R picks the best of these fits; here
    they are averaged by their cross-validated likelihood. Of more than 500 columns, each
    training split uses the 500 most correlated with the outcome.

    Parameters
    ----------
    {n_lambda, cv, random_state}

    Attributes
    ----------
    coef_ : Series
        The slopes by term, in the columns' own units.
    intercept_ : float
        The intercept.
    """


@share_parameters(__doc__)
class LassoClassifier(_Lasso, Classifier):
    """Minimises Σ w (log(1 + exp η) − y η) / Σ w + λ‖β‖₁ + ½ ρ‖β‖², with η = b + xβ.

    The slight ridge, ρ = min(0.5 / n, 0.4 λ) for n rows, guards against separation. The fits are
    relaxed and averaged as in `LassoRegressor`. Beyond two classes, each is fitted against the
    rest.

    Parameters
    ----------
    {n_lambda, cv, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    coef_ : Series or DataFrame
        The slopes of the log odds by term, in the columns' own units.
    intercept_ : float or list
        The intercept.
    """


@share_parameters(__doc__)
class HingeLassoRegressor(_HingeLasso, Regressor):
    """Minimises Σ w (y − b − xβ − hγ)² / (2 Σ w) + λ (‖β‖₁ + ‖γ‖₁ / 0.7), with extra terms h.

    The terms h are hinges max(±(x − knot), 0) at the quartiles of the strongest columns, the
    squares and pairwise products of those columns, and the four products of any two columns that
    best explain a first fit's residuals. They are chosen within each training split, and
    standardised like x. The fits are relaxed and averaged as in `LassoRegressor`. The nearest
    learner in R is `SL.earth`.

    A sharp jump of the outcome along a column gets an indicator. A value further from a column's
    middle 98% than a quarter of its width is held at that distance, so the fit is flat in a far
    tail. Below 400 rows the distance is 100 / n widths, and at most three.

    Parameters
    ----------
    {n_strongest, n_lambda, cv, random_state}
    """


@share_parameters(__doc__)
class HingeLassoClassifier(_HingeLasso, Classifier):
    """Minimises the objective of `LassoClassifier`, on the terms of `HingeLassoRegressor`.

    Jumps get no indicators.

    Parameters
    ----------
    {n_strongest, n_lambda, cv, random_state}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted class labels.
    """
