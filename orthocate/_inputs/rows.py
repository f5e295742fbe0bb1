"""A study's checked rows, and their columns by name."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.arguments import nearest
from orthocate._types import Array
from superlearn.toolkit import Sample, Table

_BINARY = np.array([0, 1])
_AS_WHOLES = 0.25


@dataclass(frozen=True)
class Rows:
    """Checked rows. Outside a trial `y` and `treatment` are NaN; `propensity` is a known one.

    The positive weights have mean one. A missing outcome is NaN. With `labels`, the treatment holds
    codes into them, and beyond two arms `propensity` has a column for each.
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
        return len(self.arm_labels)

    @property
    def arm_labels(self) -> tuple[Any, ...]:
        return self.labels or (0, 1)

    @property
    def missing(self) -> Array:
        """Mask of the rows that are in an arm but have no outcome."""
        return np.isnan(self.y) & ~np.isnan(self.treatment)

    @property
    def incomplete(self) -> bool:
        return bool(self.weight[self.missing].any())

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


def pair_products(values: Array, groups: Array) -> float:
    """The sum of products over all ordered pairs of different rows in one group."""
    return np.sum(np.bincount(groups, values) ** 2) - values @ values


def cluster_correlation(residual: Array, weight: Array, groups: Array | None) -> float:
    """Between two rows of a group, if groups largely move as wholes; otherwise 0."""
    if groups is None:
        return 0.0
    products, pairs = pair_products(weight * residual, groups), pair_products(weight, groups)
    scale = pairs * np.average(residual**2, weights=weight)
    return min(products / scale, 1.0) if scale > 1e-9 and products > _AS_WHOLES * scale else 0.0


def kish(weight: Array) -> float:
    """Kish's effective size, (Σw)² / Σw²; 0 without any weight."""
    scaled = weight / (weight.max(initial=0) or 1)
    return float(scaled.sum() ** 2 / (scaled @ scaled or 1))


def by_arm(propensity: Array) -> Array:
    """A column per arm, also from the chance of arm 1 alone."""
    return propensity if propensity.ndim == 2 else np.column_stack([1 - propensity, propensity])


def expected_members(
    part: Array, members: Array, target: Array, size: float, groups: Array | None
) -> float:
    """How many of `size` independent members would lie in that part, were they spread evenly.

    `groups` is given if they become members as wholes. A part may cut across them all.
    """
    expected = size * (target @ part) / target.sum()
    if groups is None:
        return float(expected)
    touching, having, counted = (len(np.unique(groups[x])) for x in (part, members, target > 0))
    return float(max(expected, having * touching / counted))


def effective_size(part: Array, weight: Array, groups: Array | None, correlation: float) -> Array:
    """How many independent rows each part, numbered from 0, is worth."""
    squares = np.bincount(part, weight**2)
    if groups is not None and correlation:
        cells = pd.Series(weight).groupby([part, groups]).sum()
        squares += correlation * ((cells**2).groupby(level=0).sum().to_numpy() - squares)
    return np.bincount(part, weight) ** 2 / squares


def column_names(names: Any, table: Table, argument: str = "modifiers") -> list[Hashable]:
    """One name or several as a list, each a column of the table."""
    listed = list(names) if pd.api.types.is_list_like(names) else [names]
    if isinstance(names, tuple) and names in table.schema.names:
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
