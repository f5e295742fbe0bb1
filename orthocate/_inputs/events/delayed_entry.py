"""Delayed entry, which is not offered: recognising it, and saying why it cannot be ignored."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from orthocate._types import Array
from superlearn.toolkit import Finding, Table

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_CAUSE = (
    "Delayed entry (left truncation) is not supported. Ignoring it would bias the result: people "
    "would count as at risk before they entered, when no event of theirs could have been seen, so "
    "survival would look too good."
)
_CURE = (
    "Start everyone's clock at the start of treatment, with one row a person. If that is when they "
    "entered, the time is stop - start, and the start can be a covariate."
)
_ARGUMENT = re.compile(r"(?:\w+_)?(?:entry|enter|t?start|t?stop)(?:_\w+)?|time2|t0|left_trunc\w*")
_COLUMN = re.compile(r"entry|(?<!c)enter|start|begin|^t(?:ime)?_?[01]$")
# An entry comes strictly before its own exit in all rows but so few, as a share of what chance
# would give. The time of an earlier event often equals the exit.
_MOST_EXCEPTIONS = 0.05
_LEAST_EXPECTED = 10


def refuse_entry_arguments(names: Iterable[str]) -> None:
    """Refuse the keywords by which other packages take a time of entry."""
    for name in names:
        if _ARGUMENT.fullmatch(name):
            raise TypeError(f"There is no argument {name!r}. {_CAUSE} {_CURE}")


def refuses_entry(method: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Decorate a method, so that such a keyword gets the reason and not only Python's error."""

    @wraps(method)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        refuse_entry_arguments(keywords)
        return method(*arguments, **keywords)

    return call


def refuse_start_and_stop(y: Any, n_rows: int) -> None:
    """Refuse a time that comes as two columns, or as intervals."""
    pair = isinstance(y, tuple | list) and len(y) == 2 and np.shape(y[0]) == (n_rows,)
    columns = hasattr(y, "shape") and y.shape == (n_rows, 2)
    if pair or columns or isinstance(getattr(y, "dtype", None), pd.IntervalDtype):
        raise ValueError(two_times_refusal("y"))


def two_times_refusal(argument: str) -> str:
    return f"{argument} must be one time for each row, not a start and a stop. {_CAUSE} {_CURE}"


def check_entry(time: Array, table: Table, others: pd.DataFrame | None) -> list[Finding]:
    """Find a column that is named like an entry, and precedes each row's `time` by no accident."""
    found = []
    for name, entry in _named_like_entry(table, others):
        seen = ~np.isnan(time) & np.isfinite(entry)
        entry, exits = entry[seen], time[seen]
        # Were the two unrelated, so many rows would enter after they left.
        expected = np.searchsorted(np.sort(exits), entry).sum() / max(len(exits), 1)
        if expected >= _LEAST_EXPECTED and np.sum(entry >= exits) <= _MOST_EXCEPTIONS * expected:
            cause = (
                f"Column {name!r} looks like a time of entry, and the time like a stop. {_CAUSE}"
            )
            found.append(Finding("delayed_entry", "undermines", cause, _CURE, (name,)))
    return found


def _named_like_entry(table: Table, others: pd.DataFrame | None) -> Iterator[tuple[Any, Array]]:
    for column, values in zip(table.schema.columns, table.values.T, strict=True):
        if column.levels is None and _COLUMN.search(str(column.name).casefold()):
            yield column.name, values
    for name, series in () if others is None else others.items():
        if series.dtype.kind in "iuf" and _COLUMN.search(str(name).casefold()):
            yield name, series.to_numpy(dtype=float, na_value=np.nan)
