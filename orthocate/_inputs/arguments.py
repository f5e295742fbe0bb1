"""Checking the arguments that are not rows."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np


def nearest(name: object, names: Iterable[object]) -> str:
    """Give a sentence, after a space, that suggests what a misspelt name may be; or nothing."""
    by_spelling = {str(candidate).casefold(): candidate for candidate in names}
    close = get_close_matches(str(name).casefold(), by_spelling, n=1, cutoff=0.5)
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


def read_count(argument: str, value: object, least: int = 1) -> int:
    """Give a whole number from `least` upwards as an int, and refuse anything else."""
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{argument} must be at least {least} and a whole number, not {value!r}.")
    return int(value)


def name_of(values: object) -> Any:
    """Give the name of a pandas or polars Series, and None for anything else."""
    name = getattr(values, "name", None)
    return None if name == "" else name
