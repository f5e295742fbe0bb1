"""Numbers as a reader should see them."""

from typing import Any

import numpy as np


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
