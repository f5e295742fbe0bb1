"""Checking the arguments that are not rows."""

from collections.abc import Iterable
from datetime import timedelta
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

# Counts beyond these can only be slips, and would take days or all memory. Each has its cure.
_LIMITS = {
    "n_repeats": (10_000, "Each repeat fits every model again; 5 to 100 are enough."),
    "n_knots": (10_000, "Each knot is a term of the spline; 3 to 7 are usual."),
    "n_quantiles": (100_000, "Each group needs many rows; 3 to 10 are usual."),
    "grid": (20_000, "The band needs the covariance of every two points; 100 draw a smooth curve."),
    "times": (20_000, "The band needs the covariance of every two times; 100 draw a smooth curve."),
}


def nearest(name: object, names: Iterable[object]) -> str:
    """Give a sentence, after a space, that suggests what a misspelt name may be; or nothing."""
    by_spelling = {str(candidate).casefold(): candidate for candidate in names}
    close = get_close_matches(str(name).casefold(), by_spelling, n=1, cutoff=0.6)
    return f" Did you mean {by_spelling[close[0]]!r}?" if close else ""


def read_choice(argument: str, value: Any, *choices: Any) -> Any:
    """Give the one of `choices` that equals `value`, or refuse it."""
    for choice in choices:
        if np.ndim(value) == 0 and value == choice:
            return choice
    raise ValueError(f"{argument} must be one of {list(choices)}, not {value!r}.")


def read_positive(argument: str, value: object) -> float:
    """Give a finite number above zero as a float, and refuse anything else."""
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{argument} must be a positive number, not {value!r}.")
    return float(value)


def is_duration(value: object) -> bool:
    return isinstance(value, timedelta | np.timedelta64)


def in_days(time: Any) -> Any:
    """A duration in days, as a column of them is read, and anything else as it is."""
    return pd.Timedelta(time) / pd.Timedelta(days=1) if is_duration(time) else time


def read_count(argument: str, value: object, least: int = 1) -> int:
    """Give a whole number from `least` upwards as an int, and refuse anything else."""
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{argument} must be at least {least} and a whole number, not {value!r}.")
    if argument in _LIMITS:
        refuse_absurd(argument, value)
    return int(value)


def refuse_absurd(argument: str, count: object) -> None:
    """Refuse a count, or a number of points, that is far beyond any use."""
    most, cure = _LIMITS[argument]
    if isinstance(count, Real) and float(count) > most:
        raise ValueError(f"{argument} asks for {count:,}, but the most is {most:,}. {cure}")
