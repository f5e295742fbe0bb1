"""Value labels: words that stand for a number, or for no answer, in a column of numbers."""

from __future__ import annotations

import re
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from superlearn._inputs.naming import Source
from superlearn._inputs.restore import count_rows, note, restore_column
from superlearn._inputs.spelling import is_blank, resemblance
from superlearn._notices import Finding, announce

_NO_ANSWER = re.compile(
    r"\.[a-z_]?|n/?a|nan|null|dk|(system )?missing( values?| data)?|unknown|undetermined"
    r"|refus(ed|al)( to answer)?|declined( to answer)?|(don't|dont|do not|does not|not) known?"
    r"|no (answer|response|data|information)|non-?response|inapplicable|prefer not to (say|answer)"
    r"|not (applicable|available|answered|asked|ascertained|done|measured|recorded|reported|stated)"
)
_NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?)"
_UNIT = r"(?: ?[a-zµ%][a-zµ/]*)?"
# Labels that state their own number, as top and bottom codes do. "Over 300" does not.
_STATES_NUMBER = re.compile(
    rf"[$€£]?{_NUMBER}{_UNIT},? (?:or|and|&) (?:more|over|older|above|higher|greater|longer|up"
    rf"|less|fewer|under|younger|below|lower){_UNIT}"
    rf"|[$€£]?{_NUMBER} ?\+{_UNIT}|(?:>=|<=|≥|≤|at least|at most) ?[$€£]?{_NUMBER}{_UNIT}"
    rf"|{_NUMBER}(?: ?[:=]| -|\.) [a-z].*"
)
# Without leading zeros, which mark a code such as a postcode.
_PLAIN_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?")
# Up to this many dummies do no harm, whatever the column was meant to be.
HARMLESS_LEVELS = 10
_MOST_UNREAD_LABELS = 5
_AS_NUMBERS = "read the file with convert_categoricals=False"
_AS_CODES = "map(str, na_action='ignore').astype('category')"
_UNREAD = (
    "holds numbers among the labels {}, which do not say what numbers they stand for. It was read "
    "as numbers, with those rows as missing."
)
_ALL_DUMMIES = (
    "is categorical, as value labels make a column, but {} of its levels are numbers. Each is a "
    "dummy, so their order is not used."
)


def means_no_answer(label: Hashable) -> bool:
    """Tell whether a label is blank, or says that the value is missing, as "Don't know" does.

    Parameters
    ----------
    label : hashable
        One value of a column. Only English is understood.

    Returns
    -------
    bool
        False for anything but text.
    """
    label = label.decode("latin-1") if isinstance(label, bytes) else label
    if not isinstance(label, str):
        return False
    words = resemblance(label).replace("’", "'")
    # "-9. Refused" and "Refused/don't know" are as common as the plain words.
    words = re.sub(r"^-?\d+[.:]? (?=[a-z])", "", words).strip("()[]")
    parts = re.split(r" ?[/,;] ?| or ", words)
    return not words or bool(_NO_ANSWER.fullmatch(words)) or all(map(_NO_ANSWER.fullmatch, parts))


class LabelledNumbers:
    """A column of text or categories, taken as numbers among which a few have labels.

    `numbers` maps the values that are plain numbers to them. `read` maps the labels that say what
    they stand for, to a number or to NaN. `unread` lists the other labels.
    """

    def __init__(self, values: pd.Series) -> None:
        self.values = values
        self.codes, self.distinct = pd.factorize(values)
        self.numbers: dict[Any, float] = {}
        self.read: dict[Any, float] = {}
        self.unread: list[Any] = []
        for label in self.distinct:
            if (number := _plain_number(label)) is not None:
                self.numbers[label] = number
            elif (number := _read_label(label)) is not None:
                self.read[label] = number
            else:
                self.unread.append(label)

    @property
    def labels(self) -> list[Any]:
        return [*self.read, *self.unread]

    def as_numbers(self, source: Source) -> pd.Series:
        """The column as floats, with NaN for the labels that were not read. It leaves a note."""
        known = self.numbers | self.read
        floats = np.array([known.get(label, np.nan) for label in self.distinct] + [np.nan])
        if self.read:
            readings = ", ".join(
                f"{label!r} as {'missing' if np.isnan(number) else format(number, '.10g')}"
                for label, number in self.read.items()
            )
            what = f"holds numbers among labels. It was read as numbers, with {readings}."
            note("value_labels", source, what)
        numbers = pd.Series(floats[self.codes], index=self.values.index, name=self.values.name)
        return restore_column(numbers, source.argument)

    def without_blanks(self, source: Source) -> pd.Series:
        """The column with NaN for blank text, as which Stata, SAS and SPSS store missing text."""
        blanks = [code for code, label in enumerate(self.distinct) if is_blank(label)]
        if not blanks:
            return self.values
        blank = np.isin(self.codes, blanks)
        what = f"is blank in {count_rows(blank.sum())}, which was read as missing."
        note("read_as_missing", source, what)
        return self.values.mask(blank)


def _plain_number(label: object) -> float | None:
    if isinstance(label, str):
        return float(label) if _PLAIN_NUMBER.fullmatch(label.strip().lower()) else None
    return float(label) if isinstance(label, Real) else None


def _read_label(label: Hashable) -> float | None:
    """The number that a label stands for, NaN for no answer, and None if it does not say."""
    if means_no_answer(label):
        return np.nan
    stated = isinstance(label, str) and _STATES_NUMBER.fullmatch(resemblance(label))
    return float(next(filter(None, stated.groups())).replace(",", "")) if stated else None


def read_covariate(values: pd.Series, source: Source) -> tuple[pd.Series, tuple[Any, ...]]:
    """A covariate of text or categories: as numbers if it is a measurement with a few labels.

    It comes with those labels. Otherwise it stays categorical, and blank text becomes missing.
    """
    column = LabelledNumbers(values)
    if len(column.numbers) <= max(HARMLESS_LEVELS, len(column.labels)):
        return column.without_blanks(source), ()
    if not isinstance(values.dtype, pd.CategoricalDtype):
        if column.unread or not column.read:  # left to be refused, as numbers stored as text
            return column.without_blanks(source), ()
        return column.as_numbers(source), tuple(column.labels)
    # read_stata gives ordered categories, and read_spss floats. Any others are the user's own.
    from_file = all(
        isinstance(number, float) or (values.cat.ordered and not isinstance(number, str))
        for number in column.numbers
    )
    words = [label for label in values.cat.categories if isinstance(label, str)]
    wordy = all(re.search(r"[^\W\d]{2}|[<>]", str(label)) for label in column.unread)
    if from_file and words and wordy and len(column.unread) <= _MOST_UNREAD_LABELS:
        if column.unread:
            _caution(source, _UNREAD.format(column.unread), f"To use their numbers, {_AS_NUMBERS}.")
        return column.as_numbers(source), tuple(words)
    if from_file and len(column.numbers) > 2 * HARMLESS_LEVELS:
        cure = (
            f"If it is a measurement, {_AS_NUMBERS}. If the numbers are codes, write "
            f"{source.recode(_AS_CODES)}."
        )
        _caution(source, _ALL_DUMMIES.format(len(column.numbers)), cure)
    return column.without_blanks(source), ()


def _caution(source: Source, predicate: str, cure: str) -> None:
    cause = f"{source.subject} {predicate}"
    announce([Finding("value_labels", "caution", cause, cure, source.columns)])
