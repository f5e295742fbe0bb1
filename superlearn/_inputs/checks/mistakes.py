"""Spotting columns that are probably not what the user meant to pass."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from superlearn._findings import Finding
from superlearn._inputs.disclosure import round_outwards
from superlearn._inputs.labels import HARMLESS_LEVELS
from superlearn._inputs.spelling import appearance, resemblance
from superlearn._types import Array

# Such as "7,35" or "1e-3"; then also "<5", "12%" or "70 kg".
_PLAIN_NUMBER = r"[-+−]?(?:\d[\d.,'\s]*|[.,]\d+)(?:[eE][-+]?\d+)?"
_DECORATED_NUMBER = rf"[<>≤≥~=$€£(]*\s*{_PLAIN_NUMBER}\s*(?:[%$€£)]|\s[a-zA-Zµ/]+)?"
# "2020-02-03", "03/02/20", "03feb2020", "3-Feb-20" or "February 3, 2020", with or without a time.
_DATE = (
    r"(?:\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}"
    r"|\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{4}|\d{1,2}-[A-Za-z]{3}-\d{2}|[A-Za-z]{3,9} \d{1,2}, \d{4})"
    r"(?:[T ].*)?"
)
_IF_CATEGORICAL = "If it really is categorical, convert it with .astype('category')."
# In this many values or fewer, a suspicious pattern could be chance.
_FEW_VALUES = 20
# Text with more levels than the first gets a warning; with more than the second, a refusal.
_MOST_LEVELS_WITHOUT_WARNING = 100
_MOST_LEVELS = 500
_ROWS_FOR_FENCES = 2000


def _doubt(name: Hashable, predicate: str, detail: str = "", **figures: object) -> list[Finding]:
    """A caution whose subject is this column. Only `detail` may quote its values."""
    template = "Column {columns[0]!r} " + predicate
    return [Finding("data", "caution", template, columns=(name,), detail=detail, figures=figures)]


def refuse_dates(name: Hashable) -> None:
    """Raise the error for a column of dates or times."""
    raise ValueError(
        f"Column {name!r} holds dates or times. Turn it into a number, such as days since a "
        "reference date, or drop it."
    )


def check_text(name: Hashable, counts: pd.Series, *, declared: bool) -> list[Finding]:
    """Check a categorical column, given the number of rows with each level.

    One that is `declared` categorical, by its dtype, is never refused.
    """
    as_typed = counts.index.astype(str).tolist()
    levels = [appearance(level).strip() for level in as_typed]
    found = [] if declared else _check_dates_and_numbers(name, levels, counts.to_numpy())
    found += _check_number_of_levels(name, len(levels), int(counts.sum()), declared=declared)
    alike: dict[str, list[str]] = {}
    for level, typed in zip(levels, as_typed, strict=True):
        alike.setdefault(resemblance(level), []).append(typed)
    if twins := next((typed for typed in alike.values() if len(typed) > 1), None):
        found += _doubt(
            name,
            "has levels that differ only in case or spaces, or in the form of a character; they "
            "are treated as different. Merge them with "
            ".str.normalize('NFKC').str.strip().str.lower(), or with .replace().",
            f"One such set is {twins}.",
        )
    return found


def _check_dates_and_numbers(name: Hashable, levels: list[str], counts: Array) -> list[Finding]:
    """Refuse text that is mostly dates or numbers. Only a few numbers may be codes, so warn."""

    def mostly(pattern: str) -> bool:
        # Most of the levels will do too, since one code for "missing" can fill most rows.
        matches = np.array([re.fullmatch(pattern, level) is not None for level in levels])
        return bool(np.average(matches, weights=counts) > 0.5 or matches.mean() > 0.5)

    if mostly(_DATE):
        refuse_dates(name)
    harmless = len(levels) <= HARMLESS_LEVELS
    if mostly(_PLAIN_NUMBER if harmless else _DECORATED_NUMBER):
        unreadable = pd.isna(pd.to_numeric(levels, errors="coerce"))
        example = f"One of them is {levels[unreadable.argmax()]!r}."
        problem = (
            "holds numbers stored as text. Convert it with pandas.to_numeric, or read the file "
            f"with decimal= or na_values=. {_IF_CATEGORICAL}"
        )
        if not harmless:
            raise ValueError(f"Column {name!r} {problem} {example}")
        return _doubt(name, problem, example)
    return []


def _check_number_of_levels(
    name: Hashable, n_levels: int, n_rows: int, *, declared: bool
) -> list[Finding]:
    """Refuse text with so many levels that it looks like an identifier, and doubt many."""
    if n_levels > _FEW_VALUES and n_levels > min(n_rows / 2, _MOST_LEVELS):
        problem = (
            "has {levels} different values in {rows} rows, so it looks like an identifier or "
            "free text. Drop it, or pass it as groups=."
        )
        found = _doubt(name, problem, levels=n_levels, rows=n_rows)
        if not declared:
            raise ValueError(f"{found[0].message} {_IF_CATEGORICAL}")
        return found
    if n_levels > _MOST_LEVELS_WITHOUT_WARNING and not declared:
        problem = "has {levels} levels, each a dummy in most learners. " + _IF_CATEGORICAL
        return _doubt(name, problem, levels=n_levels)
    return []


def name_empty(names: list[Hashable], rows: str) -> list[Finding]:
    """A caution if there are such columns. `rows` says in words where they have no values."""
    if not names:
        return []
    subject = "Column {columns[0]!r} has" if len(names) == 1 else "Columns {columns} have"
    cause = f"{subject} no values in {rows}, so nothing is learned from that or adjusted for it."
    cure = (
        "Check the merge or the file that the data came from, and drop what is meant to be empty."
    )
    return [Finding("data", "caution", cause, cure, tuple(names))]


def check_still_filled(name: Hashable, series: pd.Series) -> list[Finding]:
    """Find a column that was complete in training, but is empty in more than a few new rows."""
    if len(series) > _FEW_VALUES and pd.isna(series.iloc[0]) and series.isna().all():
        return _doubt(
            name,
            "was complete in training but has no values now, so every row is predicted as if it "
            "had the typical one. Check the merge or file it came from.",
        )
    return []


def check_outcome(y: Array) -> list[Finding]:
    """Find a few outcomes so far from the rest that they would dominate any mean.

    The outcomes that differ from the median, if there are over 20, are sorted by their distance
    from it. One of the furthest 5% must be over 100 times as far as the one before.
    """
    distance = np.abs(y - np.median(y))
    ordered = np.sort(distance[distance > 0])
    furthest = ordered[-(len(ordered) // 20 + 1) :]
    before_a_gap = furthest[:-1][furthest[1:] > 100 * furthest[:-1]]
    if len(ordered) <= _FEW_VALUES or not len(before_a_gap):
        return []
    outliers = y[distance > before_a_gap[0]]
    cause = (
        "y has {count} value(s) over 100 times further from its median than any other, and they "
        "will dominate the fit. If that is a code for missing or a slip, correct it."
    )
    detail = f"The first is {outliers[0]:g}."
    return [Finding("data", "caution", cause, detail=detail, figures={"count": len(outliers)})]


def check_numeric(name: Hashable, values: Array) -> list[Finding]:
    """Find whole numbers that count the rows, in any order."""
    if len(values) <= _FEW_VALUES or np.ptp(values) != len(values) - 1:
        return []
    if (values % 1).any() or len(np.unique(values)) < len(values):
        return []
    return _doubt(
        name,
        "has a different whole number in every row, so it looks like an identifier. It is used "
        "as a covariate; drop it if it is not one.",
    )


def fences_of(values: Array) -> tuple[float, float]:
    """The limits beyond which a new number is far outside these, rounded.

    They lie the whole range beyond either end. They lie further out in a long tail, where the
    next extreme may exceed the last by the factor by which that exceeds the ninth decile.
    """
    values = values[~np.isnan(values)]
    if len(values) <= _FEW_VALUES or (low := values.min()) == (high := values.max()):
        return -np.inf, np.inf
    distinct = np.unique([low, high, *values[:: 1 + len(values) // _ROWS_FOR_FENCES]])
    first, median, ninth = np.quantile(distinct, [0.1, 0.5, 0.9])
    with np.errstate(all="ignore"):
        ends = np.array([low, high]) - median
        tails = median + ends * (ends / (np.array([first, ninth]) - median))
        return round_outwards(np.fmin(tails[0], 2 * low - high), np.fmax(tails[1], 2 * high - low))


def check_range(name: Hashable, values: Array, fences: tuple[float, float]) -> list[Finding]:
    """Find new numbers beyond the fences of those in training."""
    far = values[(values < fences[0]) | (values > fences[1])]
    if not len(far):
        return []
    return _doubt(
        name,
        "has {count:,} value(s) far outside its range in training, so their predictions are "
        "extrapolated. Check the unit, and replace any code for missing with NaN.",
        f"The first is {far[0]:g}.",
        count=len(far),
    )
