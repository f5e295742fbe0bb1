"""Rows with equal values, and whether chance can explain them."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special, stats

from superlearn._types import Array

_ODD = np.uint64(0x9E3779B97F4A7C15)
# A pattern is rare if it would have fewer twins than this, were the columns independent.
_RARE = 0.1
# Twins are more than chance if they are this many times what it gives, and at least so many.
TIMES_CHANCE, _FEWEST_TWINS = 10, 5
# A column adds to a pattern's rarity only if those before it leave this share of its ranks.
_LEAST_UNEXPLAINED = 0.01
_MOST_TIMES, _LEVEL = 20, 0.001  # of the test on how many times patterns occur
_MOST_COLUMNS, _ROWS_FOR_CORRELATION = 30, 2000
_PAIRS_FOR_AGREEMENT = 300


@lru_cache(maxsize=32)
def spread(n_rows: int, most: int) -> Array:
    """The positions of at most so many rows, in a random order that is always the same."""
    return np.random.default_rng(0).choice(n_rows, min(n_rows, most), replace=False)


def hash_rows(values: Array) -> Array:
    """A number for each row of a matrix, the same for rows that are equal. NaN equals NaN."""
    hashes = np.empty(len(values), np.uint64)
    multipliers = (2 * np.arange(values.shape[1], dtype=np.uint64) + np.uint64(1)) * _ODD
    step = max(1, 100_000 // max(values.shape[1], 1))  # so that the copies stay in the cache
    for start in range(0, len(values), step):
        block = np.add(values[start : start + step], 0.0, dtype=float)  # −0 becomes 0
        block[np.isnan(block)] = np.inf
        bits = block.view(np.uint64)
        bits ^= bits >> np.uint64(32)  # whole numbers differ only in their high bits
        bits *= multipliers
        bits ^= bits >> np.uint64(29)
        hashes[start : start + step] = bits @ multipliers
    return hashes


def number_values(values: Array | pd.Series) -> Array:
    """A key: the distinct values numbered from 0, in order of appearance.

    Missing is a value too. A column of lists or other unhashable objects counts as constant.
    """
    try:
        return pd.factorize(values, use_na_sentinel=False)[0]
    except TypeError:
        return np.zeros(len(values), int)


def number_rows(values: Array) -> Array:
    """The key of a matrix's distinct rows."""
    return number_values(hash_rows(values))


def number_pairs(key: Array, other: Array) -> Array:
    """The key of two keys' distinct combinations."""
    return number_values(key * (other.max() + 1) + other)


def set_apart(key: Array, rows: Array) -> Array:
    """The key with a value of its own for each row in this mask."""
    return number_values(np.where(rows, -1 - np.arange(len(key)), key))


