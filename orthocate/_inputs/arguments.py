"""Checking the arguments that are not rows."""

from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np


def nearest(name: Any, names: Any) -> str:
    """A sentence that suggests what a misspelt name may be, or nothing."""
    by_spelling = {str(candidate).casefold(): candidate for candidate in names}
    close = get_close_matches(str(name).casefold(), by_spelling, 1, 0.5)
    return f" Did you mean {by_spelling[close[0]]!r}?" if close else ""


def read_choice(argument: str, value: Any, *choices: Any) -> Any:
    """The one of `choices` that equals `value`."""
    for choice in choices:
        if np.ndim(value) == 0 and value == choice:
            return choice
    raise ValueError(f"{argument} must be one of {list(choices)}, not {value!r}.")


def read_positive(argument: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{argument} must be a positive number, not {value!r}.")
    return float(value)


def read_count(argument: str, value: Any, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{argument} must be at least {least} and a whole number, not {value!r}.")
    return int(value)
