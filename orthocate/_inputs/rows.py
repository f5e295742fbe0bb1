"""A study's checked rows, and their columns by name."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.arguments import nearest
from orthocate._types import Array, Columns
from superlearn.toolkit import Finding, Sample, Sampling, Table


@dataclass(frozen=True)
class Rows:
    """A study's checked rows.

    Attributes
    ----------
    table : Table
        The covariates.
    y : ndarray
        The outcome, or with `event` the time. It is NaN where missing, and outside a trial.
    treatment : ndarray
        Each row's arm, from 0 for the control. It is NaN outside a trial. With `is_dose`
        it is a number instead.
    weight : ndarray
        The sample weights, scaled so that the positive ones have mean one.
    groups : ndarray or None
        Each row's cluster, numbered from 0.
    propensity : ndarray or None
        The known chance of arm 1; beyond two arms, a column for each arm.
    binary : bool
        Whether every observed outcome is 0 or 1.
    event : ndarray or None
        1 where the time `y` is that of an event, and 0 where it is censored.
    trial : ndarray or None
        1 for the rows in the trial, and 0 for the others.
    labels : tuple or None
        The user's label of each arm, if a control was named.
    causes : tuple or None
        The user's label of each kind of event, if a cause was named.
    cause : ndarray or None
        With those, the position among them of each row's event. It is NaN without an event.
    randomised : bool
        Whether the user said that chance assigned the treatment.
    is_dose : bool
        Whether the treatment is a number, so that all the rows are as one arm.
    findings : tuple of Finding
        What was found in reading them.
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
    labels: tuple[Any, ...] | None = None
    causes: tuple[Any, ...] | None = None
    cause: Array | None = None
    randomised: bool = False
    is_dose: bool = False
    findings: tuple[Finding, ...] = ()

    def __len__(self) -> int:
        return len(self.y)

    def take(self, at: Array) -> "Rows":
        """Give the rows at these positions, or under this mask."""
        arrays: dict[str, Any] = {
            name: field[at] for name, field in vars(self).items() if isinstance(field, np.ndarray)
        }
        return replace(self, table=self.table.take(at), **arrays)

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.weight, self.groups)

    def sample(self, table: Table, y: Array, *, binary: bool) -> Sample:
        """Pose a supervised problem with these rows' weights and groups; NaN in `y` become 0."""
        classes = np.array([0, 1]) if binary else None
        return Sample(table, np.nan_to_num(y), self.weight, self.groups, classes)

    @property
    def adjusted(self) -> bool:
        """Whether there is any covariate."""
        return bool(self.table.schema.columns)

    def require_covariates(self, what: str) -> None:
        if not self.adjusted:
            raise ValueError(f"{what} needs covariates. Name some in covariates= or subgroups=.")

    @property
    def equal_chances(self) -> bool:
        """Whether the chances of treatment are known, and the same for everyone."""
        return self.propensity is not None and not np.ptp(self.propensity, axis=0).any()

    @property
    def n_arms(self) -> int:
        return len(self.arm_labels)

    @property
    def arm_labels(self) -> tuple[Any, ...]:
        return self.labels or ((0,) if self.is_dose else (0, 1))

    @property
    def arm(self) -> Array:
        """Each row's arm, by which folds are stratified. It is NaN outside a trial."""
        return np.zeros(len(self)) if self.is_dose else self.treatment

    @property
    def missing(self) -> Array:
        """Mask of the rows that are in an arm but have no outcome."""
        return np.isnan(self.y) & ~np.isnan(self.treatment)

    @property
    def incomplete(self) -> bool:
        """Whether any row with weight is in an arm but has no outcome."""
        return bool(self.weight[self.missing].any())

    def in_arm(self, arm: int) -> Array:
        """Mask of that arm's rows that have an outcome."""
        return (self.arm == arm) & ~np.isnan(self.y)

    @property
    def outcomes(self) -> Array:
        """The observed outcomes of the rows with weight."""
        return self.y[~np.isnan(self.y) & (self.weight > 0)]

    @property
    def weighted(self) -> bool:
        """Whether the positive weights differ."""
        return bool(np.ptp(self.weight[self.weight > 0]) > 0)


def by_arm(propensity: Array) -> Array:
    """Give a column of chances for each arm, also from the chance of arm 1 alone."""
    return propensity if propensity.ndim == 2 else np.column_stack([1 - propensity, propensity])


def column_names(names: Any, table: Table, argument: str = "modifiers") -> list[Hashable]:
    """Give one name or several as a list, spelt as the table spells them; refuse any it lacks."""
    listed = list(names) if pd.api.types.is_list_like(names) else [names]
    if isinstance(names, tuple) and names in table.schema.names:  # a name from a MultiIndex
        listed = [names]
    found, unknown = [], []
    for name in listed:
        try:
            found += [table.schema.names[at] for at in table.schema.positions([name])]
        except ValueError:
            unknown.append(name)
    if unknown:
        raise ValueError(
            f"{argument} must be columns of X, which has no {unknown}."
            f"{nearest(unknown[0], table.schema.names)} Its columns are {table.schema.names}."
        )
    if len(set(found)) < len(found):
        raise ValueError(f"{argument} names a column twice: {listed}.")
    return found


def select_modifiers(modifiers: Columns | None, table: Table) -> Table:
    """Select the columns on which the effect may depend; None means all."""
    if modifiers is None:
        return table
    names = column_names(modifiers, table)
    if not names:
        raise ValueError("modifiers is empty. For one overall number use average_effect().")
    return table.select(names)


def with_frame(table: Table) -> Table:
    """Rebuild a stored table's frame, for a user's estimator that reads columns by name."""
    if table.original is not None or not table.schema.columns:
        return table
    columns = [table.column(name) for name in table.schema.names]
    frame = pd.concat([c if c.dtype.kind == "f" else c.astype(object) for c in columns], axis=1)
    return replace(table, original=frame)
