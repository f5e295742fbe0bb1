"""The functions of one column that are multiplied into terms: lines, hinges and steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from superlearn._types import Array

LINE, HINGE, STEP = range(3)
_HINGE_KNOTS, _STEP_KNOTS = 5, 15


@dataclass(frozen=True)
class Factors:
    """With z = side × (x − knot) for its column x, each is z, max(z, 0), or whether z > 0."""

    column: Array
    shape: Array
    knot: Array
    side: Array

    @classmethod
    def of(cls, scores: Array) -> Factors:
        """Give each centred column that varies a line, and hinges and steps at its quantiles."""
        rows: list[tuple[int, int, float, int]] = []
        for column, x in enumerate(np.sort(scores, axis=0).T):
            if x[0] == x[-1]:
                continue
            # Halfway between two values, so that rounding moves no row across a step.
            cuts = (x[:-1] + x[1:])[x[:-1] < x[1:]] / 2
            above = cuts.searchsorted(_quantiles(x, _STEP_KNOTS)).clip(max=len(cuts) - 1)
            knots = {
                HINGE: [knot for knot in _quantiles(x, _HINGE_KNOTS) if x[0] < knot < x[-1]],
                STEP: np.unique(cuts[above]).tolist(),
            }
            rows.append((column, LINE, 0.0, 1))
            rows += [
                (column, s, knot, side) for s in knots for knot in knots[s] for side in (1, -1)
            ]
        table = np.reshape(rows, (-1, 4))
        return cls(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2], table[:, 3])

    def __len__(self) -> int:
        return len(self.column)

    def take(self, at: Array) -> Factors:
        return Factors(self.column[at], self.shape[at], self.knot[at], self.side[at])

    def values(self, scores: Array, dtype: type = float) -> Array:
        """Give a row for each factor, and a column for each row of `scores`."""
        values: Array = np.empty((len(self), len(scores)), dtype)
        for number, column in enumerate(self.column):
            z = self.side[number] * (scores[:, column] - self.knot[number])
            shape = self.shape[number]
            values[number] = z if shape == LINE else np.maximum(z, 0) if shape == HINGE else z > 0
        return values


def _quantiles(ordered: Array, count: int) -> Array:
    return np.unique(ordered[len(ordered) * np.arange(1, count + 1) // (count + 1)])
