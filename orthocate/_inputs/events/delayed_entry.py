"""Delayed entry, which is not offered: saying why it cannot be ignored."""

from typing import Any

import numpy as np
import pandas as pd

DELAYED_ENTRY = (
    "Delayed entry (left truncation) is not supported. Ignoring it would bias the result: people "
    "would count as at risk before they entered, when no event of theirs could have been seen, so "
    "survival would look too good. Start everyone's clock at the start of treatment, with one row "
    "a person. If that is when they entered, the time is stop - start, and the start can be a "
    "covariate."
)


def refuse_two_columns(y: Any, n_rows: int) -> None:
    """Refuse a time that comes as two columns, or as intervals."""
    pair = isinstance(y, tuple | list) and len(y) == 2 and np.shape(y[0]) == (n_rows,)
    columns = hasattr(y, "shape") and y.shape == (n_rows, 2)
    if pair or columns or isinstance(getattr(y, "dtype", None), pd.IntervalDtype):
        raise ValueError(two_columns_refusal("y"))


def two_columns_refusal(argument: str) -> str:
    return (
        f"{argument} must be one time for each row, but has two columns. If they are a time and "
        f"its status, pass the time as {argument} and the status as event=. If they are a start "
        f"and a stop: {DELAYED_ENTRY}"
    )
