"""Checking a study's rows, once."""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs import plausibility
from orthocate._inputs.arguments import read_choice
from orthocate._inputs.known_chances import in_weighted_population
from orthocate._inputs.rows import Rows
from orthocate._inputs.treatment import (
    find_arm_column,
    read_arms,
    read_indicator,
    read_propensity,
    read_two_arms,
)
from orthocate._types import Array
from superlearn import toolkit

_ADJUST = (
    'Dropping them can bias the estimate. A learner with missing_outcome="adjust" models who was '
    "observed, and keeps everyone in the population."
)


def read_rows(
    X: Any,
    y: Any,
    *,
    treatment: Any,
    sample_weight: Any = None,
    groups: Any = None,
    propensity: Any = None,
    event: Any = None,
    trial: Any = None,
    missing_outcome: str = "refuse",
    control: Any = None,
) -> Rows:
    """With `event`, `y` is a time. With a `control`, the treatment may have any labels."""
    adjust = read_choice("missing_outcome", missing_outcome, "refuse", "adjust") == "adjust"
    vectors = {"treatment": treatment, "sample_weight": sample_weight, "groups": groups}
    toolkit.check_alignment(X=X, y=y, **vectors, propensity=propensity, event=event, trial=trial)
    table = toolkit.read_table(X)
    n_rows = len(table)
    taking_part = None if trial is None else read_indicator(trial, "trial", n_rows)
    inside = np.ones(n_rows, dtype=bool) if taking_part is None else taking_part == 1
    outcome, events = _read_outcome(y, "y", inside, adjust), None
    if event is not None:
        events = _read_outcome(event, "event", inside, adjust)
        outcome[np.isnan(events)] = np.nan
        events = read_indicator(events, "event", n_rows, ~np.isnan(outcome))
    if control is None:
        arms, labels = read_two_arms(treatment, n_rows, inside), None
    else:
        arms, labels = read_arms(treatment, control, n_rows)
    weight = toolkit.read_weights(sample_weight, n_rows)
    counted = ~np.isnan(outcome) & (weight > 0)
    binary = bool(np.isin(outcome[counted], (0, 1)).all())
    if binary:  # a placeholder on a row without weight is no third class
        outcome[~np.isnan(outcome) & ~np.isin(outcome, (0, 1))] = 0
    # Penalties and least leaf sizes are measured against the weights, whose unit must not matter.
    scaled = weight / weight.max()
    rows = Rows(
        table,
        outcome,
        arms,
        scaled / scaled[weight > 0].mean(),
        toolkit.read_groups(groups, n_rows),
        read_propensity(propensity, inside, labels),
        binary,
        events,
        taking_part,
        labels,
    )
    _check_arms(rows)
    _check_no_copies(rows)
    toolkit.announce(plausibility.check(rows, weight))
    if events is None:
        toolkit.check_outcome(rows.outcomes)
    rows, notes = in_weighted_population(rows)
    toolkit.announce(notes)
    return rows


def _read_outcome(values: Any, name: str, inside: Array, adjust: bool) -> Array:
    numbers = toolkit.read_numbers(values, name, len(inside), np.zeros(len(inside), dtype=bool))
    if (absent := np.isnan(numbers) & inside).any():
        given = pd.Series(np.asarray(values, dtype=object).ravel())
        infinite = given.isin([np.inf, -np.inf]).to_numpy() & inside
        toolkit.refuse_rows(infinite, name, "missing or infinite", "Correct the infinite ones.")
        toolkit.refuse_rows(absent & (not adjust), name, "missing", _ADJUST)
    return np.where(inside, numbers, np.nan)


def _check_arms(rows: Rows) -> None:
    for arm, label in enumerate(rows.arm_labels):
        if not rows.weight[rows.treatment == arm].any():
            needed = "both arms are" if rows.n_arms == 2 else "every arm is"
            raise ValueError(f"No row with weight has treatment {label!r}, but {needed} needed.")
        if not rows.weight[rows.in_arm(arm)].any():
            raise ValueError(
                f"No outcome is observed in the arm {label!r}, so nothing can be learned of it. "
                "Check how the outcome was merged, or leave that arm out."
            )


def _check_no_copies(rows: Rows) -> None:
    given = {
        "treatment": rows.treatment,
        "outcome": rows.y,
        "event": rows.event,
        "trial": rows.trial,
    }
    for name, values in given.items():
        column = None if values is None else toolkit.find_copy(rows.table, values)
        if column is None and name == "treatment" and rows.n_arms > 2:
            column = find_arm_column(rows.table, rows.treatment)
        if column is not None:
            raise ValueError(
                f"Column {column!r} of X is a copy of the {name}. Drop it from the covariates."
            )
