"""Assigning rows to folds, and deriving seeds."""

from __future__ import annotations

import copy
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from superlearn._inputs.settings import refuse_absurd
from superlearn._inputs.vectors import read_vector
from superlearn._types import Array, Folds, Seed


def read_seed(random_state: Seed) -> int:
    """Turn any `random_state` into one integer, without using NumPy's global state.

    Parameters
    ----------
    random_state : int, Generator, RandomState or None
        A whole number from 0, a generator to draw from, or None for a fresh seed.

    Returns
    -------
    int
        The number itself, or else a draw below 2³¹ − 1.
    """
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31 - 1))
    raise ValueError(
        f"random_state must be None, a whole number from 0 or a generator, not {random_state!r}."
    )


def derive_seed(seed: int, *path: int) -> int:
    """Give one part of a fit a seed of its own, which does not depend on when that part runs.

    Parameters
    ----------
    seed : int
        The seed of the whole fit.
    *path : int
        Numbers that identify the part, such as a stage and a fold.

    Returns
    -------
    int
        A seed below 2³¹, by NumPy's `SeedSequence`. Other paths give independent ones.
    """
    return int(np.random.SeedSequence(seed, spawn_key=path).generate_state(1)[0] >> 1)


def make_folds(
    cv: Folds, strata: Array, groups: Array | None, seed: int, y: Array | None = None
) -> Array:
    """Assign each row to a fold.

    Parameters
    ----------
    cv : int, splitter, list of (train, test) tuples, or one fold label per row
        A count gives stratified folds, and fewer of them if there are fewer rows or groups; an
        absurd one is refused. Splits must hold out every row exactly once.
    strata : ndarray of shape (n_rows,)
        Labels that a count spreads evenly over the folds.
    groups : ndarray of shape (n_rows,) or None
        Each row's cluster. A count keeps clusters whole; any other `cv` that does not is refused.
    seed : int
        Fixes the folds of a count, and of a splitter without a seed of its own.
    y : ndarray of shape (n_rows,), optional
        What a splitter gets as the outcome. By default, the strata.

    Returns
    -------
    ndarray of shape (n_rows,)
        Each row's fold, numbered from 0.
    """
    n_rows = len(strata)
    if isinstance(cv, Integral):
        if int(cv) < 2:
            raise ValueError(f"cv must be at least 2, not {cv}.")
        refuse_absurd("cv", cv, n_rows)
        return _stratified_folds(int(cv), strata, groups, np.random.default_rng(seed))
    if np.isscalar(cv) or cv is None:
        raise ValueError(f"cv must be a count, a splitter or one fold label per row, not {cv!r}.")
    if hasattr(cv, "split"):
        folds = _from_splits(_split(cv, strata if y is None else y, groups, seed), n_rows)
    elif isinstance(cv, list) and cv and isinstance(cv[0], tuple):
        folds = _from_splits(cv, n_rows)
    else:
        folds = pd.factorize(read_vector(cv, "cv", n_rows)[0], sort=True)[0]
    if folds.max() < 1:
        raise ValueError("cv puts every row in one fold; it needs at least two.")
    if groups is not None and (pd.Series(folds).groupby(groups).nunique() > 1).any():
        raise ValueError(
            "cv splits a group across folds. Pass a count, or a splitter such as GroupKFold."
        )
    return folds


def _split(splitter: Any, y: Array, groups: Array | None, seed: int) -> list[tuple[Array, Array]]:
    """A splitter's (train, test) pairs. One without a seed of its own gets this one."""
    if hasattr(splitter, "random_state") and splitter.random_state is None:
        splitter = copy.copy(splitter)
        splitter.random_state = seed
    # scikit-learn's splitters warn of groups that they do not use.
    from_sklearn = type(splitter).__module__.startswith("sklearn.")
    if from_sklearn and not splitter.get_metadata_routing().consumes("split", ["groups"]):
        groups = None
    return list(splitter.split(np.empty((len(y), 1)), y, groups))


def _from_splits(splits: list[tuple[Array, Array]], n_rows: int) -> Array:
    """Each row's fold, from (train, test) pairs whose test sets partition the rows."""
    tests = [np.asarray(test, dtype=int) for _, test in splits]
    partition = np.array_equal(np.sort(np.concatenate(tests)), np.arange(n_rows))
    if not partition or any(len(train) + len(test) != n_rows for train, test in splits):
        raise ValueError(
            "cv must hold out every row exactly once and train on all the others, as KFold does. "
            "ShuffleSplit, TimeSeriesSplit and repeated splitters do not."
        )
    folds = np.empty(n_rows, dtype=int)
    for fold, test in enumerate(test for test in tests if len(test)):
        folds[test] = fold
    return folds


def _stratified_folds(
    count: int, strata: Array, groups: Array | None, rng: np.random.Generator
) -> Array:
    """Sort the groups by their rarest stratum, and deal them out to the folds like cards.

    scikit-learn's StratifiedGroupKFold loops over groups in Python and can leave a fold empty.
    """
    if groups is None or groups.min() == groups.max():
        groups = np.arange(len(strata))
    group = np.unique(groups, return_inverse=True)[1]
    _, stratum, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(sizes, kind="stable"))[stratum]  # 0 in the smallest stratum
    rarest = np.full(group.max() + 1, len(sizes))
    np.minimum.at(rarest, group, rank)
    rows_in_rarest = np.bincount(group, weights=rank == rarest[group])
    # Groups with many such rows go first, so that folds get like shares. The jitter shuffles them.
    order = np.lexsort((-rows_in_rarest * rng.uniform(1, 2, len(rarest)), rarest))
    place_in_order = np.argsort(order)
    return place_in_order[group] % count
