"""Noticing when a model is judged on the rows that trained it."""

from typing import Any

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._inputs.footprint import Footprint
from orthocate._inputs.rows import Rows, with_frame
from orthocate._types import Array
from superlearn.toolkit import Finding

_MOST_ROWS = 5000
_FEW_PATTERNS = 50
_MOST_GROUPS = 50


def check_held_out(rows: Rows, records: dict[str, Any]) -> list[Finding]:
    for name, record in records.items():
        footprint = getattr(record, "footprint", None)
        if isinstance(record, Fitted):
            assert record.predictor is not None
            names = record.rows.table.schema.names, record.predictor.modifiers.names
            footprint = Footprint.of(record.rows, *names)
        if footprint is not None and (count := footprint.count_in(rows)):
            cause = (
                f"{count} of these {len(rows)} rows are training rows of {name}, on which "
                "validation flatters."
            )
            return [Finding("training_rows", "caution", cause, "Use held-out rows.")]
    return []


def check_not_own_predictions(fitted: Fitted, codes: Array) -> list[Finding]:
    """Groups cut from the training rows' predictions differ by the noise that the model fitted."""
    predictor, count = fitted.predictor, len(np.unique(codes))
    if predictor is None or not 1 < count <= min(_MOST_GROUPS, len(codes) / 10):
        return []
    at = np.arange(0, len(codes), max(len(codes) // _MOST_ROWS, 1))
    table, codes = fitted.rows.table.take(at), codes[at]
    modifiers = with_frame(table.select(predictor.modifiers.names))
    if len(np.unique(np.nan_to_num(modifiers.values), axis=0)) <= _FEW_PATTERNS:
        return []  # any grouping by such modifiers is also one by the predictions
    cuts = _cuts(predictor.predict(modifiers), codes)
    # A model that rises with one column orders the rows as that column does, which is no choice.
    if cuts > 2 * count or any(_cuts(column, codes) <= cuts for column in table.values.T):
        return []
    if len(codes) - np.bincount(codes + 1).max() < 2 * cuts:  # so few rows lie together anyhow
        return []
    cause = (
        "These groups are cut from this learner's predictions for its own training rows, so they "
        "differ even if the effect does not, and their intervals are wrong."
    )
    cure = "Group by cv_predictions_ instead, or use validate on held-out rows."
    return [Finding("training_rows", "caution", cause, cure)]


def _cuts(values: Array, codes: Array) -> float:
    """How often the label changes along the values; infinite if one value has two labels."""
    order = np.argsort(values)
    changes, ties = np.diff(codes[order]) != 0, np.diff(values[order]) == 0
    return np.inf if (changes & ties).any() else float(changes.sum())
