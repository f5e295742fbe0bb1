"""What a hidden confounder could do to a learner's average."""

import textwrap
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals.estimates import Estimate, check_level
from orthocate._inference.intervals.projections import average
from orthocate._inference.sensitivity import bias_bounds
from orthocate._inference.sensitivity.bias_bounds import LOWER, UPPER, BiasBounds, strength_of
from orthocate._types import Array
from orthocate._wording import number
from superlearn.toolkit import Found, without_data

_SHARES = ["outcome_share", "treatment_share"]
_LIMITS = ["lower_bound", "upper_bound", "lower", "upper"]
_GRID_POINTS = 101


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """How much hidden confounding an average can bear, from a learner's `sensitivity`.

    Print it to read it in words, or draw it with `plot_sensitivity`.

    Attributes
    ----------
    estimate : Estimate
        The average, if there is no hidden confounder.
    outcome_share : float
        The supposed confounder's share of the outcome's residual variance.
    treatment_share : float
        Its share of the variance of the signed balancing weights.
    level : float
        The confidence level of the intervals.
    bounds : tuple of float
        The least and the greatest that the average could be with such a confounder.
    interval : tuple of float
        Those bounds, widened by sampling error.
    robustness_value : float
        The size of both shares at which the bounds reach zero. NaN for one arm's mean.
    interval_robustness_value : float
        The same for the interval: 0 if it holds zero already, and NaN if there is none.
    benchmarks : DataFrame
        For each named covariate, the `outcome_share` and `treatment_share` of a confounder as
        strong, its `lower_bound` and `upper_bound`, and their interval, `lower` to `upper`.
    grid : DataFrame
        The bound that moves towards zero, by outcome share (rows) and treatment share (columns).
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
        paragraphs = [
            f"With no hidden confounder, the estimate is {number(self.estimate.value)} "
            f"({self._interval_words(self.estimate.lower, self.estimate.upper)}).",
            f"One that explains {_percent(self.outcome_share)} of what is left of the outcome's "
            f"variance, and {_percent(self.treatment_share)} of that of the treatment's weights, "
            f"{self._bounds_words(*self.bounds, *self.interval)}.",
            self._robustness_words(),
        ]
        paragraphs += [
            f"One as strong as {name} (outcome {_percent(row.outcome_share)}, treatment "
            f"{_percent(row.treatment_share)}) {self._bounds_words(*row[_LIMITS])}."
            for name, row in self.benchmarks.iterrows()
        ]
        if len(self.benchmarks):
            paragraphs.append("A covariate's strength is only what it adds to all the others.")
        return "\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in paragraphs)

    def _interval_words(self, lower: float, upper: float) -> str:
        if np.isnan(lower):
            return "no interval"
        return f"{100 * self.level:g}% interval {number(lower)} to {number(upper)}"

    def _bounds_words(self, low: float, high: float, lower: float, upper: float) -> str:
        if np.isinf(low):
            return "could give any value"
        interval = self._interval_words(lower, upper)
        return f"leaves it between {number(low)} and {number(high)} ({interval})"

    def _robustness_words(self) -> str:
        if np.isnan(self.robustness_value):
            return "There is no robustness value, since zero is no null value for one arm's mean."
        text = (
            f"Robustness value: it must explain {_percent(self.robustness_value)} of both to take "
            "the estimate to zero"
        )
        share = self.interval_robustness_value
        if share > 0:
            return f"{text}, and {_percent(share)} to take its interval there."
        return f"{text}. The interval holds zero already." if share == 0 else f"{text}."


without_data.register(Sensitivity, copy)  # it holds no rows


def _percent(share: float) -> str:
    """The share in percent, with enough decimals that a tiny one does not show as zero."""
    return f"{share:.1%}" if share == 0 or share >= 0.001 else f"{100 * share:.1g}%"


def assess(
    fitted: Fitted,
    outcome_share: float,
    treatment_share: float,
    refits: Iterable[tuple[str, Fitted, Fitted]],
    level: float,
) -> Found[Sensitivity]:
    """The analysis. `refits` holds each benchmark's name, with the fits that have and lack it."""
    outcome_share = _read_share("outcome_share", outcome_share)
    treatment_share = _read_share("treatment_share", treatment_share)
    check_level(level)
    if fitted.of_arms.orthogonal != fitted.of_arms:
        raise ValueError(
            "The bounds need an outcome model of each arm, which IPWLearner and PSDRLearner lack. "
            "Fit a DRLearner, or WeightedLearner('treated') for the effect in the treated."
        )
    (bias, found), shares = BiasBounds.of(fitted, level), {}
    for name, full, reduced in refits:
        shares[name] = bias_bounds.benchmark_shares(full, reduced)
        found += full.findings + reduced.findings
    estimate, further = average(fitted, level)
    rows = {name: [*pair, *_limits(bias, *pair)] for name, pair in shares.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=float, columns=_SHARES + _LIMITS)
    robustness = bias.robustness_values() if len(fitted.of_arms.arms) == 2 else (np.nan, np.nan)
    low, high, lower, upper = _limits(bias, outcome_share, treatment_share)
    marked = [(outcome_share, treatment_share), (robustness[0], robustness[0]), *shares.values()]
    sensitivity = Sensitivity(
        estimate=estimate,
        outcome_share=outcome_share,
        treatment_share=treatment_share,
        level=level,
        bounds=(low, high),
        interval=(lower, upper),
        robustness_value=robustness[0],
        interval_robustness_value=robustness[1],
        benchmarks=table.rename_axis("as strong as"),
        grid=_grid(bias, largest=np.nanmax(marked, axis=0)),
    )
    return sensitivity, found + further


def _read_share(argument: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise ValueError(
            f"{argument} must be at least 0 and below 1, such as 0.03 for 3%, not {value!r}."
        )
    return float(value)


def _limits(bias: BiasBounds, outcome_share: float, treatment_share: float) -> list[float]:
    """The two bounds with such a confounder, and then their two confidence limits."""
    strength = float(strength_of(outcome_share, treatment_share))
    bounds = [float(bias.bound(strength, side)) for side in (LOWER, UPPER)]
    return [*bounds, bias.limit(strength, LOWER), bias.limit(strength, UPPER)]


def _grid(bias: BiasBounds, largest: Array) -> pd.DataFrame:
    """The bound on a grid that reaches somewhat past the `largest` two shares that a plot marks."""
    # The bound is infinite at a treatment share of 1.
    ends = np.clip(1.4 * largest, 0.01, [1, 0.95])
    outcome, treatment = np.linspace(0, ends, _GRID_POINTS).T
    values = bias.bound(strength_of(outcome[:, None], treatment), bias.towards_zero)
    grid = pd.DataFrame(values, index=outcome, columns=treatment)
    return grid.rename_axis(index="outcome_share", columns="treatment_share")
