"""The door: a study's rows, checked once."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs import doubts
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Sample, Table

_BINARY = np.array([0, 1])


@dataclass(frozen=True)
class Rows:
    """Checked rows. Outside a trial `y` and `treatment` are NaN; `propensity` is a known one.

    The positive weights have mean one.
    """

    table: Table
    y: Array
    treatment: Array
    weight: Array
    groups: Array | None
    propensity: Array | None
    binary: bool
    event: Array | None = None
    trial: Array | None = None

    def __len__(self) -> int:
        return len(self.y)

    def take(self, at: Array) -> "Rows":
        arrays: dict[str, Any] = {
            k: v[at] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, table=self.table.take(at), **arrays)

    def sample(self, table: Table, y: Array, *, binary: bool) -> Sample:
        """A supervised problem on these rows."""
        return Sample(
            table, np.nan_to_num(y), self.weight, self.groups, _BINARY if binary else None
        )

    @property
    def n_arms(self) -> int:
        return 2

    def in_arm(self, arm: int) -> Array:
        """Mask of that arm's rows that have an outcome."""
        return (self.treatment == arm) & ~np.isnan(self.y)

    @property
    def outcomes(self) -> Array:
        """Those that were seen, on rows with weight."""
        return self.y[~np.isnan(self.y) & (self.weight > 0)]

    @property
    def weighted(self) -> bool:
        return bool(np.ptp(self.weight[self.weight > 0]) > 0)


def read_rows(
    X: Any,
    y: Any,
    *,
    treatment: Any,
    sample_weight: Any = None,
    groups: Any = None,
    propensity: Any = None,
    **indicators: Any,
) -> Rows:
    """`indicators` may be `event` (then `y` is a time) or `trial`."""
    toolkit.check_alignment(
        X=X,
        y=y,
        treatment=treatment,
        sample_weight=sample_weight,
        groups=groups,
        propensity=propensity,
        **indicators,
    )
    table = toolkit.read_table(X)
    n_rows = len(table)
    flags = {name: _read_indicator(values, name, n_rows) for name, values in indicators.items()}
    observed = flags.get("trial", np.ones(n_rows)) == 1
    outcome = np.where(observed, toolkit.read_numbers(y, "y", n_rows, observed), np.nan)
    arms = _read_indicator(treatment, "treatment", n_rows, observed)
    weight = toolkit.read_weights(sample_weight, n_rows)
    for arm in (0, 1):
        if not weight[arms == arm].any():
            raise ValueError(f"No row with weight has treatment {arm}, but both arms are needed.")
    for name, values in {"treatment": arms, "outcome": outcome, **flags}.items():
        column = toolkit.find_copy(table, values)
        if column is not None:
            raise ValueError(
                f"Column {column!r} of X is a copy of the {name}. Drop it from the covariates."
            )
    clusters, known = toolkit.read_groups(groups, n_rows), _read_propensity(propensity, observed)
    if known is not None:
        doubts.check_known_propensity(known, arms, weight, clusters)
    if "event" not in flags:
        doubts.check_outcome_varies(outcome, weight)
    doubts.check_not_frequencies(table, outcome, arms, weight)
    binary = bool(np.isin(outcome[observed & (weight > 0)], _BINARY).all())
    if binary:  # a placeholder on a row without weight is no third class
        outcome[observed & ~np.isin(outcome, _BINARY)] = 0
    # Penalties and least leaf sizes are measured against the weights, whose unit must not matter.
    weight = weight / weight.max()
    weight /= weight[weight > 0].mean()
    return Rows(table, outcome, arms, weight, clusters, known, binary, **flags)


def _read_indicator(values: Any, name: str, n_rows: int, required: Array | None = None) -> Array:
    numbers = toolkit.read_numbers(values, name, n_rows, required)
    if required is not None:
        numbers[~required] = np.nan
    labels = np.unique(numbers[~np.isnan(numbers)])
    if not np.isin(labels, _BINARY).all():
        raise ValueError(
            f"{name} must be 0/1 or boolean, but holds {labels[:5].tolist()}. Say which value "
            f"counts as 1 with a comparison, such as {name} == {labels[-1]:g}."
        )
    return numbers


def _read_propensity(propensity: Any, observed: Array) -> Array | None:
    if propensity is None:
        return None
    if np.ndim(propensity) == 0 and not isinstance(propensity, str):
        if not 0 < propensity < 1:
            raise ValueError(f"propensity must lie strictly between 0 and 1, not {propensity}.")
        return np.full(len(observed), float(propensity))
    values = toolkit.read_numbers(propensity, "propensity", len(observed), observed)
    check_probabilities(values, "propensity")
    return values


def check_probabilities(values: Array, name: str) -> None:
    outside = (values < 0) | (values > 1)
    toolkit.refuse_rows(outside, name, "impossible", "Probabilities lie between 0 and 1.")


def column_names(names: Any, table: Table, argument: str = "modifiers") -> list[Hashable]:
    """One name or several as a list, each a column of the table."""
    listed = list(names) if pd.api.types.is_list_like(names) else [names]
    if isinstance(names, tuple) and names in table.schema.names:
        listed = [names]
    unknown = [name for name in listed if name not in table.schema.names]
    if unknown:
        raise ValueError(
            f"{argument} must be columns of X, which has no {unknown}. Its columns are "
            f"{table.schema.names}."
        )
    if len(set(listed)) < len(listed):
        raise ValueError(f"{argument} names a column twice: {listed}.")
    return listed


def select_modifiers(modifiers: Any, table: Table) -> Table:
    """The columns on which the effect may depend; None means all."""
    if modifiers is None:
        return table
    names = column_names(modifiers, table)
    if not names:
        raise ValueError("modifiers is empty. For one overall number use average_effect().")
    return table.select(names)


def with_frame(table: Table) -> Table:
    """A stored table with its frame rebuilt, for a user's estimator that reads columns by name."""
    if table.original is not None:
        return table
    columns = [table.column(name) for name in table.schema.names]
    frame = pd.concat([c if c.dtype.kind == "f" else c.astype(object) for c in columns], axis=1)
    return replace(table, original=frame)
