"""How alike rows are, beside how alike different people's rows would be."""

from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import fdtri

from superlearn._types import Array

# The positions in `Likeness.columns`.
COVARIATES, _TREATMENT, _OUTCOME = slice(-2), -2, -1
_LEVEL = 1e-4  # of the test of the outcomes, which is made for every column
_CONSTANT = 0.95  # Cohen's kappa of a column that stays the same within a person
_MOST_PAIRS, _FEWEST_DIFFERENCES, _FEWEST_TURNS = 1000, 5, 5
_FEWEST_SETS_AN_ARM = 3  # with fewer, the column rather says which kind of treatment was given
# A smaller residual variance is mostly the regression's own error.
_LEAST_VARIANCE = 0.2
# Measurements are unlikely to recur if they would have fewer twins than this by chance.
_RARE, _TIMES_CHANCE = 0.1, 10
# A measurement adds to that only if the earlier ones leave this share of its ranks' variance.
_LEAST_UNEXPLAINED = 0.1


@lru_cache(maxsize=32)
def sample_rows(n_rows: int, most: int) -> Array:
    """The positions of at most so many rows, in a random order that is always the same."""
    return np.random.default_rng(0).choice(n_rows, min(n_rows, most), replace=False)


class Likeness:
    """The covariates, outcome and treatment of some rows in a random order."""

    def __init__(self, covariates: Array, outcome: Array, treatment: Array | None = None) -> None:
        arms = np.zeros(len(outcome)) if treatment is None else treatment
        self.columns = np.column_stack([covariates, arms, outcome])

    @cached_property
    def residual(self) -> Array:
        """What a linear regression on all else leaves of the outcome's standardised ranks."""
        seen, residual = ~np.isnan(self.columns[:, _OUTCOME]), np.full(len(self.columns), np.nan)
        if seen.any():
            ranks = _ranks(self.columns[seen])
            X, y = ranks[:, :-1][:, : len(ranks) // 10], ranks[:, -1]
            residual[seen] = (y - X @ np.linalg.lstsq(X, y, rcond=None)[0]) / (y.std() or 1)
        return residual

    def constant(self, key: Array, at: Array, kappa: float = _CONSTANT) -> tuple[Array, Array]:
        """Masks of the columns that vary at all, and of those that are constant within each key.

        The rows `at` are sorted by key.
        """
        pairs = np.flatnonzero(np.diff(key[at]) == 0)
        pairs = pairs[sample_rows(len(pairs), _MOST_PAIRS)]
        first, second = self.columns[at[pairs]], self.columns[at[pairs + 1]]
        strangers = np.roll(second, 1, axis=0)
        differ, by_chance = ((np.abs(first - other) > 0).sum(0) for other in (second, strangers))
        varies = by_chance >= _FEWEST_DIFFERENCES
        return varies, varies & (differ <= (1 - kappa) * by_chance)

    def within(self, key: Array, at: Array, own: int | None) -> tuple[float, float, float]:
        """Measure how alike the rows `at` are within each key. `own` is the key's covariate.

        It gives the share of the covariates that are constant within keys, and the intraclass
        correlations of the treatment and of the outcome. A column that follows the key's order, as
        an age group follows age, does not count, since an identifier's order means nothing.
        """
        at = at[np.argsort(key[at], kind="stable")]
        varies, constant = self.constant(key, at)
        if own is not None:
            varies[own] = constant[own] = False
        firsts = at[np.diff(key[at], prepend=-1) > 0] if constant.any() else at[:0]
        one_each = self.columns[firsts].T
        one_treatment = bool(constant[_TREATMENT])
        treated_alike = one_treatment and _has_sets_in_each_arm(one_each[_TREATMENT])
        shared = np.flatnonzero(constant[COVARIATES])
        if len(shared) and _is_made_from(key[at], self.columns[np.ix_(at, shared)]):
            constant[shared] = False
        constant[constant] = [_turns(column) >= _FEWEST_TURNS for column in one_each[constant]]
        if constant[_OUTCOME]:  # alone, that shows only that the key is the outcome in another form
            correlation = float(treated_alike or constant[:-1].any())
        else:  # a covariate that decides the treatment is for the check of overlap
            correlation = _correlation(key[at], self.residual[at], treated_alike and own is None)
        treated = float(treated_alike)
        if correlation and not one_treatment:
            treated = min(_correlation(key[at], self.columns[at, _TREATMENT]), _CONSTANT)
        return constant[COVARIATES].sum() / max(varies[COVARIATES].sum(), 1), treated, correlation


def _is_made_from(key: Array, values: Array) -> bool:
    """Whether the key only stands for values that agree by chance, as a stratum or a BMI does."""
    n_patterns = len(np.unique(np.nan_to_num(values, nan=np.inf), axis=0))
    return n_patterns >= key.max() + 1 and not unlikely_twins(key, values).any()


def _has_sets_in_each_arm(arms: Array) -> bool:
    return bool(np.unique(arms, return_counts=True)[1].min() >= _FEWEST_SETS_AN_ARM)


def _ranks(values: Array) -> Array:
    ranks = stats.rankdata(np.nan_to_num(values, nan=np.inf), axis=0)
    return ranks - ranks.mean(axis=0)


def _turns(values: Array) -> int:
    """How often a sequence turns from rising to falling, or back."""
    steps = np.diff(values[~np.isnan(values)])
    return int(np.count_nonzero(np.diff(steps[steps != 0] > 0)))


def _correlation(key: Array, values: Array, are_clusters: bool = False) -> float:
    """The intraclass correlation of values that are sorted by key; 0 if chance explains it.

    The variance between keys is von Neumann's, from successive differences, which a trend along
    the key hardly raises. It keeps two thirds of the degrees of freedom. If the keys
    `are_clusters`, the estimate is the plain one over all pairs, and is not tested.
    """
    seen = ~np.isnan(values)
    key, values = pd.factorize(key[seen])[0], values[seen]
    sizes = np.bincount(key)
    # Where most rows are alone, those that are not may just lie where the values are dense.
    if len(sizes) < 3 or np.mean(sizes[key] > 1) < 0.5 or not np.ptp(values) > 1e-6:
        return 0.0
    means = np.bincount(key, values) / sizes
    if are_clusters:
        products = np.sum((sizes * means) ** 2) - values @ values
        return max(products / (sizes @ (sizes - 1)) / values.var(), 0.0)
    within = np.sum((values - means[key]) ** 2) / (len(key) - len(sizes))
    precision = 1 / (1 / sizes[1:] + 1 / sizes[:-1])
    squares = precision * np.diff(means) ** 2
    between = np.minimum(squares, np.quantile(squares, 0.95)).mean()  # so that no few keys decide
    if between <= within * fdtri((len(sizes) - 1) * 2 / 3, len(key) - len(sizes), 1 - _LEVEL):
        return 0.0
    variance = (between - within) / (2 * precision.mean())
    return min(variance / max(values.var(), _LEAST_VARIANCE), 1.0)


def unlikely_twins(key: Array, values: Array) -> Array:
    """Mark the rows whose `values` chance would hardly repeat, if they do repeat far more often.

    `key` numbers the distinct rows. Chance takes the columns as independent but for their rank
    correlation, and a column that others nearly fix, such as a BMI or a square, is left out.
    """
    _, first, key, sizes = np.unique(
        key, return_index=True, return_inverse=True, return_counts=True
    )
    expected = np.full(len(first), float(len(first)))
    complete = ~np.isnan(values[first]).any(axis=1)
    ranks = _ranks(values[first[complete] if complete.sum() > values.shape[1] else first])
    left = np.diagonal(np.asarray(np.linalg.qr(ranks, mode="r"))) ** 2
    orders: list[Array] = []
    for column, rank, variance in zip(values[first].T, ranks.T, left, strict=False):
        follows = any(_turns(column[order]) < _FEWEST_TURNS for order in orders)
        if variance > _LEAST_UNEXPLAINED * (rank @ rank) and not follows:
            orders.append(np.argsort(column))
            codes = pd.factorize(column, use_na_sentinel=False)[0]
            # Given the earlier columns, its values crowd into a narrower range.
            chance = np.bincount(codes)[codes] / len(first) * np.sqrt(rank @ rank / variance)
            expected *= np.where(np.isnan(column), 1, np.minimum(chance, 1))  # gaps come together
    rare = expected < _RARE
    return rare[key] & (np.sum(sizes[rare] - 1) > _TIMES_CHANCE * expected[rare].sum() / 2)
