"""One covariate: what it holds in training, and how its values become numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from superlearn._findings import Finding, Found
from superlearn._inputs import spelling
from superlearn._inputs.checks import mistakes
from superlearn._inputs.checks.codes import check_codes
from superlearn._inputs.containers import plain
from superlearn._inputs.disclosure import digest
from superlearn._inputs.labels import LabelledNumbers
from superlearn._inputs.measurements import Readings, read_covariate
from superlearn._inputs.naming import Source
from superlearn._inputs.restore import restore_column
from superlearn._types import Array
from superlearn.exceptions import UnseenLevelWarning

# What pandas' infer_dtype calls a column of Python objects that are dates or times.
_TIME_KINDS = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}


@dataclass(frozen=True)
class Column:
    """A column as it was in training.

    `levels` is None for a numeric column. A categorical one with missing values has None as its
    last level. `commonest` is the code, that is the position in `levels`, of the most frequent
    level that is not missing. `labels` says how a numeric column's value labels were read, and a
    new number outside its `fences` draws a warning.

    `rare` has the codes of the levels that fewer than five people held, or is None if nobody has
    counted them. In a `masked` column, digests stand in for those levels.
    """

    name: Hashable
    levels: tuple[Any, ...] | None = None
    commonest: int = 0
    has_missing: bool = False
    labels: Readings = ()
    fences: tuple[float, float] = (-np.inf, np.inf)
    rare: tuple[int, ...] | None = None
    masked: bool = False

    def with_rare(self, codes: Iterable[float]) -> Column:
        """The column with these codes as its rare levels. Missing is never a rare level."""
        levels, rare = self.levels or (), sorted(map(int, codes))
        return replace(self, rare=tuple(x for x in rare if not spelling.is_blank(levels[x])))

    def as_labels(self, series: pd.Series, source: Source) -> pd.Series:
        """New values of a categorical column, with bytes decoded and blanks as missing."""
        series, _ = restore_column(series)
        return LabelledNumbers(series).without_blanks(source)[0]

    @property
    def shareable(self) -> Column:
        """The column without the text of any level that may be a person's own."""
        if self.masked:
            return self
        rare = self.rare
        if rare is None:
            rare = self.with_rare({*range(len(self.levels or ()))} - {self.commonest}).rare
        hidden = set(rare or ())
        levels = self.levels and tuple(
            digest(level, self.name) if code in hidden else level
            for code, level in enumerate(self.levels)
        )
        return replace(self, levels=levels, masked=levels != self.levels)


def read_column(series: pd.Series, source: Source) -> Found[tuple[Column, pd.Series, Array]]:
    """A training column's description, its values as they were read, and those as numbers."""
    given, name = series, series.name
    series, found = restore_column(series)
    labels: Readings = ()
    if not _is_numeric(name, series):
        (series, notes), labels = read_covariate(series, source)
        found += notes
        if series.dtype.kind != "f":
            series = spelling.unify(series)
            column, doubts = _describe_levels(name, series)
            codes, _ = encode(column, series)
            return (column, series, codes), found + doubts
    numbers = _numbers(name, series)
    if source.position is None:
        found += mistakes.check_numeric(name, numbers)
    found += check_codes(numbers, "X", source.name, position=source.position, given=given)
    gaps, fences = bool(np.isnan(numbers).any()), mistakes.fences_of(numbers)
    return (Column(name, has_missing=gaps, labels=labels, fences=fences), series, numbers), found


def as_trained(column: Column, series: pd.Series, source: Source) -> pd.Series:
    """New values of a column, read as its training values were. The notes were left in training."""
    if column.levels is not None:
        series = spelling.unify(column.as_labels(series, source), column.levels)
        return _match_levels(column, series)
    series, _ = restore_column(series)
    if _is_numeric(column.name, series):
        return series
    labelled = LabelledNumbers(series)
    labelled.read_as({label: np.nan if x is None else x for label, x in column.labels})
    if (column.labels or labelled.read) and not labelled.unread:
        series, _ = labelled.as_numbers(source)
    return series


