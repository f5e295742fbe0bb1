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
    if np.isnan(value) or value == 0:
        return "–" if value else "0"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:#.3g}".rstrip(".")


def interval(row: Any) -> str:
    """An estimate with its interval, from a mapping with `value`, `lower` and `upper`."""
    if np.isnan(row["value"]):
        return "–"
    ends = (
        "no interval"
        if np.isnan(row["lower"])
        else f"{number(row['lower'])} to {number(row['upper'])}"
    )
    return f"{number(row['value'])} ({ends})"


def population(weight: str) -> str:
    return _POPULATIONS.get(weight, f"the population of the {weight} weight")


def listing(items: Iterable[Any], word: str = "and") -> str:
    *most, last = list(map(str, items)) or [""]
    return f"{', '.join(most)} {word} {last}" if most else last
