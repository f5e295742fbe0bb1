"""All that is recorded of each row, as the checks for repeated people see it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from superlearn._inputs import naming
from superlearn._inputs.checks import patterns
from superlearn._inputs.table import Table
from superlearn._types import Array

_MOST_OTHER_COLUMNS = 30
# A column with a kappa below this plainly varies within a key.
_VARYING = 0.5


@dataclass(frozen=True)
class Records:
    """The rows `at` these places in `table`. The arguments of `check_repeats` say the rest."""

    table: Table
    at: Array | slice
    results: Array
    groups: Array | None
    frame: pd.DataFrame | None

    def __len__(self) -> int:
        return len(self.results)

    @cached_property
    def covariates(self) -> Array:
        return self.table.values[self.at]

    @cached_property
    def pattern(self) -> Array:
        """The key of the covariates' distinct rows."""
        return patterns.number_rows(self.covariates)

    @cached_property
    def others(self) -> pd.DataFrame:
        """The frame's unused columns, with the rows' index."""
        unused = pd.DataFrame(index=self.table.index) if self.frame is None else self.frame
        return unused.iloc[self.at]

    @cached_property
    def _other_numbers(self) -> dict[Hashable, Array]:
        """The first unused columns as numbers, but for constants and those without equal values."""
        columns = {}
        for name, column in self.others.iloc[:, :_MOST_OTHER_COLUMNS].items():
            key = patterns.number_values(column)
            if 0 < key.max() < len(self) - 1:
                numeric = column.dtype.kind in "iuf"
                numbers = column.to_numpy(float, na_value=np.nan) if numeric else key
                columns[name] = np.where(np.isinf(numbers), np.nan, numbers)
        return columns

    def key_of_later_columns(self) -> Array:
        """One key for the unused columns that `values` has no room for, but for the unique ones."""
        later = self.others.iloc[:, _MOST_OTHER_COLUMNS:].items()
        key = np.zeros(len(self), int)
        for own in (patterns.number_values(column) for _, column in later):
            if own.max() < len(self) - 1:
                key = patterns.number_pairs(key, own)
        return key

    @cached_property
    def names(self) -> list[Hashable]:
        """Those of the columns of `values`."""
        return [*self.table.schema.names, *self._other_numbers]

    @cached_property
    def values(self) -> Array:
        """The covariates, and after them the unused columns."""
        if not self._other_numbers:
            return self.covariates
        return np.column_stack([self.covariates, *self._other_numbers.values()])

    @cached_property
    def unique_columns(self) -> list[Hashable]:
        """The unused columns that differ in every row."""
        last = len(self) - 1
        return [name for name, x in self.others.items() if patterns.number_values(x).max() == last]

    @property
    def have_own_names(self) -> bool:
        """Whether each row has its own text. A number may be given after copying; a name hardly."""
        return any(self.others[name].dtype.kind == "O" for name in self.unique_columns)

    def named(self, test: Callable[[Hashable], bool]) -> Iterator[tuple[Hashable, pd.Series]]:
        """The covariates, unused columns and levels of the index whose names pass the test."""
        for name in filter(test, self.table.schema.names):
            yield name, self.table.column(name).iloc[self.at]
        for name in filter(test, self.others):
            yield name, self.others[name]
        for level, name in enumerate(self.others.index.names):
            if test(name):
                yield name, pd.Series(self.others.index.get_level_values(level))

    def differ_in_sex(self, key: Array) -> bool:
        """Whether the rows of one key plainly differ in sex, as a site's or a household's do."""
        sexes = (pd.factorize(column)[0] for _, column in self.named(naming.names_sex))
        known = (np.where(sex < 0, np.nan, sex)[:, None] for sex in sexes)
        return any(patterns.agreement(key, sex)[0] < _VARYING for sex in known)

    def as_groups(self, name: Hashable) -> str:
        """What to write so that this column gives the clusters."""
        is_covariate, in_study = name in self.table.schema.names, self.frame is not None
        if not is_covariate and name not in self.others:
            if in_study:
                return f"frame.reset_index() and groups={name!r}"
            return f"groups=X.index.get_level_values({name!r})"
        values = f"frame[{name!r}]" if self.table.schema.named else f"X[:, {name}]"
        drop = ", and leave it out of the covariates" if is_covariate else ""
        return f"groups={repr(name) if in_study else values}{drop}"

    def pattern_as_groups(self, names: list[Hashable]) -> str:
        """What to write so that the rows that are equal in these covariates are a cluster."""
        table = "frame" if self.table.schema.named else "pd.DataFrame(X)"
        number = f"{table}.groupby({names}, dropna=False).ngroup()"
        if self.frame is None:
            return f"groups={number}"
        return f"frame.assign(person={number}) and groups='person'"
