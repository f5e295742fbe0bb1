"""Assigning rows to folds, and deriving seeds."""

import copy
import warnings
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from superlearn._inputs.vectors import read_vector
from superlearn._types import Array


def read_seed(random_state: Any) -> int:
    """One integer from whatever `random_state` may be. NumPy's global state is never used."""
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
    """An independent seed for one part of a fit, whatever order the parts run in."""
    return int(np.random.SeedSequence(seed, spawn_key=path).generate_state(1)[0] >> 1)


def make_folds(cv: Any, strata: Array, groups: Array | None, seed: int, y: Any = None) -> Array:
    """A fold number from 0 for each row, from a count, a splitter, splits or fold labels.

    A count spreads each stratum evenly, and is lowered if there are fewer rows or groups.
    A splitter sees `y`, or else the strata.
    """
    n_rows = len(strata)
    if isinstance(cv, Integral):
        if int(cv) < 2:
            raise ValueError(f"cv must be at least 2, not {cv}.")
        return _deal(int(cv), strata, groups, np.random.default_rng(seed))
    if np.isscalar(cv) or cv is None:
        raise ValueError(f"cv must be a count, a splitter or one fold label per row, not {cv!r}.")
    if hasattr(cv, "split"):
        if getattr(cv, "random_state", 0) is None:
            cv = copy.copy(cv)
            cv.random_state = seed
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            splits = list(cv.split(np.empty((n_rows, 1)), strata if y is None else y, groups))
        folds = _from_splits(splits, n_rows)
    elif isinstance(cv, list) and cv and isinstance(cv[0], tuple):
        folds = _from_splits(cv, n_rows)
    else:
        folds = pd.factorize(read_vector(cv, "cv", n_rows), sort=True)[0]
    if folds.max() < 1:
        raise ValueError("cv puts every row in one fold; it needs at least two.")
    if groups is not None and (pd.Series(folds).groupby(groups).nunique() > 1).any():
        raise ValueError(
            "cv splits a group across folds. Pass a count, or a splitter such as GroupKFold."
        )
    return folds


def _from_splits(splits: list[tuple[Array, Array]], n_rows: int) -> Array:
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


def _deal(count: int, strata: Array, groups: Array | None, rng: np.random.Generator) -> Array:
    """Sort rows or groups by their rarest stratum, and deal them out like cards.

    StratifiedGroupKFold loops over groups in Python and can leave a fold empty.
    """
    _, codes, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    rarity = np.argsort(np.argsort(sizes, kind="stable"))[codes]
    if groups is None or groups.min() == groups.max():
        unit = np.arange(len(strata))
        rarest = rarity
        amount: Array = np.ones(len(unit))
    else:
        unit = np.unique(groups, return_inverse=True)[1]
        rarest = np.full(unit.max() + 1, len(sizes))
        np.minimum.at(rarest, unit, rarity)
        amount = np.bincount(unit, weights=rarity == rarest[unit]).astype(float)
    # Large groups go first, so that folds get like shares; the jitter lets the seed matter.
    order = np.lexsort((-amount * rng.uniform(1, 2, len(amount)), rarest))
    fold_of_unit = np.empty(len(order), dtype=int)
    fold_of_unit[order] = np.arange(len(order)) % count
    return fold_of_unit[unit]
