"""What a study's columns and their levels are called, and their units."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.arguments import nearest
from superlearn import toolkit

Levels = Mapping[Any, str]
Labels = Mapping[Any, str | Levels | tuple[str, Levels] | None]

_SPELLINGS = {
    "hour": ("h", "hr", "hrs"),
    "day": ("d",),
    "week": ("wk", "wks"),
    "month": ("mo", "mos"),
    "year": ("y", "yr", "yrs"),
}
TIME_UNITS = {x: unit for unit, short in _SPELLINGS.items() for x in (unit, f"{unit}s", *short)}
# The least and the most of each unit that people count as a year.
_A_YEAR = {"day": (365, 365.25), "month": (12, 12)}
_FORMS = 'a text, a dict of its levels\' texts, or both, as in ("sex", {0: "female", 1: "male"})'


@dataclass(frozen=True)
class Codebook:
    """Each dict is by the column's name as text."""

    labels: dict[str, str] = field(default_factory=dict)
    levels: dict[str, dict[Any, str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def name(self, column: Hashable) -> str:
        return self.labels.get(str(column), str(column))

    def unit(self, column: Hashable) -> str:
        return self.units.get(str(column), "")

    def name_with_unit(self, column: Hashable) -> str:
        """As in "age (years)", unless the name says so already."""
        name, unit = self.name(column), self.unit(column)
        return name if not unit or name == unit or f"({unit})" in name else f"{name} ({unit})"

    def level_labels(self, column: Hashable) -> dict[Any, str]:
        return self.levels.get(str(column), {})

    def level(self, column: Hashable, value: Any) -> str:
        """Its label, or else the value itself, without the ".0" of a whole number."""
        if value in self.level_labels(column):
            return self.level_labels(column)[value]
        if isinstance(value, bytes):
            return value.decode()
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    def names_all(self, column: Hashable, values: Any) -> bool:
        """Whether each of these numbers has a label, which makes them codes."""
        labels = self.level_labels(column)
        return bool(labels) and all(x in labels for x in np.unique(values[~np.isnan(values)]))

    def time_unit(self, column: Hashable) -> str:
        """A time's unit. A column that is called "days" or the like needs none to be given."""
        name = str(column).lower()
        return self.unit(column) or (name if name.removesuffix("s") in _SPELLINGS else "")

    def span(self, column: Hashable, time: float) -> tuple[float, str | None]:
        """That time in years if they are whole, or else in its own unit if that is known."""
        unit = TIME_UNITS.get(self.time_unit(column).lower())
        if unit in _A_YEAR:
            least, most = _A_YEAR[unit]
            years = round(time / most)
            if years and years * least <= time <= np.ceil(years * most):
                return years, "year"
        return time, unit


def read_codebook(
    frame: pd.DataFrame, labels: Labels | None, units: Mapping[Any, str] | None
) -> Codebook:
    """Check `labels` and `units` against the frame. A value of None gives no label."""
    book = Codebook()
    for column, given in _by_column(frame, "labels", labels).items():
        both = isinstance(given, tuple | list) and len(given) == 2
        name, levels = given if both else (None, given) if _is_dict(given) else (given, None)
        if not isinstance(name, str | None) or not (levels is None or _is_dict(levels)):
            raise ValueError(f"labels[{column!r}] must be {_FORMS}, not {given!r}.")
        if name and name.strip():
            book.labels[str(column)] = _one_line(name)
        if levels is not None and len(levels):
            book.levels[str(column)] = _read_levels(frame[column], dict(levels))
    for column, unit in _by_column(frame, "units", units).items():
        if not isinstance(unit, str):
            raise ValueError(f'units[{column!r}] must be a text, such as "days", not {unit!r}.')
        book.units[str(column)] = _one_line(unit)
    durations = [column for column, dtype in frame.dtypes.items() if dtype.kind == "m"]
    book.units.update(dict.fromkeys(map(str, durations), "days"))  # as they are read
    return book


def _is_dict(value: object) -> bool:
    return isinstance(value, Mapping | pd.Series)


def _one_line(text: object) -> str:
    return " ".join(str(text).split())


def _by_column(frame: pd.DataFrame, argument: str, given: Any) -> dict[Any, Any]:
    if given is None:
        return {}
    if not _is_dict(given):
        raise ValueError(f"{argument} must be a dict by column name, not {given!r}.")
    for column in dict(given):
        if column not in frame.columns:
            raise ValueError(
                f"frame has no column {column!r} for {argument}.{nearest(column, frame.columns)}"
            )
    return {column: value for column, value in dict(given).items() if value is not None}


def _read_levels(column: pd.Series, given: dict[Any, Any]) -> dict[Any, str]:
    """The labels of the levels that occur. A codebook may list others too."""
    restored, _ = toolkit.restore_column(column)
    present = restored.dropna().unique().tolist()
    labels = {value: _one_line(given[value]) for value in present if given.get(value) is not None}
    if not labels and not {str(text) for text in given.values()} & set(map(str, present)):
        raise ValueError(
            f"labels[{column.name!r}] names {list(given)[:5]}, but the column holds none of them. "
            f"It holds {present[:5]}."
        )
    shown = pd.Series([labels.get(value, str(value)) for value in present])
    if len(labels) and (twice := shown[shown.duplicated() & shown.isin(labels.values())]).size:
        raise ValueError(
            f"labels[{column.name!r}] calls two levels {twice.iloc[0]!r}. Give each a label of its "
            "own, or merge them in the frame."
        )
    return labels
