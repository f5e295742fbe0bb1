"""The arms' ratio or odds ratio."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inputs.arguments import read_choice


def check_scale(fitted: Fitted, scale: Any) -> None:
    if read_choice("scale", scale, "difference", "ratio", "odds_ratio") == "difference":
        return
    rows, estimand = fitted.rows, fitted.estimand
    if len(estimand.arms) < 2:
        raise ValueError(f"scale={scale!r} compares two arms, but this is the mean of one.")
    if scale == "odds_ratio" and not estimand.is_probability(rows):
        raise ValueError(
            "An odds ratio compares probabilities, but this outcome is not 0/1. Use "
            "scale='difference', or 'ratio' if the outcome is never negative."
        )
    if (negative := np.sum(rows.outcomes < 0)) > 0:
        raise ValueError(
            f"A ratio needs an outcome that is never negative, but {negative} values are: it would "
            "depend on where zero lies. Use scale='difference'."
        )


def log_ratio(fitted: Fitted, scores: list[Score], scale: str, at: Any) -> Estimates:
    """Among these rows, by the delta method. NaN if an arm's mean is at the edge of its range."""
    odds, rows = scale == "odds_ratio", fitted.rows
    at = np.arange(len(rows))[at]
    total = rows.weight[at] @ fitted.score.curvature[at]
    means = np.array([rows.weight[at] @ score.psi[at] for score in scores]) / (total or np.nan)
    seen = [fitted.estimand.seen(rows, at, arm) for arm in fitted.estimand.arms]
    # Without events an arm's estimate is noise around zero, whose logarithm means nothing.
    inside = all((own > 0).any() and (not odds or (own < 1).any()) for own in seen)
    if not (inside and (means > 0).all() and (not odds or (means < 1).all())):
        return Estimates(np.array([np.nan]), np.array([[np.nan]]), np.array([np.nan]))
    slopes = np.array([-1, 1]) / (means * (1 - means) if odds else means)
    combined = {
        name: slopes @ [getattr(score, name) for score in scores]
        for name in ("plug_in", "correction", "residual_weight")
    }
    linearised = Score(weight=scores[0].weight, curvature=scores[0].curvature, **combined)
    found = sandwich.mean(Evidence.of(fitted, linearised).take(at))
    return replace(found, value=np.diff(logit(means) if odds else np.log(means)))


def exponentiate(table: pd.DataFrame) -> pd.DataFrame:
    """From the log scale. The standard error becomes the log's times the ratio."""
    with np.errstate(over="ignore"):
        table = table.assign(**{name: np.exp(table[name]) for name in ("value", "lower", "upper")})
    table["std_error"] *= table["value"]
    return table
