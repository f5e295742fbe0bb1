"""Checking a study's rows, once."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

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
    X: toolkit.TableLike,
    y: ArrayLike,
    *,
    treatment: ArrayLike,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    propensity: Any = None,
    event: ArrayLike | None = None,
    trial: ArrayLike | None = None,
    missing_outcome: str = "refuse",
    control: Any = None,
) -> Rows:
    """Check the user's rows, announce what is doubtful in them, and give them as one record.

    With `event`, `y` is a time. With a `control`, the treatment may have any labels. With `trial`,
    only the rows in the trial need a treatment and an outcome.
    """
    adjust = read_choice("missing_outcome", missing_outcome, "refuse", "adjust") == "adjust"
    vectors = {"treatment": treatment, "sample_weight": sample_weight, "groups": groups}
    toolkit.check_alignment(X=X, y=y, **vectors, propensity=propensity, event=event, trial=trial)
    table = toolkit.read_table(X)
    n_rows = len(table)
    in_trial = None if trial is None else read_indicator(trial, "trial", n_rows)
    required = np.ones(n_rows, dtype=bool) if in_trial is None else in_trial == 1
    outcome = _read_outcome(y, "y", required, allow_missing=adjust)
    events = None
    if event is not None:
        events = _read_outcome(event, "event", required, allow_missing=adjust)
        outcome[np.isnan(events)] = np.nan
        events = read_indicator(events, "event", n_rows, required=~np.isnan(outcome))
    if control is None:
        arms, labels = read_two_arms(treatment, n_rows, required), None
    else:
        arms, labels = read_arms(treatment, control, n_rows)
    weight = toolkit.read_weights(sample_weight, n_rows)
    counted = ~np.isnan(outcome) & (weight > 0)
    binary = bool(np.isin(outcome[counted], (0, 1)).all())
    if binary:  # a placeholder on a row without weight is no third class
        outcome[~np.isnan(outcome) & ~np.isin(outcome, (0, 1))] = 0
    # Penalties and least leaf sizes are measured against the weights, whose unit must not matter.
    scaled = weight / weight.max()  # first, so that the mean cannot overflow
    rows = Rows(
        table=table,
        y=outcome,
        treatment=arms,
        weight=scaled / scaled[weight > 0].mean(),
        groups=toolkit.read_groups(groups, n_rows),
        propensity=read_propensity(propensity, required, labels),
        binary=binary,
        event=events,
        trial=in_trial,
        labels=labels,
    )
    _check_arms(rows)
    _check_no_copies(rows)
    toolkit.announce(plausibility.check(rows, weight))
    if events is None:
        toolkit.check_outcome(rows.outcomes)
    rows, notes = in_weighted_population(rows)
    toolkit.announce(notes)
    return rows


def _read_outcome(values: ArrayLike, name: str, required: Array, *, allow_missing: bool) -> Array:
    """Give the numbers, with NaN outside the `required` rows. Infinite ones are always refused."""
    numbers = toolkit.read_numbers(values, name, len(required), np.zeros_like(required))
    missing = np.isnan(numbers) & required
    if missing.any():
        given = pd.Series(np.asarray(values, dtype=object).ravel())
        infinite = given.isin([np.inf, -np.inf]).to_numpy() & required
        toolkit.refuse_rows(infinite, name, "missing or infinite", "Correct the infinite ones.")
    if not allow_missing:
        toolkit.refuse_rows(missing, name, "missing", _ADJUST)
    return np.where(required, numbers, np.nan)


def _check_arms(rows: Rows) -> None:
    """Refuse an arm that has no row with weight, or no observed outcome."""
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
    """Refuse a covariate that repeats the treatment, outcome, event or trial indicator."""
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
