"""Telling a table of ratios from one of differences, whatever pandas has done to it since."""

import numpy as np
import pandas as pd

from orthocate._inputs.arguments import read_choice
from orthocate._types import Scale
from superlearn.toolkit import Finding, warn

# No interval at a level above 80% excludes the value that gets a p-value above this.
_NOT_REJECTED = 0.2


def read_scale(table: pd.DataFrame, given: Scale | None) -> Scale:
    """The scale that is given or marked on the table; failing that, what its numbers suggest."""
    if (scale := given or table.attrs.get("scale")) is not None:
        return read_choice("scale", scale, "difference", "ratio", "odds_ratio")
    rows = table.reindex(columns=["lower", "value", "upper", "p_value"]).astype(float)
    lower, value, upper, p_value = rows.dropna(subset=["lower", "upper"]).to_numpy().T
    if (lower <= 0).any() or np.allclose(value - lower, upper - value, 1e-6, 0):
        return "difference"
    if (p_value > _NOT_REJECTED).any():  # zero lies outside, so the null value is not zero
        return "ratio"
    geometric, arithmetic = np.sqrt(lower * upper), (lower + upper) / 2
    even_in_logs = np.abs(value - geometric).sum() < np.abs(value - arithmetic).sum()
    guess: Scale = "ratio" if even_in_logs else "difference"
    cause = "This table may hold differences or ratios, and is drawn with scale={guess!r}."
    warn([Finding("data", "caution", cause, "Pass scale= to say which.", figures={"guess": guess})])
    return guess
