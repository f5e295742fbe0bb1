"""How the verdict, the methods paragraph and the page all name a study's arms and its outcome."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from orthocate._studies.results import CHANCES, StudyResults
from orthocate._wording import number


def arm_name(results: StudyResults, arm: Hashable) -> str:
    """An arm with its column's name, as in "drug = aspirin"."""
    return f"{results.question.treatment} = {arm}"


def event_name(results: StudyResults, cause: Hashable = None) -> str:
    """A cause with its column's name, as in "status = death"; by default, the one asked about."""
    if results.causes is None:
        return f"the event ({results.question.event})"
    return f"{results.question.event} = {results.causes.asked if cause is None else cause}"


def quantity(results: StudyResults, cause: Hashable = None) -> str:
    """What is compared between the arms, as in "the risk of death", or that of another `cause`."""
    question = results.question
    if results.horizon is None:
        return f"the {results.kind} of {question.outcome}"
    until = f"{question.outcome} = {results.horizon:g}"
    if results.kind == "incidence":
        return f"the risk of {event_name(results, cause)} by {until}"
    if results.kind == "time_lost":
        return f"the mean time lost to {event_name(results, cause)} up to {until}"
    if results.kind == "rmst":
        return f"the mean time without the event ({question.event}) up to {until}"
    return f"the chance of reaching {until} without the event ({question.event})"


def in_percent(results: StudyResults) -> bool:
    """Whether the means are chances, shown as percentages, with differences in points."""
    return results.kind in CHANCES


def medians_to_show(results: StudyResults) -> pd.DataFrame | None:
    """The arms' medians, if any is reached and the claims are not withheld."""
    medians = results.medians
    return None if medians is None or medians["value"].isna().all() or results.withheld else medians


def median(row: pd.Series) -> str:
    """A median time with its interval, any of which may lie beyond the horizon."""
    value, lower, upper = (
        "not reached" if np.isnan(time) else number(time)
        for time in row[["value", "lower", "upper"]]
    )
    return value if np.isnan(row["lower"]) else f"{value} (95% interval {lower} to {upper})"
