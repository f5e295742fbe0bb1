"""What a self-validating learner hands back beside its model. It is never stored."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from superlearn._types import Array


@dataclass(frozen=True)
class HeldOut:
    """The training rows' out-of-fold `predictions`, and a way to get such ones for other rows.

    `predict(X, fold, unit)` answers each row by the models that left out its fold, or for trees its
    unit. Both count the problem's own from 0, in sorted order; −1 is one that it lacks.
    """

    predictions: Array
    predict: Callable[[Array, Array, Array], Array]


def position_among(known: Array, labels: Array) -> Array:
    """Each label's place in the sorted array `known`, or −1."""
    place = np.minimum(np.searchsorted(known, labels), len(known) - 1)
    return np.where(known[place] == labels, place, -1)


def by_fold(columns: Array, fold: Array) -> Array:
    """Each row's entry in the column of its fold. Fold −1 reads the last."""
    return columns[np.arange(len(fold)), fold]