def first_rows(key: Array) -> Array:
    """The first row of each value of a key."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(key), prepend=-1))


def count_repeats(key: Array, groups: Array | None) -> int:
    """How many rows, or clusters if there are any, repeat a key that an earlier one has."""
    units = len(key) if groups is None else number_pairs(key, groups).max() + 1
    return int(units - key.max() - 1)


def agreement(key: Array, values: Array) -> Array:
    """For each column, how far the rows of one key agree: 1 if always, and 0 if only by chance.

    It is Cohen's kappa between each row and the first of its key, and NaN for a column that hardly
    varies. Missing values are skipped.
    """
    first = first_rows(key)[key]
    later = np.flatnonzero(first != np.arange(len(key)))
    later = later[spread(len(later), _PAIRS_FOR_AGREEMENT)]
    own, firsts = values[later], values[first[later]]
    strangers = np.roll(firsts, 1, axis=0)
    differ, by_chance = ((np.abs(own - other) > 0).sum(axis=0) for other in (firsts, strangers))
    return np.where(by_chance >= _FEWEST_TWINS, 1 - differ / np.maximum(by_chance, 1), np.nan)


def beyond_chance(key: Array, values: Array) -> bool:
    """Whether more rows are equal than different people's would be. `key` numbers their patterns.

    Only rare patterns count, whose twins are set against two estimates of chance. One takes the
    columns as independent, but for their correlation. The other allows for dependence:
    it counts the patterns that differ in a single column, as record linkage does.
    """
    first, sizes = first_rows(key), np.bincount(key)
    columns = [number_values(column) for column in values.T]
    frequencies = [np.bincount(column) / len(key) for column in columns]
    collisions = np.array([frequency @ frequency for frequency in frequencies])
    telling = np.argsort(collisions, kind="stable")[: min(_MOST_COLUMNS, (collisions < 1).sum())]
    if len(telling) < 2:
        return False
    expected = np.full(len(first), float(len(first)))
    sample = values[first[spread(len(first), _ROWS_FOR_CORRELATION)]][:, telling]
    for at, left in zip(telling, _unexplained(sample), strict=True):
        if left > 0:  # given the earlier columns, its values crowd into a narrower range
            share = np.minimum(frequencies[at][columns[at][first]] / np.sqrt(left), 1)
            expected *= np.where(np.isnan(values[first, at]), 1, share)  # gaps come together
    rare = expected < _RARE
    twins = (sizes[rare] > 1).sum()
    if twins < max(_FEWEST_TWINS, TIMES_CHANCE * expected[rare].sum() / 2):
        return False
    hashes = [pd.util.hash_array(c[first] * len(columns) + at) for at, c in enumerate(columns)]
    whole = np.sum(hashes, axis=0)
    for at in telling:
        rest = number_values(whole - hashes[at])
        share = frequencies[at][columns[at][first]]
        others = np.bincount(rest)[rest] - 1
        by_chance = np.minimum(others * share / (1 - share), 1)[rare].sum() / 2
        if twins < TIMES_CHANCE * by_chance:
            return False
    return True


def _unexplained(values: Array) -> Array:
    """The share of each column's ranks that the earlier ones do not explain.

    It is 0 for a column that an earlier one fixes, as age does its square.
    """
    ranks = stats.rankdata(np.nan_to_num(values, nan=np.inf), axis=0)
    keys = [number_values(column) for column in ranks.T]
    ranks -= ranks.mean(axis=0)
    covariance = ranks.T @ ranks
    total, left = covariance.diagonal().copy(), np.zeros(len(keys))
    for at, key in enumerate(keys):
        earlier = (keys[other] for other in np.flatnonzero(left))
        if covariance[at, at] > _LEAST_UNEXPLAINED * total[at] and not _fixed_by(key, earlier):
            left[at] = covariance[at, at] / total[at]
            covariance -= np.outer(covariance[at], covariance[at]) / covariance[at, at]
    return left


def _fixed_by(key: Array, others: Iterable[Array]) -> bool:
    """Whether a key is constant within another that has repeats enough to show it."""
    return any(
        len(other) - other.max() > _FEWEST_TWINS and (key[first_rows(other)][other] == key).all()
        for other in others
    )


def too_regular(key: Array) -> bool:
    """Whether the patterns' numbers of rows stop more abruptly than in any random sample.

    However likely each pattern is, the counts f(k) of patterns seen k times have expectations with
    (k + 1) f(k + 1) / f(k) ≥ k f(k) / f(k − 1), as in Chao (1984). Copying leaves many patterns
    twice and none three times. So do an experiment's replicates, which the caller must rule out.
    """
    counts = np.bincount(np.bincount(key), minlength=_MOST_TIMES + 2)
    return any(
        _chance_of_so_few(counts[k - 1], counts[k], counts[k + 1], k) < _LEVEL
        for k in range(2, _MOST_TIMES + 1)
        if counts[k + 1] < counts[k] / 2
    )


def _chance_of_so_few(fewer: int, middle: int, more: int, k: int) -> float:
    """The exact one-sided p-value of f(k + 1), given the three counts' patterns and rows."""
    shift = np.arange(-min(fewer, more), middle // 2 + 1)
    counts = np.array([fewer + shift, middle - 2 * shift, more + shift])
    logs = shift * np.log(k / (k + 1)) - special.gammaln(counts + 1).sum(axis=0)
    return float(special.softmax(logs)[shift <= 0].sum())


def twins_by_chance(key: Array, coarser: Array, values: Array) -> float:
    """How many rows would share `values` by chance, of those equal in all else as in `coarser`."""
    frequency = np.bincount(number_values(values)) / len(values)
    collision, near_twins = frequency @ frequency, key.max() - coarser.max()
    return float((near_twins + 1) * collision / (1 - collision)) if collision < 1 else np.inf
