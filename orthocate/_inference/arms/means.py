"""Means that are built from each arm's own: risks, their differences, and ratios."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.arms import ratios
from orthocate._inference.arms.risks import Risks
from orthocate._inference.intervals.estimates import COLUMNS
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import Group
from orthocate._inference.intervals.means import Means
from orthocate._types import Array, Scale
from superlearn.toolkit import EVERYONE, Found, gathered


def means_of(fitted: Fitted, scale: Scale = "difference") -> Means:
    """The record's means on that scale, with the intervals that suit its outcome."""
    ratios.check_scale(fitted, scale)
    if scale == "difference" and not fitted.ranges.two_values:
        return Means(fitted)
    return ArmMeans(fitted, scale)


class ArmMeans(Means):
    """`arms` holds each arm's own evidence."""

    def __init__(self, fitted: Fitted, scale: Scale = "difference") -> None:
        super().__init__(fitted)
        self.scale, self.arms = scale, [self.evidence]
        if len(compared := fitted.of_arms.arms) == 2:
            self.arms = [Evidence.of(fitted.for_arms(arm)) for arm in compared]

    def risks(self, at: Array | slice = EVERYONE) -> Risks | None:
        """The arms' risks, if the outcome has two values and these rows can give an interval."""
        if not self.ranges.two_values:
            return None
        arms = [arm.take(at) for arm in self.arms]
        return Risks.of(self.evidence.take(at), arms, *self.ranges.outcome)

    def estimate(self, at: Array | slice, level: float) -> list[float]:
        """A ratio's is on the log scale."""
        risks = self.risks(at)
        if self.scale == "difference":
            return (
                super().estimate(at, level) if risks is None else risks.row(risks.estimate, level)
            )
        found = ratios.log_ratio(self.fitted, [arm.score for arm in self.arms], self.scale, at)
        if risks is None or np.isnan(found.value[0]):
            return found.table(level).iloc[0].tolist()
        return risks.row(found.value[0], level, self.scale)

    def table(
        self, rows: Sequence[Sequence[float]], index: pd.Index | None, groups: Sequence[Group]
    ) -> Found[pd.DataFrame]:
        """Ratios come back from the log scale."""
        if self.scale == "difference":
            return super().table(rows, index, groups)
        table = ratios.exponentiate(pd.DataFrame(rows, index, COLUMNS, dtype=float))
        table.attrs["scale"] = self.scale
        shown = [group for group, row in zip(groups, rows, strict=True) if not np.isnan(row[0])]
        return table, ratios.check_arm_means(self.fitted, shown)


def arm_means(fitted: Fitted, arms: Sequence[int], level: float) -> Found[pd.DataFrame]:
    """A table of these arms' adjusted means, by their labels."""
    tables, found = gathered(means_of(fitted.for_arms(arm)).of_everyone(level) for arm in arms)
    labels = [fitted.rows.arm_labels[arm] for arm in arms]
    return pd.concat(tables).set_axis(pd.Index(labels, name="arm")), found