def _match_levels(column: Column, series: pd.Series) -> pd.Series:
    """The series with each new label as its level, if that is the same number or its digest.

    A file changes the type of codes: "10" in training comes back from a CSV file as 10.
    """
    levels = set(column.levels or ())
    new = [label for label in series.dropna().unique() if label not in levels]
    if not new:
        return series
    by_number: dict[float, list[Any]] = {}
    for level in levels:
        by_number.setdefault(_as_number(level), []).append(level)
    changes = {}
    for label in new:
        same = by_number.get(_as_number(label), [])
        if column.masked and (hidden := digest(label, column.name)) in levels:
            changes[label] = hidden
        elif len(same) == 1 and isinstance(label, str) != isinstance(same[0], str):
            changes[label] = same[0]
    return series.astype(object).map(lambda label: changes.get(label, label)) if changes else series


def _as_number(label: Any) -> float:
    """A label's number, or else a NaN that equals no other."""
    try:
        return float(label)
    except (TypeError, ValueError):
        return float("nan")


def _is_numeric(name: Hashable, series: pd.Series) -> bool:
    """Whether a column is numeric rather than categorical. One that is neither is refused."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        return False
    if series.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in column {name!r}.")
    if series.dtype.kind in "biuf":
        return True
    kind = types.infer_dtype(series.dropna().astype(object))
    if series.dtype.kind in "mM" or kind in _TIME_KINDS:
        mistakes.refuse_dates(name)
    if kind.startswith("mixed") and not all(map(types.is_scalar, series)):
        raise TypeError(
            f"Column {name!r} holds lists or other objects: each argument must be a string or a "
            "number. Spread it over several columns, or drop it."
        )
    return kind == "empty"


def _numbers(name: Hashable, series: pd.Series) -> Array:
    """A numeric column as floats, with NaN where missing. Infinite values are refused."""
    values = series.to_numpy(dtype=float, na_value=np.nan)
    infinite = np.isinf(values)
    if infinite.any():
        raise ValueError(
            f"Column {name!r} has {infinite.sum()} infinite value(s), the first in row "
            f"{infinite.argmax()}. Replace them with NaN, which is imputed, or a finite number."
        )
    return values


def _describe_levels(name: Hashable, series: pd.Series) -> Found[Column]:
    """A categorical column's levels: in their declared order, or else sorted, numbers first."""
    declared = isinstance(series.dtype, pd.CategoricalDtype)
    counts = series.astype(object).value_counts(sort=False)
    if counts.empty:
        return Column(name, levels=(None,), has_missing=True), []
    doubts = mistakes.check_text(name, counts, declared=declared)
    if declared and series.cat.ordered:
        levels = [level for level in series.cat.categories if level in counts.index]
    else:
        levels = sorted(
            counts.index, key=lambda level: (isinstance(level, str), spelling.appearance(level))
        )
    commonest = int(counts.loc[levels].to_numpy().argmax())
    has_missing = bool(series.isna().any())
    column = Column(name, (*levels, None) if has_missing else tuple(levels), commonest, has_missing)
    return column, doubts


def encode(column: Column, series: pd.Series) -> Found[Array]:
    """A column's numbers, or its codes. A level that training lacked gets the commonest one's."""
    if column.levels is None:
        if isinstance(series.dtype, pd.CategoricalDtype):
            series = plain(series.astype(object))
        if not _is_numeric(column.name, series):
            raise ValueError(
                f"Column {column.name!r} was numeric in training but holds text now. Convert it "
                "with pandas.to_numeric."
            )
        return _numbers(column.name, series), []
    which, labels = pd.factorize(series.astype(object))
    code_of = {level: code for code, level in enumerate(column.levels)}
    # factorize gives -1 for a missing value, which picks the last entry here.
    codes = np.array([code_of.get(label, column.commonest) for label in [*labels, None]])[which]
    if not (unseen := [label for label in labels if label not in code_of]):
        return codes, []
    found = Finding(
        "unseen_level",
        "caution",
        "Column {columns[0]!r} has levels that were not seen in training.",
        columns=(column.name,),
        category=UnseenLevelWarning,
        detail=f"Those, such as {unseen[:5]}, are treated as its commonest level, "
        f"{column.levels[column.commonest]!r}.",
    )
    return codes, [found]
