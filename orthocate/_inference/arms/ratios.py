"""The arms' ratio or odds ratio."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logit

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import Group, check_group
from orthocate._inputs.arguments import read_choice
from orthocate._types import Array, Scale
from superlearn.toolkit import Finding


def check_scale(fitted: Fitted, scale: Scale) -> None:
    """Refuses a scale that is unknown, or that means nothing for this estimand and outcome."""
    if read_choice("scale", scale, "difference", "ratio", "odds_ratio") == "difference":
        return
    rows, estimand = fitted.rows, fitted.of_arms
    if len(estimand.arms) < 2:
        raise ValueError(f"scale={scale!r} compares two arms, but this is the mean of one.")
    if scale == "odds_ratio" and not fitted.ranges.is_probability:
        raise ValueError(
            "An odds ratio compares probabilities, but this outcome is not 0/1. Use "
            "scale='difference', or 'ratio' if the outcome is never negative."
        )
    if negative := np.sum(rows.outcomes < 0):
        raise ValueError(
            f"A ratio needs an outcome that is never negative, but {negative} values are: it would "
            "depend on where zero lies. Use scale='difference'."
        )


def arm_scores(fitted: Fitted) -> list[Score]:
    """The score of each arm's mean."""
    return [fitted.for_arms(arm).score for arm in fitted.of_arms.arms]


def check_arm_means(fitted: Fitted, groups: Iterable[Group]) -> list[Finding]:
    """A finding about the first of these groups in which an arm's mean is impossible."""
    by_label = {fitted.rows.arm_labels[arm]: fitted.for_arms(arm) for arm in fitted.of_arms.arms}
    for group in groups:
        for label, own in by_label.items():
            if found := check_group(own, group, 'The mean of arm "{arm}"', arm=label):
                return found
    return []


def log_ratio(fitted: Fitted, scores: list[Score], scale: Scale, at: Array | slice) -> Estimates:
    """The log ratio or log odds ratio of the two arms' `scores` among these rows.

    Its variance is the delta method's. All is NaN if an arm's mean is at the edge of its range.
    """
    at = np.arange(len(fitted.rows))[at]
    value, slopes, _ = _tangent(fitted, scores, scale, at)
    if np.isnan(value):
        return Estimates(np.array([np.nan]), np.array([[np.nan]]), np.array([np.nan]))
    found = sandwich.mean(Evidence.of(fitted, Score.combine(scores, slopes)).take(at))
    return replace(found, value=np.array([value]))


def linearise(fitted: Fitted, scale: Scale, groups: list[Array]) -> tuple[Evidence, Array]:
    """The evidence of a score whose mean in each group is its log ratio, and those logarithms."""
    scores = arm_scores(fitted)
    values, slopes = np.zeros(len(groups)), np.zeros((2, len(fitted.rows)))
    intercept = np.zeros(len(fitted.rows))
    for position, at in enumerate(groups):
        values[position], own_slopes, intercept[at] = _tangent(fitted, scores, scale, at)
        slopes[:, at] = own_slopes[:, None]
    score = Score.combine(scores, slopes)
    return Evidence.of(fitted, replace(score, plug_in=score.plug_in + intercept)), values


def _tangent(
    fitted: Fitted, scores: list[Score], scale: Scale, at: Array
) -> tuple[float, Array, float]:
    """The log ratio among these rows, and its tangent's slopes in the arms' means and intercept."""
    rows, odds = fitted.rows, scale == "odds_ratio"
    total = rows.weight[at] @ fitted.score.curvature[at]
    means = np.array([rows.weight[at] @ score.psi[at] for score in scores]) / (total or np.nan)
    highest = 1 if odds else np.inf
    for arm, mean in zip(fitted.of_arms.arms, means, strict=True):
        # Without events an arm's estimate is noise around zero, whose logarithm means nothing.
        seen = fitted.of_arms.seen(rows, at, arm)
        if not (0 < mean < highest and (seen > 0).any() and (seen < highest).any()):
            return np.nan, np.zeros(2), 0.0
    slopes = np.array([-1, 1]) / (means * (1 - means) if odds else means)
    value = float(np.diff(logit(means) if odds else np.log(means))[0])
    return value, slopes, value - slopes @ means


def exponentiate(table: pd.DataFrame) -> pd.DataFrame:
    """A table of estimates back from the log scale, with the delta method's standard error."""
    with np.errstate(over="ignore"):
        table = table.assign(**np.exp(table[["value", "lower", "upper"]]))
    return table.assign(std_error=table["std_error"] * table["value"])


def number_needed(difference: pd.Series) -> tuple[float, ...]:
    """The people per event more or less, with Altman's limits.

    `difference` is of risks, and its interval excludes zero. They are rounded up to whole people,
    or to tenths where the estimate is below five.
    """
    exact = 1 / difference[["value", "lower", "upper"]].abs().to_numpy(float)
    parts = 10 if exact[0] < 5 else 1
    value, *ends = (np.ceil((parts * exact).round(9)) / parts).tolist()
    return value, min(ends), max(ends)
