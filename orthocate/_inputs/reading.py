"""Checking a study's rows, once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orthocate._inputs import plausibility
from orthocate._inputs.arguments import is_duration, read_choice
from orthocate._inputs.events.coding import EventCoding
from orthocate._inputs.events.delayed_entry import refuse_two_columns
from orthocate._inputs.events.follow_up import check_blank_times, check_direction
from orthocate._inputs.events.status import Status, read_status
from orthocate._inputs.known_chances import in_weighted_population
from orthocate._inputs.outcome import check_values, read_outcome
from orthocate._inputs.rows import Rows
from orthocate._inputs.treatment import (
    find_arm_column,
    read_indicator,
    read_labelled_arms,
    read_propensity,
    read_treatment,
)
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Intake, Table, distinct

_ARGUMENTS = ("y", "treatment", "event", "sample_weight", "groups", "propensity")


@dataclass(frozen=True)
class _Observations:
    """All of the rows but their arms. What was refused is None, or as if it had not been given.

    `required` marks the rows that need a treatment and an outcome, and `weight` is the user's own.
    """

    table: Table
    required: Array
    y: Array | None
    status: Status | None
    trial: Array | None
    weight: Array
    groups: Array | None
    groups_refused: bool
    y_name: Hashable = None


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
    others: pd.DataFrame | None = None,
    coding: EventCoding | None = None,
    horizon: object = None,
    ask_control: bool = False,
) -> Rows:
    """Check the user's rows, and give them as one record with what is doubtful in them.

    With `event`, which is read by its `coding`, `y` is a time, and a duration if the `horizon` is
    one. With a `control`, the treatment may have any labels. With `trial`, only the rows in the
    trial need a treatment and an outcome. `others` are the columns of the user's frame that play
    no role. With `ask_control`, labels without a control are refused by asking for one. All
    refusals come as one.
    """
    vectors = {"sample_weight": sample_weight, "groups": groups, "event": event, "trial": trial}
    toolkit.check_alignment(X=X, y=y, treatment=treatment, propensity=propensity, **vectors)
    with toolkit.all_at_once() as intake:
        seen = _read_observations(intake, X, y, missing_outcome, coding, horizon, **vectors)
        arms = labels = chances = None
        given = intake.attempt(toolkit.plain_column, treatment, "treatment", len(seen.table))
        reader = read_labelled_arms if ask_control else read_treatment
        if given is not None and (
            read := intake.read(_by_name, reader, given, control, seen.required)
        ):
            arms, labels = read
            chances = intake.attempt(_by_name, read_propensity, propensity, seen.required, labels)
        _check_together(intake, seen, arms, others)
    assert arms is not None
    rows = _as_rows(seen, arms, labels, chances)
    _check_arms(rows)
    found = intake.findings + plausibility.check(rows, seen.weight)
    rows, notes = in_weighted_population(rows)
    return replace(rows, findings=tuple(distinct(found + notes)))


def _read_observations(
    intake: Intake,
    X: toolkit.TableLike,
    y: ArrayLike,
    missing_outcome: str,
    coding: EventCoding | None,
    horizon: object = None,
    *,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    event: ArrayLike | None = None,
    trial: ArrayLike | None = None,
) -> _Observations:
    """Read each argument on its own, leaving the findings and refusals to the `intake`."""
    adjust = read_choice("missing_outcome", missing_outcome, "refuse", "adjust") == "adjust"
    table = toolkit.read_table(X, intake)
    n_rows = len(table)
    in_trial = None if trial is None else read_indicator(trial, "trial", n_rows)
    required = np.ones(n_rows, dtype=bool) if in_trial is None else in_trial == 1
    is_time, status = event is not None, None
    if is_time:
        refuse_two_columns(y, n_rows)
    column = toolkit.plain_column(y, "y", n_rows)
    outcome = intake.read(
        _by_name, read_outcome, column, "y", required, allow_missing=adjust, is_time=is_time
    )
    if event is not None:
        intake.attempt(_check_horizon, horizon, column)
        given = toolkit.plain_column(event, "event", n_rows), outcome, required
        status = intake.read(
            _by_name, read_status, *given, coding or EventCoding(), allow_missing=adjust
        )
    if outcome is not None and status is not None:
        outcome[np.isnan(status.event)] = np.nan
    weight = intake.read(_by_name, toolkit.read_weights, sample_weight, n_rows)
    weight = np.ones(n_rows) if weight is None else weight
    clusters = intake.read(_by_name, toolkit.read_groups, groups, n_rows)
    if outcome is not None and (counted := ~np.isnan(outcome) & (weight > 0)).any():
        codes = toolkit.check_codes(outcome[counted], "y", column.name, given=column)
        intake.findings += codes
        if not is_time:
            wild = intake.attempt(check_values, outcome[counted], codes, column.name)
            intake.findings += wild or []
        if status is not None:
            intake.findings += check_direction(outcome[counted], status.event[counted], status)
    refused = groups is not None and clusters is None
    return _Observations(
        table, required, outcome, status, in_trial, weight, clusters, refused, column.name
    )


def _check_horizon(horizon: object, time: pd.Series) -> None:
    """Refuse a duration beside a plain number, whose unit nothing tells."""
    if horizon is None or is_duration(horizon) == (time.dtype.kind == "m"):
        return
    if is_duration(horizon):
        raise ValueError("horizon is a duration, but the times are numbers. Give it in their unit.")
    raise ValueError(
        "The times are durations, so horizon needs its unit too. If it is in days, write "
        f"horizon=pd.Timedelta(days={horizon})."
    )


def _check_together(
    intake: Intake, seen: _Observations, arms: Array | None, others: pd.DataFrame | None
) -> None:
    """Look for covariates that give another argument away, and for people on several rows."""
    used = seen.required & (seen.weight > 0)
    events = [] if seen.status is None else seen.status.indicators()
    given = [("treatment", arms), ("outcome", seen.y), *(("event", own) for own in events)]
    named: set[tuple[Any, str]] = set()  # so that each column comes up once in a role
    for role, values in [*given, ("trial", seen.trial)]:
        if values is None:
            continue
        copy = _find_copy(seen.table, values, role)
        if copy is not None and (copy, role) not in named:
            intake.attempt(_refuse_copy, copy, role)
            named.add((copy, role))
        if role in ("outcome", "event"):
            found = toolkit.check_giveaways(seen.table, np.where(used, values, np.nan), role)
            intake.findings += [item for item in found if (item.columns[0], role) not in named]
            named |= {(item.columns[0], role) for item in found}
    if seen.y is not None and seen.status is not None:
        event = np.where(used, seen.status.event, np.nan)
        intake.findings += check_blank_times(
            seen.y, event, seen.weight, seen.table, arms, seen.y_name
        )
    if not seen.groups_refused:
        outcome = np.full(len(used), np.nan) if seen.y is None else seen.y
        results = [outcome] if arms is None else [outcome, arms]
        intake.findings += toolkit.check_repeats(seen.table, results, used, seen.groups, others)


def _by_name(read: Callable[..., Any], values: Any, *arguments: Any, **keywords: Any) -> Any:
    """Read `values`. A refusal, which speaks of an argument, names their column too."""
    try:
        return read(values, *arguments, **keywords)
    except ValueError as error:
        name = getattr(values, "name", None) or None
        if name is None or name in _ARGUMENTS:
            raise
        raise ValueError(f"Column {name!r}: {error}") from None


def _as_rows(
    seen: _Observations, arms: Array, labels: tuple[Any, ...] | None, chances: Array | None
) -> Rows:
    outcome, weight, status = seen.y, seen.weight, seen.status
    assert outcome is not None
    binary = bool(np.isin(outcome[~np.isnan(outcome) & (weight > 0)], (0, 1)).all())
    if binary:  # a placeholder on a row without weight is no third class
        outcome[~np.isnan(outcome) & ~np.isin(outcome, (0, 1))] = 0
    # Penalties and least leaf sizes are measured against the weights, whose unit must not matter.
    scaled = weight / weight.max()  # first, so that the mean cannot overflow
    return Rows(
        table=seen.table.held_by(weight, seen.groups),
        y=outcome,
        treatment=arms,
        weight=scaled / scaled[weight > 0].mean(),
        groups=seen.groups,
        propensity=chances,
        binary=binary,
        event=None if status is None else np.where(np.isnan(outcome), np.nan, status.event),
        trial=seen.trial,
        labels=labels,
        causes=None if status is None else status.causes,
        cause=None if status is None else status.cause,
    )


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


def _find_copy(table: Table, values: Array, role: str) -> Any:
    """Name a covariate that repeats these values, or give None."""
    column = toolkit.find_copy(table, values)
    if column is None and role == "treatment" and (values > 1).any():
        return find_arm_column(table, values)
    return column


def _refuse_copy(column: Any, role: str) -> None:
    raise ValueError(
        f"Column {column!r} of X is a copy of the {role}. Drop it from the covariates."
    )
