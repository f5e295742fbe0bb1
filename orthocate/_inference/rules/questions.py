"""The yes-or-no questions that a rule may ask of a column."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orthocate._types import Array

_LEVELS_IN_EVERY_SUBSET = 7
_MOST_LEVEL_CUTS = 32


@dataclass(frozen=True)
class Question:
    """Is the column at most `threshold`, or, if it is text, is its code among `levels`?

    `missing` is the answer for a missing number.
    """

    column: int
    threshold: float = np.inf
    missing: bool = False
    levels: tuple[int, ...] | None = None

    def ask(self, values: Array) -> Array:
        if self.levels is not None:
            return np.isin(values, self.levels)
        return np.where(np.isnan(values), self.missing, values <= self.threshold)


@dataclass(frozen=True)
class Bins:
    """A column's rows in `count` bins: its levels, or the spans between `thresholds` and NaN."""

    column: int
    codes: Array
    count: int
    thresholds: Array | None = None

    @classmethod
    def of_numbers(cls, column: int, values: Array, most: int) -> Self:
        """Cut at quantiles, so that the bins do not depend on the column's unit."""
        values = np.ascontiguousarray(values)
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        cuts = np.arange(len(distinct) - 1)
        if len(distinct) > most:
            at = np.searchsorted(counts.cumsum() * most, np.arange(1, most) * counts.sum())
            # A value that fills bins on its own, such as a dose of zero, is cut off on both sides.
            heaps = np.flatnonzero(counts * most >= 2 * counts.sum())
            cuts = np.unique(np.r_[at, heaps - 1].clip(0, len(cuts) - 1))
        thresholds = np.array([roundest(distinct[cut], distinct[cut + 1]) for cut in cuts])
        codes = np.where(np.isnan(values), len(cuts) + 1, np.searchsorted(thresholds, values))
        return cls(column, codes, len(cuts) + 2, thresholds)

    @property
    def exhaustive(self) -> bool:
        """Whether `questions` holds every way to part the bins."""
        return self.thresholds is not None or self.count <= _LEVELS_IN_EVERY_SUBSET

    def questions(self, gain: Array) -> tuple[list[Question], Array]:
        """The questions, and a row for each that marks the bins that answer yes."""
        sizes = np.bincount(self.codes, minlength=self.count)
        if self.thresholds is None:
            sides = self._subsets(sizes, gain)
            subsets = [tuple(np.flatnonzero(side).tolist()) for side in sides]
            return [Question(self.column, levels=levels) for levels in subsets], sides
        # Where no row says otherwise, missing values go with the majority.
        majority = 2 * sizes.cumsum()[:-2] >= sizes[:-1].sum()
        thresholds, missing = self.thresholds, majority
        if sizes[-1]:
            thresholds = np.r_[thresholds, thresholds, np.inf]
            missing = np.r_[majority, ~majority, False]
        sides = np.column_stack([np.r_[self.thresholds, np.inf] <= thresholds[:, None], missing])
        pairs = zip(thresholds.tolist(), missing.tolist(), strict=True)
        return [Question(self.column, *pair) for pair in pairs], sides

    def _subsets(self, sizes: Array, gain: Array) -> Array:
        """Every subset of a few levels. Of many: single ones, and cuts in order of mean gain."""
        present, commonest = np.flatnonzero(sizes), sizes.argmax()
        if len(present) <= _LEVELS_IN_EVERY_SUBSET:
            numbers = np.arange(1, 2 ** (len(present) - 1))
            sides = np.zeros((len(numbers), self.count), dtype=bool)
            sides[:, present] = numbers[:, None] >> np.arange(len(present)) & 1
        else:
            means = np.bincount(self.codes, gain, self.count)[present] / sizes[present]
            steps = np.linspace(0, 1, _MOST_LEVEL_CUTS, endpoint=False)
            cuts = np.unique(np.r_[np.quantile(means, steps, method="lower"), 0])
            singles = np.argsort(-sizes[present], kind="stable")[:_MOST_LEVEL_CUTS]
            sides = np.zeros((len(cuts) + len(singles), self.count), dtype=bool)
            sides[:, present] = np.vstack(
                [means <= cuts[:, None], present == present[singles, None]]
            )
        # Levels without rows go with the commonest.
        sides[:, sizes == 0] = sides[:, [commonest]]
        return sides


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` up to, but not including, `high`."""
    low, high = float(low), float(high)
    coarsest = -int(np.log10(max(abs(low), abs(high)))) - 1
    for digits in range(coarsest, coarsest + 18):
        for number in (round(low, digits), round(low / 2 + high / 2, digits)):
            # A 0.2 stored in single precision is above 0.2, which no reader would expect.
            if low <= number < high and (abs(number) > 1e38 or float(np.float32(number)) != high):
                return number + 0.0
    return low
