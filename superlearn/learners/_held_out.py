"""What a self-validating learner hands back beside its model. It is never stored."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from superlearn._types import Array


@dataclass(frozen=True)
class HeldOut:
    """The training rows' out-of-fold `predictions`, and a way to get such ones for other rows.

    `predict(X, fold, unit)` predicts a row by the models that left out its fold; a forest, by the
    trees that left out its unit (its group, or else the row itself). Folds and units are numbered
    from 0 in the sorted order of the problem's own, and −1 stands for one that the problem lacks.
    """

    predictions: Array
    predict: Callable[[Array, Array, Array], Array]


def position_among(known: Array, labels: Array) -> Array:
    """Give each label's position in the sorted array `known`, or −1 if it is not there."""
    place = np.minimum(np.searchsorted(known, labels), len(known) - 1)
    return np.where(known[place] == labels, place, -1)


def by_fold(columns: Array, fold: Array) -> Array:
    """Give each row's entry in the column of its fold. Fold −1 reads the last column."""
    return columns[np.arange(len(fold)), fold]
