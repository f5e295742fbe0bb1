"""Spotting columns that are probably not what the user meant to pass."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from superlearn._inputs.spelling import appearance, resemblance
from superlearn._notices import warn
from superlearn._types import Array
from superlearn.exceptions import DataWarning

_PLAIN_NUMBER = r"[-+−]?(?:\d[\d.,'\s]*|[.,]\d+)(?:[eE][-+]?\d+)?"
_DECORATED_NUMBER = rf"[<>≤≥~=$€£(]*\s*{_PLAIN_NUMBER}\s*(?:[%$€£)]|\s[a-zA-Zµ/]+)?"
_DATE = (
    r"(?:\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}"
    r"|\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{4}|\d{1,2}-[A-Za-z]{3}-\d{2}|[A-Za-z]{3,9} \d{1,2}, \d{4})"
    r"(?:[T ].*)?"
)
_IDENTIFIER_NAME = re.compile(r"(id_?(num|no)?|index|seqn|^unnamed: \d+)$", re.IGNORECASE)
# Up to this many dummies do no harm, whatever the column was meant to be.
_FEW_LEVELS = 10
_ENOUGH_ROWS = 20
_SEVERAL_LEVELS = 100
_MANY_LEVELS = 500


def refuse_dates(name: Hashable) -> None:
    raise ValueError(
        f"Column {name!r} holds dates or times. Turn it into a number, such as days since a "
        "reference date, or drop it."
    )


def check_text(name: Hashable, counts: pd.Series, *, declared: bool) -> None:
    """Check a text column from the count of each level. `declared`: it has a category dtype."""
    raw = counts.index.astype(str)
    levels = pd.Series(raw, dtype=object).map(appearance).str.strip()
    rows = int(counts.sum())

    def share(pattern: str) -> float:
        """Of the rows or of the levels, since one code for "missing" can fill most rows."""
        matches = levels.str.fullmatch(pattern).to_numpy(bool)
        return max(counts.to_numpy()[matches].sum() / rows, matches.mean())

    keep = "If it really is categorical, convert it with .astype('category')."
    if not declared:
        if share(_DATE) > 0.5:
            refuse_dates(name)
        many = len(levels) > _FEW_LEVELS
        if share(_DECORATED_NUMBER if many else _PLAIN_NUMBER) > 0.5:
            unreadable = levels[pd.to_numeric(levels, errors="coerce").isna()]
            example = (unreadable if len(unreadable) else levels).iloc[0]
            message = (
                f"Column {name!r} holds numbers stored as text, such as {example!r}. Convert it "
                f"with pandas.to_numeric, or read the file with decimal= or na_values=. {keep}"
            )
            if many:
                raise ValueError(message)
            warn(message, DataWarning, columns=[name])
    if len(levels) > _ENOUGH_ROWS and (len(levels) > rows / 2 or len(levels) > _MANY_LEVELS):
        message = (
            f"Column {name!r} has {len(levels)} different values in {rows} rows, so it looks like "
            "an identifier or free text. Drop it, or pass it as groups=."
        )
        if not declared:
            raise ValueError(f"{message} {keep}")
        warn(message, DataWarning, columns=[name])
    elif len(levels) > _SEVERAL_LEVELS and not declared:
        warn(
            f"Column {name!r} has {len(levels)} levels, each a dummy. {keep}",
            DataWarning,
            columns=[name],
        )
    tidy = levels.map(resemblance)
    if tidy.duplicated().any():
        twins = list(raw[(tidy == tidy[tidy.duplicated()].iloc[0]).to_numpy()])
        warn(
            f"Column {name!r} has levels that differ only in case or spaces, or in the form of a "
            f"character, such as {twins}; they are treated as different. Merge them with "
            ".str.normalize('NFKC').str.strip().str.lower(), or with .replace().",
            DataWarning,
            columns=[name],
        )


def check_names(names: Iterable[Hashable]) -> None:
    """Warn about two columns whose names look the same, as joining two files can leave."""
    first: dict[Hashable, Hashable] = {}
    for name in names:
        twin = first.setdefault(appearance(name), name)
        if twin is not name:
            warn(
                f"The columns {twin!a} and {name!a} have names that look the same; they are "
                "treated as different. If they are one covariate, merge them with .fillna().",
                DataWarning,
                columns=[twin, name],
            )


def warn_of_empty(names: list[Hashable], rows: str) -> None:
    subject = f"Column {names[0]!r} has" if len(names) == 1 else f"Columns {names} have"
    warn(
        f"{subject} no values in {rows}, so nothing is learned from that or adjusted for it. Check "
        "the merge or the file that the data came from, and drop what is meant to be empty.",
        DataWarning,
        columns=names,
    )


def check_still_filled(name: Hashable, series: pd.Series) -> None:
    """Warn if a column that was complete in training is empty in more rows than chance explains."""
    if len(series) > _ENOUGH_ROWS and pd.isna(series.iloc[0]) and series.isna().all():
        warn(
            f"Column {name!r} was complete in training but has no values now, so every row is "
            "predicted as if it had the typical one. Check the merge or file it came from.",
            DataWarning,
        )


def check_outcome(y: Array) -> None:
    """Warn of a few outcomes so far from the rest that any mean or squared error is theirs."""
    distance = np.abs(y - np.median(y))
    ordered = np.sort(distance[distance > 0])
    top = ordered[-max(len(ordered) // 20, 1) - 1 :]
    if len(ordered) > _ENOUGH_ROWS and (gaps := top[1:] > 100 * top[:-1]).any():
        wild = distance > top[gaps.argmax()]
        warn(
            f"y has {wild.sum()} value(s), such as {y[wild][0]:g}, over 100 times further from its "
            "median than any other, and they will dominate the fit. If that is a code for missing "
            "or a slip, correct it.",
            DataWarning,
        )


def check_numeric(name: Hashable, values: Array) -> None:
    """Warn about whole numbers that count the rows, or that are named like an identifier."""
    if len(values) <= _ENOUGH_ROWS or not isinstance(name, str):
        return
    head = values[:_ENOUGH_ROWS]
    if (head != np.round(head)).any():
        return
    named = _IDENTIFIER_NAME.search(name) and len(np.unique(values)) == len(values)
    if named or (np.diff(values) == 1).all():
        warn(
            f"Column {name!r} has a different whole number in every row, so it looks like an "
            "identifier. It is used as a covariate; drop it if it is not one.",
            DataWarning,
            columns=[name],
        )
