"""The estimand's mean among some rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import COLUMNS, check_level
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import Group, check_possible
from orthocate._types import Array, Scale
from superlearn.toolkit import EVERYONE, Found

_ROUNDING = 1e-12


class Means:
    """One record's means. What does not depend on the rows asked about is worked out once."""

    scale: Scale = "difference"

    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.evidence, self.ranges = fitted, Evidence.of(fitted), fitted.ranges

    def estimate(self, at: Array | slice, level: float) -> list[float]:
        """A row of a table of estimates. Nothing is clipped."""
        return sandwich.mean(self.evidence.take(at)).table(level).iloc[0].tolist()

    def table(
        self, rows: Sequence[Sequence[float]], index: pd.Index | None, groups: Sequence[Group]
    ) -> Found[pd.DataFrame]:
        """A table of these groups' rows, clipped to the range in which the truth must lie."""
        table = pd.DataFrame(rows, index, COLUMNS, dtype=float)
        found = check_possible(self.fitted, table["value"].to_numpy())
        low, high = self.ranges.limits
        clipped = table[["value", "lower", "upper"]].clip(low, high)
        if self.ranges.is_known:  # without events, a plug-in and its correction cancel to rounding
            clipped = clipped.mask(clipped.abs() < _ROUNDING * (high - low), 0.0)
        table = table.assign(**clipped)
        table.attrs["scale"] = self.scale  # so that the plots need not guess it
        return table, found

    def of_everyone(self, level: float) -> Found[pd.DataFrame]:
        """A table of one row, for all the rows together."""
        check_level(level)
        return self.table([self.estimate(EVERYONE, level)], None, [(None, EVERYONE)])

    def by_group(self, names: pd.Index, groups: list[Array], level: float) -> Found[pd.DataFrame]:
        """A row for each group, which needs one unit of every arm, and two for an interval."""
        check_level(level)
        rows = np.full((len(groups), len(COLUMNS)), np.nan)
        for row, at in zip(rows, groups, strict=True):
            if fewest := self.evidence.take(at).fewest():
                kept = len(COLUMNS) if fewest > 1 else 1
                row[:kept] = self.estimate(at, level)[:kept]
        table, found = self.table(rows.tolist(), names, list(zip(names, groups, strict=True)))
        return table.assign(rows=[len(at) for at in groups]), found
