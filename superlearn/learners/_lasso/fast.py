"""The fast library's two lassos: on the columns, and on hinges and products of the strongest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.special import expit

from superlearn._types import Array
from superlearn.learners._base import Classifier, Problem, Regressor, SelfValidating, SolvedModel
from superlearn.learners._held_out import HeldOut, by_fold
from superlearn.learners._jumps import marks_jumps
from superlearn.learners._lasso.fold_paths import Splits, fit_lasso
from superlearn.learners._lasso.streamed_paths import fit_streamed_lasso
from superlearn.learners._linear import LinearLearner, LinearModel
from superlearn.learners._scaling import column_standardisation

_MOST_COLUMNS = 500
_MOST_ROWS_KEPT = 20_000
_MOST_ROWS_SEARCHED = 100_000
_CHUNK = 10_000
_EXTRA_PAIRS = 4
# Under 1, so that a hinge or product must earn its place against a plain column.
_EXTRA_SPREAD = 0.7


def _with_intercept(X: Array, mean: Array, scale: Array, extra: int = 0) -> Array:
    """Ones, the standardised columns, and room for `extra` more terms."""
    terms = np.empty((len(X), 1 + X.shape[1] + extra), order="F")
    terms[:, 0], columns = 1, terms[:, 1 : 1 + X.shape[1]]
    np.subtract(X, mean, out=columns)
    columns /= scale
    return terms


def _searched(problem: Problem, splits: Splits) -> tuple[Array, Array, Splits]:
    """The rows on which terms are chosen: all, or of very many a sample from every fold."""
    if len(problem.y) <= _MOST_ROWS_SEARCHED:
        return problem.X, problem.y, splits
    drawn = np.random.default_rng(problem.seed).choice(len(problem.y), _MOST_ROWS_SEARCHED, False)
    rows = np.union1d(drawn, np.unique(splits.fold, return_index=True)[1])
    return problem.X[rows], problem.y[rows], splits.take(rows)


def _screen(terms: Array, y: Array, splits: Splits) -> Array:
    """Mask of each split's columns most correlated with y, so that Gram matrices stay small."""
    allowed = np.ones((splits.share.shape[1], terms.shape[1]), dtype=bool)
    if terms.shape[1] > _MOST_COLUMNS + 1:
        strength = np.abs((splits.share * (y[:, None] - y @ splits.share)).T @ terms)
        strength[:, 0] = np.inf
        np.put_along_axis(allowed, np.argsort(-strength)[:, _MOST_COLUMNS + 1 :], False, axis=1)
    return allowed


def _fit_used(
    make_terms: Callable[[Array], Array],
    problem: Problem,
    splits: Splits,
    allowed: Array,
    n_lambda: int,
) -> tuple[Array, Array]:
    used = allowed.any(axis=0)
    coef, rest = np.zeros(allowed.T.shape), (problem, splits, allowed[:, used], n_lambda)

    def make_used(X: Array) -> Array:
        return make_terms(X) if used.all() else make_terms(X)[:, used]

    if len(problem.y) > _MOST_ROWS_KEPT:
        coef[used], held_out = fit_streamed_lasso(make_used, *rest)
    else:
        coef[used], held_out = fit_lasso(make_used(problem.X), *rest)
    return coef, held_out


def _held_out(predictions: Array, every_split: SolvedModel) -> HeldOut:
    return HeldOut(predictions, lambda X, fold, unit: by_fold(every_split.predict(X), fold))


@dataclass(repr=False, eq=False, kw_only=True)
class _Lasso(SelfValidating, LinearLearner):
    n_lambda: int = 25
    cv: Any = 5
    random_state: Any = None

    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        splits = Splits.of(problem)
        mean, scale = column_standardisation(problem.X, problem.weight)
        make_terms = partial(_with_intercept, mean=mean, scale=scale)
        X, y, searched = _searched(problem, splits)
        allowed = _screen(make_terms(X), y, searched)
        coef, held_out = _fit_used(make_terms, problem, splits, allowed, self.n_lambda)
        slopes = coef[1:] / scale[:, None]
        intercepts = coef[0] - mean @ slopes
        model = LinearModel(intercepts[-1], slopes[:, -1].copy(), problem.binary)
        return model, _held_out(held_out, LinearModel(intercepts, slopes, problem.binary))


