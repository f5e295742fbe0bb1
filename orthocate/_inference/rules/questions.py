"""The yes-or-no questions that a rule may ask of a column."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orthocate._types import Array

# Every subset is tried of up to this many levels.
_LEVELS_IN_EVERY_SUBSET = 7
# Of more levels, this many are tried singly, and this many cuts of their order by mean gain.
_MOST_LEVEL_CUTS = 32


@dataclass(frozen=True)
class Question:
    """Is the column at most `threshold`, or, if it is text, is its code among `levels`?

    `column` is a position among the modifiers, and `missing` is the answer for a missing number.
    """

    column: int
    threshold: float = np.inf
    missing: bool = False
    levels: tuple[int, ...] | None = None

    def ask(self, values: Array) -> Array:
        """Mask of the column's values that answer yes."""
        if self.levels is not None:
            return np.isin(values, self.levels)
        return np.where(np.isnan(values), self.missing, values <= self.threshold)


@dataclass(frozen=True)
class Bins:
    """A column's rows in `count` bins, with each row's bin in `codes`.

    Text has a bin for each level. Numbers have the spans that `thresholds` mark off, and a last
    bin for the missing.
    """

    column: int
    codes: Array
    count: int
    thresholds: Array | None = None

    @classmethod
    def of_numbers(cls, column: int, values: Array, n_quantiles: int) -> Self:
        """Cut between all distinct values, or at quantiles if there are more of them."""
        values = np.ascontiguousarray(values)
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        cuts = np.arange(len(distinct) - 1)  # cut j lies just above distinct[j]
        if len(distinct) > n_quantiles:
            # In whole numbers, so that rounding moves no quantile.
            targets = np.arange(1, n_quantiles) * counts.sum()
            quantiles = np.searchsorted(counts.cumsum() * n_quantiles, targets)
            # A value that fills two bins on its own, such as a dose of zero, is cut off below too.
            heaps = np.flatnonzero(counts * n_quantiles >= 2 * counts.sum())
            cuts = np.unique(np.append(quantiles, heaps - 1).clip(0, len(cuts) - 1))
        thresholds = np.array([roundest(distinct[cut], distinct[cut + 1]) for cut in cuts])
        codes = np.where(np.isnan(values), len(cuts) + 1, np.searchsorted(thresholds, values))
        return cls(column, codes, count=len(cuts) + 2, thresholds=thresholds)

    @property
    def exhaustive(self) -> bool:
        """Whether the questions are all that could be asked of these bins, whatever the gains."""
        return self.thresholds is not None or self.count <= _LEVELS_IN_EVERY_SUBSET

    def questions(self, *gains: Array) -> tuple[list[Question], Array]:
        """The questions, and a mask, by question and bin, of the bins that answer yes.

        Many levels are tried in the order of each of the rows' `gains`.
        """
        sizes = np.bincount(self.codes, minlength=self.count)
        if self.thresholds is None:
            yes_bins = self._subsets(sizes, gains)
            subsets = [tuple(np.flatnonzero(mask).tolist()) for mask in yes_bins]
            return [Question(self.column, levels=levels) for levels in subsets], yes_bins
        thresholds, upper_ends = self.thresholds, np.append(self.thresholds, np.inf)
        # Missing values go with the majority, unless some row has one. Then both sides are tried,
        # and an infinite threshold asks just whether the value is there.
        missing = 2 * sizes.cumsum()[:-2] >= sizes[:-1].sum()
        if sizes[-1]:
            thresholds = np.concatenate([thresholds, upper_ends])
            missing = np.concatenate([missing, ~missing, [False]])
        yes_bins = np.column_stack([upper_ends <= thresholds[:, None], missing])
        pairs = zip(thresholds.tolist(), missing.tolist(), strict=True)
        return [Question(self.column, threshold, answer) for threshold, answer in pairs], yes_bins

    def _subsets(self, sizes: Array, gains: tuple[Array, ...]) -> Array:
        """A mask of levels for each subset to try. A subset stands for its complement too."""
        present = np.flatnonzero(sizes)
        if len(present) <= _LEVELS_IN_EVERY_SUBSET:
            # The binary digits of 1, 2, 3, ... run through the subsets that lack the last level.
            numbers = np.arange(1, 2 ** (len(present) - 1))
            subsets = (numbers[:, None] >> np.arange(len(present))) & 1
        else:
            steps, by_gain = np.linspace(0, 1, _MOST_LEVEL_CUTS, endpoint=False), []
            for gain in gains:
                means = np.bincount(self.codes, gain, self.count)[present] / sizes[present]
                cuts = np.union1d(np.quantile(means, steps, method="lower"), [0])
                by_gain.append(means <= cuts[:, None])
            largest = np.argsort(-sizes[present], kind="stable")[:_MOST_LEVEL_CUTS]
            subsets = np.vstack([*by_gain, present == present[largest, None]])
        masks = np.zeros((len(subsets), self.count), dtype=bool)
        masks[:, present] = subsets
        # Levels without rows go with the commonest.
        masks[:, sizes == 0] = masks[:, [sizes.argmax()]]
        return masks


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` up to, but not including, `high`."""
    low, high = float(low), float(high)
    coarsest = -int(np.log10(max(abs(low), abs(high)))) - 1
    for digits in range(coarsest, coarsest + 18):  # a float has at most 17 significant digits
        for number in (round(low, digits), round(low / 2 + high / 2, digits)):
            # A 0.2 stored in single precision is above 0.2, which no reader would expect.
            looks_like_high = abs(number) <= 1e38 and float(np.float32(number)) == high
            if low <= number < high and not looks_like_high:
                return number + 0.0  # never −0.0
    return low
