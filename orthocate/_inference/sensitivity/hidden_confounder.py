"""What a hidden confounder could do to a learner's average."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals.estimates import Estimate, check_level
from orthocate._inference.intervals.projections import average
from orthocate._inference.sensitivity.bias_bounds import BiasBounds, Spreads, strength
from orthocate._wording import number

_SHARES = ["outcome_share", "treatment_share"]
_LIMITS = ["lower_bound", "upper_bound", "lower", "upper"]
_GRID_POINTS = 101


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """How much hidden confounding an average can bear. Print it to read it.

    A confounder with the given `outcome_share` and `treatment_share` leaves the true value within
    `bounds`, and `interval` adds sampling error to those. `robustness_value` is the size of both
    shares at which the bounds reach zero, and `interval_robustness_value` that at which the
    interval does; one arm's mean has neither. `benchmarks` has a row for each named covariate: the
    shares of a confounder as strong, its bounds, and their interval. `grid` holds the bound that
    moves towards zero, by outcome share (rows) and treatment share (columns).
    """

    estimate: Estimate
    outcome_share: float
    treatment_share: float
    level: float
    bounds: tuple[float, float]
    interval: tuple[float, float]
    robustness_value: float
    interval_robustness_value: float
    benchmarks: pd.DataFrame
    grid: pd.DataFrame

    def __repr__(self) -> str:
        found = self.estimate
        paragraphs = [
            f"With no hidden confounder, the estimate is {number(found.value)} "
            f"({self._interval(found.lower, found.upper)}).",
            f"One that explains {_percent(self.outcome_share)} of what is left of the outcome's "
            f"variance, and {_percent(self.treatment_share)} of that of the treatment's weights, "
            f"{self._leaves(*self.bounds, *self.interval)}.",
            self._robustness(),
        ]
        paragraphs += [
            f"One as strong as {name} (outcome {_percent(row.outcome_share)}, treatment "
            f"{_percent(row.treatment_share)}) {self._leaves(*row[_LIMITS])}."
            for name, row in self.benchmarks.iterrows()
        ]
        if len(self.benchmarks):
            paragraphs.append("A covariate's strength is only what it adds to all the others.")
        return "\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in paragraphs)

    def _interval(self, lower: float, upper: float) -> str:
        if np.isnan(lower):
            return "no interval"
        return f"{100 * self.level:g}% interval {number(lower)} to {number(upper)}"

    def _leaves(self, low: float, high: float, lower: float, upper: float) -> str:
        if np.isinf(low):
            return "could give any value"
        return (
            f"leaves it between {number(low)} and {number(high)} ({self._interval(lower, upper)})"
        )

    def _robustness(self) -> str:
        if np.isnan(self.robustness_value):
            return "There is no robustness value, since zero is no null value for one arm's mean."
        text = (
            f"Robustness value: it must explain {_percent(self.robustness_value)} of both to take "
            "the estimate to zero"
        )
        if (share := self.interval_robustness_value) > 0:
            return f"{text}, and {_percent(share)} to take its interval there."
        return f"{text}." + " The interval holds zero already." * (share == 0)


def _percent(share: float) -> str:
    return f"{share:.1%}" if share == 0 or share >= 0.001 else f"{100 * share:.1g}%"


def assess(
    fitted: Fitted,
    outcome_share: Any,
    treatment_share: Any,
    refits: Iterable[tuple[str, Fitted, Fitted]],
    level: float,
) -> Sensitivity:
    """`refits` holds each benchmark's name, with the fits that have and lack it."""
    shares = (
        _read_share("outcome_share", outcome_share),
        _read_share("treatment_share", treatment_share),
    )
    check_level(level)
    if fitted.estimand.orthogonal != fitted.estimand:
        raise ValueError(
            "The bounds need an outcome model of each arm, which IPWLearner and PSDRLearner lack. "
            "Fit a DRLearner, or WeightedLearner('treated') for the effect in the treated."
        )
    bias, table = BiasBounds.of(fitted, level), {}
    for name, whole, fewer in refits:
        gains = Spreads.of(whole).gains_over(Spreads.of(fewer))
        table[name] = [*gains, *_limits(bias, *gains)]
    benchmarks = pd.DataFrame.from_dict(table, "index", float, _SHARES + _LIMITS)
    robustness = bias.robustness() if len(fitted.estimand.arms) == 2 else (np.nan, np.nan)
    low, high, lower, upper = _limits(bias, *shares)
    marked = np.vstack([shares, [robustness[0]] * 2, benchmarks[_SHARES]])
    return Sensitivity(
        average(fitted, level),
        *shares,
        level,
        (low, high),
        (lower, upper),
        *robustness,
        benchmarks.rename_axis("as strong as"),
        _grid(bias, np.nanmax(marked, axis=0)),
    )


def _read_share(argument: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise ValueError(
            f"{argument} must be at least 0 and below 1, such as 0.03 for 3%, not {value!r}."
        )
    return float(value)


def _limits(bias: BiasBounds, outcome_share: float, treatment_share: float) -> list[float]:
    force = float(strength(outcome_share, treatment_share))
    return [float(end(force, side)) for end in (bias.bound, bias.limit) for side in (-1, 1)]


def _grid(bias: BiasBounds, largest: Any) -> pd.DataFrame:
    """Far enough to show the largest shares that a plot marks."""
    outcome, treatment = np.linspace(0, np.clip(1.4 * largest, 0.01, [1, 0.95]), _GRID_POINTS).T
    values = bias.bound(strength(outcome[:, None], treatment), bias.towards_zero)
    return pd.DataFrame(
        values, pd.Index(outcome, name=_SHARES[0]), pd.Index(treatment, name=_SHARES[1])
    )
