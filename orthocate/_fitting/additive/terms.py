"""The additive model's terms: a few bounded functions of each modifier."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy.special import ndtri

from orthocate._inputs.pooling import FEWEST_ROWS
from orthocate._types import Array

_N_KNOTS = 18
# Beyond this share of a column's values at either end, its terms are flat.
_TAIL = 0.01
# A bend's prior standard deviation, beside 1 for a trend, is this over its number of half waves.
_BEND = 0.6
# A column that varies by less than this share of its size does so only by rounding error.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Term:
    """A broken line through `values` at `knots`, in the column at `position`.

    It is scaled to its prior standard deviation. A modifier's trends are one `block`, and its bends
    another.
    """

    position: int
    knots: Array
    values: Array
    if_missing: float = 0.0
    is_bend: bool = False

    def at(self, column: Array) -> Array:
        return np.where(
            np.isnan(column), self.if_missing, np.interp(column, self.knots, self.values)
        )

    def rescaled(self, centre: float, factor: float) -> "Term":
        values, if_missing = (factor * (v - centre) for v in (self.values, self.if_missing))
        return replace(self, values=np.asarray(values), if_missing=float(if_missing))

    @property
    def block(self) -> int:
        return 2 * self.position + self.is_bend


def evaluate(terms: Sequence[Term], values: Array) -> Array:
    """A column for each term, from a table's values."""
    columns = np.ascontiguousarray(values.T)
    return np.reshape([t.at(columns[t.position]) for t in terms], (len(terms), len(values))).T


def weighted_sum(terms: Sequence[Term], coefficients: Array, values: Array) -> Array:
    """`evaluate` times the coefficients. Terms with the same knots are added first, for speed."""
    total = np.zeros(len(values))
    pairs = zip(terms, coefficients, strict=True)
    for _, alike in groupby(pairs, lambda pair: (pair[0].position, pair[0].knots.tobytes())):
        own = [term.rescaled(0, coefficient) for term, coefficient in alike]
        line = np.sum([term.values for term in own], axis=0)
        summed = replace(own[0], values=line, if_missing=sum(term.if_missing for term in own))
        total += summed.at(values[:, summed.position])
    return total


def terms_of(column: Array, position: int, *, is_text: bool, size: float) -> list[Term]:
    """A column's centred terms, of which a trend has the standard deviation `size`."""
    if not is_text:
        return _number_terms(column, position, size)
    codes, counts = np.unique(column, return_counts=True)
    return [
        Term(position, code + np.array([-1, 0, 1]), np.array([0, 1, 0])).rescaled(
            count / len(column), np.sqrt(2) * size
        )
        for code, count in zip(codes, counts, strict=True)
        if FEWEST_ROWS <= count < len(column)
    ]


def knots_of(values: Array) -> tuple[Array, Array]:
    """Distinct knots at even steps of rank, and their ranks from 0 to 1.

    Each is the mean of five values that no other knot has, so that it gives away none of them.
    """
    ordered, last = np.sort(values), len(values) - FEWEST_ROWS
    skipped = max(2, int(_TAIL * last))  # so that no knot rests on a wild value
    count = min(_N_KNOTS, (len(values) - 2 * skipped) // FEWEST_ROWS) // 2 * 2
    if count < 2:
        return np.array([values.mean()]), np.array([0.5])
    lower = np.linspace(skipped, last - skipped, count)[: count // 2].astype(int)
    starts = np.append(lower, last - lower[::-1])  # alike from either end, whatever the sign
    means = ordered[starts[:, None] + np.arange(FEWEST_ROWS)].mean(axis=1)
    knots, which = np.unique(means, return_inverse=True)
    ranks = (starts + FEWEST_ROWS / 2) / len(values)
    return knots, np.bincount(which, ranks) / np.bincount(which)


def _number_terms(column: Array, position: int, size: float) -> list[Term]:
    """Whether it is missing, a trend, and two cosines of its rank."""
    missing = np.isnan(column)
    seen, terms = column[~missing], []
    if len(seen) < FEWEST_ROWS:
        return []
    if missing.sum() >= FEWEST_ROWS:
        indicator = Term(position, np.zeros(1), np.zeros(1), if_missing=1.0)
        terms.append(indicator.rescaled(missing.mean(), 2 * size))
    distinct, counts = np.unique(seen, return_counts=True)
    if np.ptp(distinct) <= _ROUNDING * np.abs(distinct).max():
        return terms
    if len(distinct) == 2 and counts.min() >= FEWEST_ROWS:  # it is scaled as a level of text is
        return [*terms, Term(position, distinct, 2 * size * (np.arange(2) - counts[1] / len(seen)))]
    knots, ranks = knots_of(seen)
    if len(knots) == 1 or len(distinct) == 2:
        return terms

    def standardised(values: Array) -> Array:
        at_rows = np.interp(seen, knots, values)
        return (values - at_rows.mean()) / at_rows.std()

    # Half a straight line and half the normal score, so that a long tail does not dominate.
    trend = standardised(standardised(knots) + standardised(ndtri(ranks)))
    terms.append(Term(position, knots, size * trend))
    for half_waves in (2, 3)[: len(knots) - 2]:
        bend = standardised(np.cos(half_waves * np.pi * ranks))
        terms.append(Term(position, knots, size * _BEND / half_waves * bend, is_bend=True))
    return terms
