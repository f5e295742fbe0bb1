"""Forward selection of products of factors, by the exact fall in a ridge regression's loss."""

from __future__ import annotations

import numpy as np

from superlearn._types import Array
from superlearn.learners._splines.factors import LINE, Factors

# The positions of the factors to multiply. The intercept has none.
Term = tuple[int, ...]

# In units of rows: the columns are standardised, and the weights have mean 1.
RIDGE = 1.0
# Each further factor scales a term's gain by this, since many more such terms compete by chance.
_DISCOUNT = 0.6
# Each step offers this share of the columns, so that the searches differ and their average gains.
_SHARE_OFFERED = 0.6
# A search ends after so many terms in a row that gain no more than the best of noise would.
_PATIENCE = 8


class Search:
    """What each product of a parent and a factor would gain, kept up to date as terms enter.

    A parent is the intercept, a line, a term that has entered, or the last factor of one. All
    vectors are scaled by the root of the weights. `values` has a row for each factor.
    """

    def __init__(self, values: Array, y: Array, weight: Array, most_terms: int) -> None:
        self.values, self.squares = values, np.square(values)
        self.root = np.sqrt(weight / weight.mean()).astype(values.dtype)
        self.basis = np.zeros((1 + most_terms, len(y)), values.dtype)
        self.basis[0] = self.root / np.linalg.norm(self.root)
        # The ridge is one more row for each term. These are the orthonormal basis's entries there.
        self.penalised = np.zeros((1 + most_terms, most_terms), values.dtype)
        self.residual = self.root * (y - np.average(y, weights=weight)).astype(values.dtype)
        self.terms: list[Term] = []
        self.parents: list[Term] = []
        self.parent_values = np.empty((0, len(y)), values.dtype)
        # By parent and factor: the product's inner product with the residual, and the sum of
        # squares of what the terms so far leave of it.
        self.moment = np.empty((0, len(values)), values.dtype)
        self.unexplained = np.empty_like(self.moment)
        self.add_parents([()])

    def add_parents(self, terms: list[Term]) -> None:
        new = [term for term in dict.fromkeys(terms) if term not in self.parents]
        if not new:
            return
        parents = np.array([self.root * self.values[list(term)].prod(axis=0) for term in new])
        unexplained = np.square(parents) @ self.squares.T
        basis = self.basis[: 1 + len(self.terms)]
        for row, parent in zip(unexplained, parents, strict=True):
            row -= np.square((basis * parent) @ self.values.T).sum(axis=0)
        self.parents += new
        self.parent_values = np.vstack([self.parent_values, parents])
        self.moment = np.vstack([self.moment, (parents * self.residual) @ self.values.T])
        self.unexplained = np.vstack([self.unexplained, unexplained])

    def gains(self) -> Array:
        return np.square(self.moment) / (np.maximum(self.unexplained, 0) + RIDGE)

    def enter(self, parent: int, factor: int) -> None:
        basis = self.basis[: 1 + len(self.terms)]
        product = self.parent_values[parent] * self.values[factor]
        projection = basis @ product
        direction = product - projection @ basis
        penalised = -projection @ self.penalised[: len(basis)]
        penalised[len(self.terms)] = np.sqrt(RIDGE)
        norm = np.sqrt(direction @ direction + penalised @ penalised)
        direction /= norm
        step = product @ self.residual / norm
        overlap = (self.parent_values * direction) @ self.values.T
        self.residual -= step * direction
        self.moment -= step * overlap
        self.unexplained -= np.square(overlap)
        self.unexplained[parent, factor] = np.inf
        self.basis[len(basis)], self.penalised[len(basis)] = direction, penalised / norm
        self.terms.append((*self.parents[parent], factor))


def select_terms(
    search: Search, factors: Factors, max_degree: int, rng: np.random.Generator
) -> list[Term]:
    """Enter terms until the search is full, or finds only noise."""
    if max_degree > 1:  # a product can matter though neither of its columns does alone
        search.add_parents([(line,) for line in np.flatnonzero(factors.shape == LINE).tolist()])
    columns, column = np.unique(factors.column, return_inverse=True)
    n_offered, weak_in_a_row = int(np.ceil(_SHARE_OFFERED * len(columns))), 0
    while len(search.terms) + 1 < len(search.basis) and weak_in_a_row < _PATIENCE:
        gains = search.gains()
        offered = (rng.permutation(len(columns)) < n_offered)[column]
        discount = _DISCOUNT ** np.array([len(parent) for parent in search.parents])
        parent, factor = divmod(int((gains * offered * discount[:, None]).argmax()), len(factors))
        # Foster and George's risk inflation criterion.
        by_chance = 2 * np.log(gains.size) * np.mean(np.square(search.residual))
        weak_in_a_row = 0 if gains[parent, factor] > by_chance else weak_in_a_row + 1
        search.enter(parent, factor)
        if max_degree > 1:
            search.add_parents([t for t in (search.terms[-1], (factor,)) if len(t) < max_degree])
    return search.terms


def strongest_columns(scores: Array, y: Array, weight: Array, count: int) -> Array:
    """Give the columns that first enter an additive model, of lines and hinges at the medians."""
    if scores.shape[1] <= count:
        return np.arange(scores.shape[1])
    hinges = np.maximum(scores - np.median(scores, axis=0), 0)
    search = Search(np.vstack([scores.T, hinges.T], dtype=np.float32), y, weight, count)
    for _ in range(count):
        search.enter(0, int(search.gains().argmax()))
    return np.unique(np.ravel(search.terms) % scores.shape[1])
