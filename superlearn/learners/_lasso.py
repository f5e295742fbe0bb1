"""The fast library's two lassos: on the columns, and on hinges and products of the strongest."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.special import expit

from superlearn._inputs.design import standardisation
from superlearn._types import Array
from superlearn.learners._base import Classifier, Predictor, Problem, Regressor, SelfValidating
from superlearn.learners._fold_lasso import Splits, fit_lasso
from superlearn.learners._held_out import HeldOut, by_fold
from superlearn.learners._linear import LinearLearner, LinearModel

_MOST_COLUMNS = 500
_SINGLE_PRECISION_ROWS = 100_000
_CHUNK = 50_000
_EXTRA_PAIRS = 4
# Under 1, so that a hinge or product must earn its place against a plain column.
_EXTRA_SPREAD = 0.7


def _with_intercept(X: Array, mean: Array, scale: Array, extra: int = 0) -> Array:
    """Ones, the standardised columns, and room for `extra` more terms."""
    dtype = np.float32 if len(X) > _SINGLE_PRECISION_ROWS else float
    terms = np.ones((len(X), 1 + X.shape[1] + extra), dtype=dtype, order="F")
    for column in range(X.shape[1]):
        terms[:, 1 + column] = (X[:, column] - mean[column]) / scale[column]
    return terms


def _screen(terms: Array, y: Array, splits: Splits) -> Array:
    """Mask of each split's columns most correlated with y, so that Gram matrices stay small."""
    allowed = np.ones((splits.share.shape[1], terms.shape[1]), dtype=bool)
    if terms.shape[1] > _MOST_COLUMNS + 1:
        strength = np.abs((splits.share * (y[:, None] - y @ splits.share)).T @ terms)
        strength[:, 0] = np.inf
        np.put_along_axis(allowed, np.argsort(-strength)[:, _MOST_COLUMNS + 1 :], False, axis=1)
    return allowed


def _fit_used(
    terms: Array, problem: Problem, splits: Splits, allowed: Array, n_lambda: int
) -> tuple[Array, Array]:
    used = allowed.any(axis=0)
    coef = np.zeros(allowed.T.shape)
    kept = terms if used.all() else terms[:, used]
    coef[used], held_out = fit_lasso(kept, problem, splits, allowed[:, used], n_lambda)
    return coef, held_out


def _held_out(predictions: Array, every_split: Predictor) -> HeldOut:
    return HeldOut(predictions, lambda X, fold, unit: by_fold(every_split.predict(X), fold))


