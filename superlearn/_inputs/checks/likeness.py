"""How alike rows are, beside how alike different people's rows would be."""

from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import stats

from superlearn._types import Array

_LEVEL = 1e-4  # of the test of the outcomes, which is made for every column
_CONSTANT = 0.95  # Cohen's kappa of a column that stays the same within a person
_MOST_PAIRS, _FEWEST_DIFFERENCES, _FEWEST_TURNS = 1000, 5, 5
# Measurements are unlikely to recur if they would have fewer twins than this by chance.
_RARE = 0.1
# A measurement adds to that only if the earlier ones leave this share of its ranks' variance.
_LEAST_UNEXPLAINED = 0.1


@lru_cache(maxsize=32)
def spread(n_rows: int, most: int) -> Array:
    """The positions of at most so many rows, in a random order that is always the same."""
    return np.random.default_rng(0).choice(n_rows, min(n_rows, most), replace=False)


class Likeness:
    """The covariates, outcome and treatment of some rows in a random order."""

    def __init__(self, covariates: Array, outcome: Array, treatment: Array | None = None) -> None:
        arms = np.zeros(len(outcome)) if treatment is None else treatment
        self.columns, self.outcome = np.column_stack([covariates, arms]), outcome

    @cached_property
    def residual(self) -> Array:
        """What a linear regression leaves of the outcome's ranks, such as apart from a visit."""
        seen, residual = ~np.isnan(self.outcome), np.full(len(self.outcome), np.nan)
        if seen.any():
            ranks, y = _ranks(self.columns[seen]), _ranks(self.outcome[seen])
            ranks = ranks[:, : len(y) // 10]
            residual[seen] = y - ranks @ np.linalg.lstsq(ranks, y, rcond=None)[0]
        return residual

    def within(self, key: Array, at: Array, own: int | None) -> tuple[float, bool, float]:
        """How alike the rows `at` are where they have one key, which is the covariate `own`.

        It gives the share of the covariates that they have in common, whether they have one
        treatment, and the correlation of their outcomes. An identifier's order means nothing. So
        what follows the key's order does not count, as an age group follows age.
        """
        at = at[np.argsort(key[at], kind="stable")]
        same = np.diff(key[at]) == 0
        pairs = np.flatnonzero(same)[spread(int(same.sum()), _MOST_PAIRS)]
        first, second = self.columns[at[pairs]], self.columns[at[pairs + 1]]
        strangers = np.roll(second, 1, axis=0)
        differ, by_chance = ((np.abs(first - other) > 0).sum(0) for other in (second, strangers))
        varies = by_chance >= _FEWEST_DIFFERENCES
        if own is not None:
            varies[own] = False
        constant = varies & (differ <= (1 - _CONSTANT) * by_chance)
        in_order = self.columns[at[np.append(True, ~same)]][:, :-1][:, constant[:-1]]
        baseline = sum(_turns(values) >= _FEWEST_TURNS for values in in_order.T)
        share = baseline / max(varies[:-1].sum(), 1)
        return share, bool(constant[-1]), _correlation(key[at], self.residual[at])


def _ranks(values: Array) -> Array:
    ranks = stats.rankdata(np.nan_to_num(values, nan=np.inf), axis=0)
    return ranks - ranks.mean(axis=0)


def _turns(values: Array) -> int:
    """How often a sequence turns from rising to falling, or back."""
    steps = np.diff(values[~np.isnan(values)])
    return int(np.count_nonzero(np.diff(steps[steps != 0] > 0)))


def _correlation(key: Array, values: Array) -> float:
    """The intraclass correlation of values that are sorted by key; 0 if chance explains it.

    The variance between keys is von Neumann's, from successive differences, which a trend along
    the key hardly raises. It keeps two thirds of the degrees of freedom.
    """
    seen = ~np.isnan(values)
    key, values = pd.factorize(key[seen])[0], values[seen]
    sizes = np.bincount(key)
    if not 2 < len(sizes) < len(key) or not np.ptp(values) > 1e-6:
        return 0.0
    means = np.bincount(key, values) / sizes
    within = np.sum((values - means[key]) ** 2) / (len(key) - len(sizes))
    precision = 1 / (1 / sizes[1:] + 1 / sizes[:-1])
    between = np.mean(precision * np.diff(means) ** 2)
    if between <= within * stats.f.isf(_LEVEL, (len(sizes) - 1) * 2 / 3, len(key) - len(sizes)):
        return 0.0
    return min((between - within) / (2 * precision.mean()) / values.var(), 1.0)


def unlikely_twins(key: Array, values: Array) -> int:
    """How many rows repeat an earlier one's `values`, of those that chance would hardly repeat.

    `key` numbers the distinct rows. Chance takes the columns as independent but for their rank
    correlation, and a column that others nearly fix, as height and weight fix BMI, is left out.
    """
    first = np.unique(key, return_index=True)[1]
    expected, ranks = np.full(len(first), float(len(first))), _ranks(values[first])
    left = np.diagonal(np.linalg.qr(ranks, mode="r")) ** 2
    for column, rank, variance in zip(values[first].T, ranks.T, left, strict=False):
        if variance > _LEAST_UNEXPLAINED * (rank @ rank):
            codes = pd.factorize(column, use_na_sentinel=False)[0]
            # Given the earlier columns, its values crowd into a narrower range.
            chance = np.bincount(codes)[codes] / len(first) * np.sqrt(rank @ rank / variance)
            expected *= np.where(np.isnan(column), 1, np.minimum(chance, 1))  # gaps come together
    rare = expected < _RARE
    twins = int(np.sum(np.bincount(key)[key[first[rare]]] - 1))
    return twins if twins > 10 * expected[rare].sum() / 2 else 0
