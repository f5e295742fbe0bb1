"""Checking the arguments that are not rows."""

from numbers import Integral, Real
from typing import Any

import numpy as np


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
