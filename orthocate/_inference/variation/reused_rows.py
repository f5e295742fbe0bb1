"""Noticing when a model is judged on the rows that trained it."""

from collections.abc import Mapping

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._inputs.footprint import Footprint
from orthocate._inputs.rows import Rows, with_frame
from orthocate._types import Array
from superlearn.toolkit import Finding

# Of many rows, an evenly spaced sample of at least this many is looked at.
_SAMPLED_ROWS = 5000
# Modifiers with so few combinations of values are themselves a grouping.
_FEW_COMBINATIONS = 50
# More groups, or smaller ones on average, are not taken for cuts of the predictions.
_MOST_GROUPS = 50
_LEAST_GROUP_SIZE = 10


def check_held_out(rows: Rows, records: Mapping[str, object]) -> list[Finding]:
    """A finding about the first learner, of these records by name, that saw some of the rows."""
    for name, record in records.items():
        footprint = getattr(record, "footprint", None)  # kept by the records that have no rows
        if isinstance(record, Fitted):
            assert record.predictor is not None
            covariates = record.rows.table.schema.names
            footprint = Footprint.of(record.rows, covariates, record.predictor.modifiers.names)
        if footprint is not None and (count := footprint.count_in(rows)):
            cause = (
                "{seen} of these {rows} rows are training rows of {name}, on which validation "
                "flatters."
            )
            cure, figures = "Use held-out rows.", {"seen": count, "rows": len(rows), "name": name}
            return [Finding("training_rows", "caution", cause, cure, figures=figures)]
    return []


def check_not_own_predictions(fitted: Fitted, codes: Array) -> list[Finding]:
    """A finding if the groups, coded from 0 with −1 for missing, are ranges of the predictions.

    Groups cut from the training rows' predictions differ by the noise that the model fitted.
    """
    count = len(np.unique(codes))
    most_groups = min(_MOST_GROUPS, len(codes) / _LEAST_GROUP_SIZE)
    if fitted.predictor is None or not 1 < count <= most_groups:
        return []
    sample = np.arange(0, len(codes), max(len(codes) // _SAMPLED_ROWS, 1))
    table, codes = fitted.rows.table.take(sample), codes[sample]
    modifiers = with_frame(table.select(fitted.predictor.modifiers.names))
    if len(np.unique(np.nan_to_num(modifiers.values), axis=0)) <= _FEW_COMBINATIONS:
        return []
    cuts = _count_cuts(fitted.predictor.predict(modifiers), codes)
    # Where a covariate explains the groups as well, the user may have cut that one.
    if cuts > 2 * count or any(_count_cuts(column, codes) <= cuts for column in table.values.T):
        return []
    # With hardly any rows outside the largest group, every ordering has few cuts.
    if len(codes) - np.bincount(codes + 1).max() < 2 * cuts:
        return []
    cause = (
        "These groups are cut from this learner's predictions for its own training rows, so they "
        "differ even if the effect does not, and their intervals are wrong."
    )
    cure = "Group by cv_predictions_ instead, or use validate on held-out rows."
    return [Finding("training_rows", "caution", cause, cure)]


def _count_cuts(values: Array, codes: Array) -> float:
    """How often the group changes along the sorted values; infinite if one value has two groups."""
    order = np.argsort(values)
    changes = np.diff(codes[order]) != 0
    ties = np.diff(values[order]) == 0
    return np.inf if (changes & ties).any() else float(changes.sum())
