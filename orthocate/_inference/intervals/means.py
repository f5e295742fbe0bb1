"""The estimand's mean among some rows, on any scale, with the interval that suits its outcome."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich, scales
from orthocate._inference.intervals.estimates import COLUMNS, Estimates, check_level
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import check_possible
from orthocate._inference.intervals.risks import Risks
from orthocate._types import Array
from superlearn.toolkit import announce

EVERYONE = slice(None)


class Means:
    """Of one record. What does not depend on the rows that are asked about is worked out once."""

    def __init__(self, fitted: Fitted, scale: str = "difference") -> None:
        scales.check_scale(fitted, scale)
        self.fitted, self.scale, self.evidence = fitted, scale, Evidence.of(fitted)
        self.ends = fitted.estimand.two_values(fitted.rows)
        self.arms = [self.evidence]
        if len(arms := fitted.estimand.arms) == 2 and (self.ends or scale != "difference"):
            self.arms = [Evidence.of(one_arm(fitted, arm)) for arm in arms]

    def risks(self, at: Any = EVERYONE) -> Risks | None:
        """None unless the outcome has two values, and these rows can give an interval."""
        if self.ends is None:
            return None
        found = sandwich.mean(self.evidence.take(at).without_unseen_events())
        arms = [arm.take(at) for arm in self.arms]
        if np.isnan(found.error[0]) or not all(arm.kish_count() for arm in arms):
            return None
        risks = Risks.of(arms, found.freedom[0], found.covariance[0, 0], np.array(self.ends))
        return risks if np.isfinite(risks.count).all() else None

    def estimate(self, at: Any, level: float) -> list[float]:
        """A row of a table of estimates, on the log scale for a ratio. Nothing is clipped."""
        found = self._symmetric(at)
        value, risks = found.value[0], self.risks(at)
        if risks is None or np.isnan(value):
            return found.row(level)
        return risks.row(value, level, self.scale)

    def _symmetric(self, at: Any) -> Estimates:
        if self.scale == "difference":
            return sandwich.mean(self.evidence.take(at))
        return scales.log_ratio(self.fitted, [arm.score for arm in self.arms], self.scale, at)

    def table(self, rows: Sequence[Sequence[float]], index: Any = None) -> pd.DataFrame:
        """The estimates on their own scale, and within the estimand's range."""
        table = pd.DataFrame(rows, index, COLUMNS, dtype=float)
        if self.scale == "difference":
            table = _within_range(self.fitted, table)
        else:
            table = scales.exponentiate(table)
        table.attrs["scale"] = self.scale  # spares the plots a look at the numbers
        return table

    def of_everyone(self, level: float) -> pd.DataFrame:
        check_level(level)
        return self.table([self.estimate(EVERYONE, level)])

    def by_group(self, names: pd.Index, groups: list[Array], level: float) -> pd.DataFrame:
        """A group needs a unit of every arm for an estimate, and two for an interval."""
        check_level(level)
        rows = np.full((len(groups), len(COLUMNS)), np.nan)
        for row, at in zip(rows, groups, strict=True):
            if fewest := self.evidence.take(at).fewest():
                kept = len(COLUMNS) if fewest > 1 else 1
                row[:kept] = self.estimate(at, level)[:kept]
        return self.table(rows.tolist(), names).assign(rows=[len(at) for at in groups])


def _within_range(fitted: Fitted, table: pd.DataFrame) -> pd.DataFrame:
    """The nearest possible number is never further from the truth. A wild one is announced."""
    announce(check_possible(fitted, table["value"].to_numpy()))
    low, high = fitted.estimand.limits(fitted.rows)
    return table.assign(
        **{name: table[name].clip(low, high) for name in ("value", "lower", "upper")}
    )


def one_arm(fitted: Fitted, arm: int) -> Fitted:
    return fitted.under(replace(fitted.estimand, arms=(arm,)))


def arm_means(fitted: Fitted, arms: Any, level: float) -> pd.DataFrame:
    tables = [Means(one_arm(fitted, arm)).of_everyone(level) for arm in arms]
    labels = [fitted.rows.arm_labels[arm] for arm in arms]
    return pd.concat(tables).set_axis(pd.Index(labels, name="arm"))
