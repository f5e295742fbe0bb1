"""Telling a table of ratios from one of differences, whatever pandas has done to it since."""

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._inputs.arguments import read_choice

_SCALES = ("difference", "ratio", "odds_ratio")


def read_scale(table: pd.DataFrame, given: str | None) -> str:
    if given is not None:
        return read_choice("scale", given, *_SCALES)
    if table.columns.name in _SCALES:
        return str(table.columns.name)
    return "ratio" if _holds_ratios(table) else "difference"


def _holds_ratios(table: pd.DataFrame) -> bool:
    """A join or a file drops the heading, but ratios are positive and their p-values test 1."""
    rows = table.reindex(columns=["lower", "value", "upper", "p_value"]).astype(float)
    lower, value, upper, p_value = rows.dropna(subset=["lower", "upper"]).to_numpy().T
    if not len(value) or (lower <= 0).any() or np.allclose(value - lower, upper - value, 1e-6, 0):
        return False
    tested = p_value > 0
    if not tested.any():  # a ratio's interval is about even on the log scale
        geometric, arithmetic = np.sqrt(lower * upper), (lower + upper) / 2
        return bool(np.abs(value - geometric).sum() < np.abs(value - arithmetic).sum())
    z = stats.norm.isf(p_value / 2)
    as_ratios = 4 * np.abs(np.log(value)) / np.log(upper / lower)
    as_differences = 4 * value / (upper - lower)
    return bool(np.abs(as_ratios - z)[tested].sum() < np.abs(as_differences - z)[tested].sum())