@dataclass(frozen=True)
class _Expansion:
    """Extra terms of standardised columns, which are first held within `limits`.

    A hinge is (column, knot, direction) and a product (column, column).
    """

    limits: dict[int, tuple[float, float]]
    hinges: list[tuple[int, float, int]]
    products: list[tuple[int, int]]

    def __len__(self) -> int:
        return len(self.hinges) + len(self.products)

    def terms(self, X: Array, mean: Array, scale: Array) -> Array:
        terms = _with_intercept(X, mean, scale, len(self))
        held = {j: np.clip(terms[:, 1 + j], *limit) for j, limit in self.limits.items()}
        extra = terms[:, 1 + X.shape[1] :]
        for position, (j, knot, direction) in enumerate(self.hinges):
            extra[:, position] = np.maximum(direction * (held[j] - knot), 0)
        for position, (j, k) in enumerate(self.products, len(self.hinges)):
            extra[:, position] = held[j] * held[k]
        return terms


@dataclass(frozen=True)
class _HingeModel:
    mean: Array
    scale: Array
    expansion: _Expansion
    coef: Array
    binary: bool
    fences: tuple[Array | float, Array | float] = (-np.inf, np.inf)

    def terms(self, X: Array) -> Array:
        return self.expansion.terms(X.clip(*self.fences), self.mean, self.scale)

    def predict(self, X: Array) -> Array:
        chunks = np.array_split(X, 1 + len(X) // _CHUNK)
        linear = np.concatenate([self.terms(chunk) @ self.coef for chunk in chunks])
        return expit(linear) if self.binary else linear


@dataclass(frozen=True)
class _Choice:
    """What one training split wants expanded."""

    columns: set[int]
    pairs: set[tuple[int, int]]


def _choose(columns: Array, y: Array, splits: Splits, allowed: Array, count: int) -> list[_Choice]:
    """Rank columns by a ridge regression on them and their bends, and pairs by its residuals."""
    used = np.flatnonzero(allowed[:, 1:].any(axis=0))
    straight = columns[:, 1 + used]
    bent = np.abs(straight)
    two_valued = ((straight == straight.min(axis=0)) | (straight == straight.max(axis=0))).all(0)
    bent[:, two_valued] = 0  # it would be the column again
    terms = np.hstack([columns[:, :1], straight, bent])
    del bent
    held = np.clip(straight, -3, 3, out=straight)
    choices = []
    for gram, share, mask in zip(splits.grams(terms), splits.share.T, allowed, strict=True):
        own = np.flatnonzero(mask[1 + used])
        both = 1 + np.concatenate([own, own + len(used)])
        covariance = gram[np.ix_(both, both)] - np.outer(gram[0, both], gram[0, both])
        variance = np.maximum(np.diag(covariance), 1e-6)
        moment = (share * (y - share @ y)) @ terms
        coef = np.zeros(len(gram))
        ridge = np.diag(variance * (0.1 + len(both) / len(y)))
        coef[both] = np.linalg.solve(covariance + ridge, moment[both])
        strength = (coef[both] ** 2 * variance).reshape(2, -1).sum(axis=0)
        strongest = sorted(used[own[np.argsort(-strength)[:count]]].tolist())
        residual = share * (y - share @ y - terms @ coef + gram[0] @ coef)
        pairs = used[own[_interacting(held[:, own], residual, _EXTRA_PAIRS)]]
        products = {*combinations_with_replacement(strongest, 2), *map(tuple, pairs.tolist())}
        choices.append(_Choice(set(strongest), products))
    return choices


def _interacting(columns: Array, weighted_residual: Array, count: int) -> Array:
    """The pairs whose product has the largest score statistic, even if neither matters alone."""
    scaled = columns * weighted_residual[:, None]
    score = (scaled.T @ columns) ** 2
    score /= np.maximum(np.square(scaled, out=scaled).T @ columns**2, 1e-300)
    first, second = np.triu_indices(len(score), 1)
    best = np.argsort(-score[first, second])[:count]
    return np.column_stack([first[best], second[best]])


def _expand(columns: Array, choices: list[_Choice]) -> tuple[_Expansion, Array]:
    """The terms that any split asks for, and the mask of each split's own."""
    pairs = sorted(set().union(*(choice.pairs for choice in choices)))
    involved = sorted({j for pair in pairs for j in pair})
    values = columns[:, 1:][:, involved]
    levels = [0, 0.002, 0.25, 0.5, 0.75, 0.998, 1]
    quantiles = np.quantile(values, levels, axis=0, method="nearest").T.tolist()
    limits, hinges = {}, []
    for j, (least, low, *knots, high, most) in zip(involved, quantiles, strict=True):
        # Products of outliers would swamp everything; a rare 0/1 column has none.
        limits[j] = (low, high) if low < high else (least, most)
        if (j, j) in pairs:
            hinges += [(j, k, d) for k in sorted(set(knots)) if low < k < high for d in (1, -1)]
    bends = {j for j, _, _ in hinges}
    products = [(j, k) for j, k in pairs if j != k or j in bends]
    allowed = [
        [j in choice.columns for j, _, _ in hinges] + [pair in choice.pairs for pair in products]
        for choice in choices
    ]
    return _Expansion(limits, hinges, products), np.array(allowed, dtype=bool)


def _fences(X: Array) -> tuple[Array, Array]:
    """Bounds far outside each column's bulk, so that one wild cell cannot flatten its slope."""
    ordered, outer = np.sort(X, axis=0), min(1 + len(X) // 100, len(X) - 1)
    low, high = ordered[outer], ordered[-1 - outer]
    reach = np.where(low < high, 3 * (high - low), np.inf)
    return low - reach, high + reach


@dataclass(repr=False, eq=False, kw_only=True)
class _HingeLasso(SelfValidating):
    n_strongest: int = 8
    n_lambda: int = 25
    cv: Any = 5
    random_state: Any = None

    _cost = 2e-6

    @marks_jumps
    def _solve_and_validate(self, problem: Problem) -> tuple[SolvedModel, HeldOut]:
        splits = Splits.of(problem)
        X, y, searched = _searched(problem, splits)
        fences = _fences(X)
        X = X.clip(*fences)
        mean, scale = column_standardisation(X, searched.share[:, -1])
        columns = _with_intercept(X, mean, scale)
        allowed = _screen(columns, y, searched)
        choices = _choose(columns, y, searched, allowed, self.n_strongest)
        expansion, extra_allowed = _expand(columns, choices)
        del columns
        model = _HingeModel(mean, scale, expansion, np.empty(0), problem.binary, fences)
        extra = slice(allowed.shape[1], None)
        shift, spread = column_standardisation(model.terms(X)[:, extra], searched.share[:, -1])
        stretch = np.where(spread > 1e-6, _EXTRA_SPREAD / spread, 0)

        def make_terms(X: Array) -> Array:
            terms = model.terms(X)
            terms[:, extra] -= shift
            terms[:, extra] *= stretch
            return terms

        allowed = np.hstack([allowed, extra_allowed])
        coef, held_out = _fit_used(make_terms, problem, splits, allowed, self.n_lambda)
        coef[extra] *= stretch[:, None]
        coef[0] -= shift @ coef[extra]
        every_split = replace(model, coef=coef)
        return replace(every_split, coef=coef[:, -1].copy()), _held_out(held_out, every_split)


class LassoRegressor(_Lasso, Regressor):
    """A relaxed lasso on standardised columns.

    Fits at up to `n_lambda` penalties, with a quarter to five quarters of the shrinkage undone, are
    averaged by their cross-validated likelihood. In an ensemble the stack's folds replace `cv`. Of
    more than 500 columns, each training split uses the 500 most correlated with the outcome.
    """


class LassoClassifier(_Lasso, Classifier):
    """`LassoRegressor` on the logistic loss, with a slight ridge against separation."""


class HingeLassoRegressor(_HingeLasso, Regressor):
    """`LassoRegressor` with hinges and pairwise products of the `n_strongest` columns added.

    Those columns, and four more pairs that interact, are chosen within each training split. A sharp
    jump of a continuous outcome along a column gets an indicator. A
    value further from a column's middle 98% than three times its width is held at that distance.
    """


class HingeLassoClassifier(_HingeLasso, Classifier):
    """`HingeLassoRegressor` on the logistic loss."""
