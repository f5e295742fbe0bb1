"""Intervals for a learner's predictions, whether or not it still has its rows."""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._fitting.refits.halves import half_refits
from orthocate._fitting.refits.parts import remembered
from orthocate._inference.intervals.estimates import check_level
from orthocate._inference.intervals.profiles import Spread, sample_by_mass
from orthocate._inference.variation.heterogeneity import require_intervals
from orthocate._inputs.rows import with_frame
from superlearn.exceptions import NoDataError
from superlearn.toolkit import Found, Table

_MOST_RANKED = 10_000


def spread_of(record: Any) -> Spread | None:
    """None without an orthogonal score."""
    if not isinstance(record, Fitted):
        return record.spread
    return _measure_spread(record) if record.estimand.has_intervals(record.rows) else None


@remembered
def _measure_spread(fitted: Fitted) -> Spread:
    return Spread.of(fitted, half_refits(fitted)[0])


def predict_with_intervals(record: Any, modifiers: Table, level: float) -> Found[pd.DataFrame]:
    """The table of `predict_interval`, for a two-arm record."""
    check_level(level)
    found = list(modifiers.findings)
    if isinstance(record, Fitted):
        require_intervals(record, "predict_interval")
        found += half_refits(record)[1]
    if (spread := spread_of(record)) is None:
        raise NoDataError(
            "This learner was saved with include_data=False and without intervals, since it has no "
            "orthogonal score."
        )
    table, gaps = spread.table(record.predictor, modifiers, level)
    return table, found + gaps


def spaced_profiles(fitted: Fitted, count: int, level: float) -> Found[pd.DataFrame]:
    """That table for so many people of the target population, evenly spaced by their prediction."""
    assert fitted.predictor is not None
    at, mass = sample_by_mass(fitted.rows.weight * fitted.score.weight, _MOST_RANKED)
    modifiers = with_frame(fitted.modifiers.take(at))
    order = np.argsort(fitted.predictor.predict(modifiers), kind="stable")
    places = (np.arange(count) + 0.5) / count * mass.sum()
    people = modifiers.take(order[np.searchsorted(np.cumsum(mass[order]), places)])
    table, found = predict_with_intervals(fitted, people, level)
    return table.reset_index(drop=True), found
