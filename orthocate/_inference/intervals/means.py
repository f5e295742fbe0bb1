"""The estimand's mean among some rows, on any scale, with the interval that suits its outcome."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich, scales
from orthocate._inference.intervals.estimates import COLUMNS, check_level
from orthocate._inference.intervals.evidence import EVERYONE, Evidence
from orthocate._inference.intervals.gaps import check_groups_possible, check_possible
from orthocate._inference.intervals.risks import Risks
from orthocate._types import Array, Scale
from superlearn.toolkit import announce

_ROUNDING = 1e-12


class Means:
    """One record's means. What does not depend on the rows asked about is worked out once.

    `arms` holds each arm's own evidence, where a risk or a ratio needs it.
    """

    def __init__(self, fitted: Fitted, scale: Scale = "difference") -> None:
        scales.check_scale(fitted, scale)
        self.fitted, self.scale = fitted, scale
        self.evidence = Evidence.of(fitted)
        self.two_values = fitted.estimand.two_values(fitted.rows)
        self.arms = [self.evidence]
        if len(fitted.estimand.arms) == 2 and (self.two_values or scale != "difference"):
            self.arms = [Evidence.of(fitted.for_arms(arm)) for arm in fitted.estimand.arms]

    def risks(self, at: Array | slice = EVERYONE) -> Risks | None:
        """The arms' risks, if the outcome has two values and these rows can give an interval."""
        if self.two_values is None:
            return None
        arms = [arm.take(at) for arm in self.arms]
        return Risks.of(self.evidence.take(at), arms, *self.two_values)

    def estimate(self, at: Array | slice, level: float) -> list[float]:
        """A row of a table of estimates, on the log scale for a ratio. Nothing is clipped."""
        risks = self.risks(at)
        if self.scale != "difference":
            found = scales.log_ratio(self.fitted, [arm.score for arm in self.arms], self.scale, at)
            if risks is not None and not np.isnan(found.value[0]):
                return risks.row(found.value[0], level, self.scale)
        elif risks is not None:
            return risks.row(risks.estimate, level)
        else:
            found = sandwich.mean(self.evidence.take(at))
        return found.table(level).iloc[0].tolist()

    def table(self, rows: Sequence[Sequence[float]], index: pd.Index | None = None) -> pd.DataFrame:
        """A table of `estimate`'s rows, back from the log scale or within the estimand's range."""
        table = pd.DataFrame(rows, index, COLUMNS, dtype=float)
        if self.scale == "difference":
            table = _within_range(self.fitted, table)
        else:
            table = scales.exponentiate(table)
        table.attrs["scale"] = self.scale  # so that the plots need not guess it
        return table

    def of_everyone(self, level: float) -> pd.DataFrame:
        """A table of one row, for all the rows together."""
        check_level(level)
        row = self.estimate(EVERYONE, level)
        if self.scale != "difference" and not np.isnan(row[0]):
            announce(check_groups_possible(self.fitted, [(None, EVERYONE)], self.scale))
        return self.table([row])

    def by_group(self, names: pd.Index, groups: list[Array], level: float) -> pd.DataFrame:
        """A row for each group, which needs one unit of every arm, and two for an interval."""
        check_level(level)
        rows = np.full((len(groups), len(COLUMNS)), np.nan)
        for row, at in zip(rows, groups, strict=True):
            if fewest := self.evidence.take(at).fewest():
                kept = len(COLUMNS) if fewest > 1 else 1
                row[:kept] = self.estimate(at, level)[:kept]
        if self.scale != "difference":
            shown = [(names[j], groups[j]) for j in np.flatnonzero(~np.isnan(rows[:, 0]))]
            announce(check_groups_possible(self.fitted, shown, self.scale))
        return self.table(rows.tolist(), names).assign(rows=[len(at) for at in groups])


def _within_range(fitted: Fitted, table: pd.DataFrame) -> pd.DataFrame:
    """Clips to the range, which cannot move away from the truth, and warns of a value far out."""
    announce(check_possible(fitted, table["value"].to_numpy()))
    low, high = fitted.estimand.limits(fitted.rows)
    clipped = table[["value", "lower", "upper"]].clip(low, high)
    if np.isfinite(high - low):  # without events, a plug-in and its correction cancel to rounding
        clipped = clipped.mask(clipped.abs() < _ROUNDING * (high - low), 0.0)
    return table.assign(**clipped)


def arm_means(fitted: Fitted, arms: Sequence[int], level: float) -> pd.DataFrame:
    """A table of these arms' adjusted means, by their labels."""
    tables = [Means(fitted.for_arms(arm)).of_everyone(level) for arm in arms]
    labels = [fitted.rows.arm_labels[arm] for arm in arms]
    return pd.concat(tables).set_axis(pd.Index(labels, name="arm"))
