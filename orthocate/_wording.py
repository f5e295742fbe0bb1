"""Numbers, lists and populations as a reader should see them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

_POPULATIONS = {
    "uniform": "everyone",
    "overlap": "people for whom either choice was plausible",
    "treated": "the treated",
    "controls": "the untreated",
    "entropy": "people for whom either choice was possible (entropy weight)",
    "trimmed": "people without an extreme chance of treatment",
}


def number(value: float) -> str:
    """Three significant digits, but all the digits of thousands to billions. NaN is a dash."""
    if np.isnan(value):
        return "–"
    if value == 0:
        return "0"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:#.3g}".rstrip(".")


def interval(row: Any) -> str:
    """An estimate with its interval, from a mapping with `value`, `lower` and `upper`."""
    if np.isnan(row["value"]):
        return "–"
    if np.isnan(row["lower"]):
        return f"{number(row['value'])} (no interval)"
    return f"{number(row['value'])} ({number(row['lower'])} to {number(row['upper'])})"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def population(weight: str) -> str:
    """The people whom the weight of this name stands for."""
    return _POPULATIONS.get(weight, f"the population of the {weight} weight")


def listing(items: Iterable[object], word: str = "and") -> str:
    """The items as in a sentence: "a, b and c"."""
    *most, last = list(map(str, items)) or [""]
    return f"{', '.join(most)} {word} {last}" if most else last