@dataclass(repr=False, eq=False, kw_only=True)
class _Lasso(SelfValidating, LinearLearner):
    n_lambda: int = 25
    cv: Any = 5
    random_state: Any = None

    def _solve_and_validate(self, problem: Problem) -> tuple[Predictor, HeldOut]:
        splits = Splits.of(problem)
        mean, scale = standardisation(problem.X, problem.weight)
        terms = _with_intercept(problem.X, mean, scale)
        allowed = _screen(terms, problem.y, splits)
        coef, held_out = _fit_used(terms, problem, splits, allowed, self.n_lambda)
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

    def predict(self, X: Array) -> Array:
        linear = np.concatenate(
            [
                self.expansion.terms(X[start : start + _CHUNK], self.mean, self.scale) @ self.coef
                for start in range(0, max(len(X), 1), _CHUNK)
            ]
        )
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
    sampled = slice(None, None, max(len(y) // _CHUNK, 1))
    held = np.clip(straight[sampled], -3, 3)
    choices = []
    for gram, share, mask in zip(splits.grams(terms), splits.share.T, allowed, strict=True):
        own = np.flatnonzero(mask[1 + used])
        both = 1 + np.concatenate([own, own + len(used)])
        covariance = gram[np.ix_(both, both)] - np.outer(gram[0, both], gram[0, both])
        variance = np.maximum(np.diag(covariance), 1e-6)
        moment = (share * (y - share @ y)).astype(terms.dtype) @ terms
        coef = np.zeros(len(gram))
        ridge = np.diag(variance * (0.1 + len(both) / len(y)))
        coef[both] = np.linalg.solve(covariance + ridge, moment[both])
        strength = (coef[both] ** 2 * variance).reshape(2, -1).sum(axis=0)
        strongest = sorted(used[own[np.argsort(-strength)[:count]]].tolist())
        residual = share[sampled] * (
            y[sampled] - share @ y - terms[sampled] @ coef + gram[0] @ coef
        )
        pairs = used[own[_interacting(held[:, own], residual, _EXTRA_PAIRS)]]
        products = {*combinations_with_replacement(strongest, 2), *map(tuple, pairs.tolist())}
        choices.append(_Choice(set(strongest), products))
    return choices


def _interacting(columns: Array, weighted_residual: Array, count: int) -> Array:
    """The pairs whose product has the largest score statistic, even if neither matters alone."""
    scaled = columns * weighted_residual[:, None]
    score = (scaled.T @ columns) ** 2 / np.maximum((scaled**2).T @ columns**2, 1e-300)
    first, second = np.triu_indices(len(score), 1)
    best = np.argsort(-score[first, second])[:count]
    return np.column_stack([first[best], second[best]])


def _expand(columns: Array, choices: list[_Choice]) -> tuple[_Expansion, Array]:
    """The terms that any split asks for, and the mask of each split's own."""
    pairs = sorted(set().union(*(choice.pairs for choice in choices)))
    involved = sorted({j for pair in pairs for j in pair})
    values = columns[:: max(len(columns) // _CHUNK, 1), 1:][:, involved]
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


@dataclass(repr=False, eq=False, kw_only=True)
class _HingeLasso(SelfValidating):
    n_strongest: int = 8
    n_lambda: int = 25
    cv: Any = 5
    random_state: Any = None

    _cost = 2e-6

    def _solve_and_validate(self, problem: Problem) -> tuple[Predictor, HeldOut]:
        splits = Splits.of(problem)
        mean, scale = standardisation(problem.X, problem.weight)
        columns = _with_intercept(problem.X, mean, scale)
        allowed = _screen(columns, problem.y, splits)
        choices = _choose(columns, problem.y, splits, allowed, self.n_strongest)
        expansion, extra_allowed = _expand(columns, choices)
        del columns
        terms = expansion.terms(problem.X, mean, scale)
        share = splits.share[:, -1]
        shift, stretch = np.zeros(terms.shape[1]), np.ones(terms.shape[1])
        extra = slice(allowed.shape[1], None)
        shift[extra] = share.astype(terms.dtype) @ terms[:, extra]
        terms -= shift.astype(terms.dtype)
        spread = np.sqrt(np.einsum("i,ij,ij->j", share.astype(terms.dtype), terms, terms))[extra]
        stretch[extra] = np.where(spread > 1e-6, _EXTRA_SPREAD / np.maximum(spread, 1e-6), 0)
        terms *= stretch.astype(terms.dtype)
        allowed = np.hstack([allowed, extra_allowed])
        coef, held_out = _fit_used(terms, problem, splits, allowed, self.n_lambda)
        coef *= stretch[:, None]
        coef[0] -= shift @ coef
        every_split = _HingeModel(mean, scale, expansion, coef, problem.binary)
        return replace(every_split, coef=coef[:, -1].copy()), _held_out(held_out, every_split)


class LassoRegressor(_Lasso, Regressor):
    """A relaxed lasso on standardised columns.

    Fits at up to `n_lambda` penalties, with part or all of the shrinkage undone, are averaged by
    their cross-validated likelihood. In an ensemble the stack's folds replace `cv`. Of more than
    500 columns, each training split uses the 500 most correlated with the outcome.
    """


class LassoClassifier(_Lasso, Classifier):
    """`LassoRegressor` on the logistic loss."""


class HingeLassoRegressor(_HingeLasso, Regressor):
    """`LassoRegressor` with hinges and pairwise products of the `n_strongest` columns added.

    Those columns, and four more pairs that interact, are chosen within each training split.
    """


class HingeLassoClassifier(_HingeLasso, Classifier):
    """`HingeLassoRegressor` on the logistic loss."""
