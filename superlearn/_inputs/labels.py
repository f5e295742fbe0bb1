"""Value labels: words that stand for a number, or for no answer, in a column of numbers."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from superlearn._findings import Found
from superlearn._inputs.naming import Source
from superlearn._inputs.restore import count_rows, restore_column
from superlearn._inputs.spelling import is_blank, resemblance

_NO_ANSWER = re.compile(
    r"\.[a-z_]?|n/?a|nan|null|dk|(system )?missing( values?| data)?|unknown|undetermined"
    r"|refus(ed|al)( to answer)?|declined( to answer)?|(don't|dont|do not|does not|not) known?"
    r"|no (answer|response|data|information)|non-?response|inapplicable|prefer not to (say|answer)"
    r"|not (applicable|available|answered|asked|ascertained|done|measured|recorded|reported|stated)"
    r"|not (assessed|examined|sure)|unsure"
)
_NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?)"
_UNIT = r"(?: ?[a-zµ%][a-zµ/]*)?"
# Labels that state their own number, as top and bottom codes do. "Over 300" does not.
_STATES_NUMBER = re.compile(
    rf"[$€£]?{_NUMBER}{_UNIT},? (?:or|and|&) (?:more|over|older|above|higher|greater|longer|up"
    rf"|less|fewer|under|younger|below|lower){_UNIT}"
    rf"|[$€£]?{_NUMBER} ?\+{_UNIT}|(?:>=|<=|≥|≤|at least|at most) ?[$€£]?{_NUMBER}{_UNIT}"
)
# Without leading zeros, which mark a code such as a postcode.
_PLAIN_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?")
# Up to this many dummies do no harm, whatever the column was meant to be.
HARMLESS_LEVELS = 10


def means_no_answer(label: Hashable) -> bool:
    """Whether a label is blank text, or says in English that the value is missing."""
    if not isinstance(label, str):
        return False
    words = resemblance(label).replace("’", "'")
    # "-9. Refused" and "Refused/don't know" are as common as the plain words.
    words = re.sub(r"^-?\d+[.:]? (?=[a-z])", "", words).strip("()[]")
    parts = re.split(r" ?[/,;(] ?| or ", words)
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
            elif (number := read_label(label)) is not None:
                self.read[label] = number
            else:
                self.unread.append(label)

    def read_as(self, readings: dict[Any, float]) -> None:
        """Take these readings of the labels that the column holds."""
        self.read |= {label: readings[label] for label in self.labels if label in readings}
        self.unread = [label for label in self.unread if label not in readings]

    @property
    def labels(self) -> list[Any]:
        return [*self.read, *self.unread]

    def as_numbers(self, source: Source, cure: str = "") -> Found[pd.Series]:
        """The column as floats, with NaN for the labels that were not read."""
        known = self.numbers | self.read
        floats = np.array([known.get(label, np.nan) for label in self.distinct] + [np.nan])
        numbers = pd.Series(floats[self.codes], index=self.values.index, name=self.values.name)
        numbers, notes = restore_column(numbers, source.argument)
        if not self.read:
            return numbers, notes
        readings = ", ".join(
            f"{label!r} as {'missing' if np.isnan(number) else format(number, '.10g')}"
            for label, number in self.read.items()
        )
        note = source.note("value_labels", "holds numbers among labels, and was read as numbers.")
        return numbers, [replace(note, cure=cure, detail=f"That took {readings}."), *notes]

    def without_blanks(self, source: Source) -> Found[pd.Series]:
        """The column with NaN for blank text, as which Stata, SAS and SPSS store missing text."""
        blanks = [code for code, label in enumerate(self.distinct) if is_blank(label)]
        if not blanks:
            return self.values, []
        blank = np.isin(self.codes, blanks)
        what = "is blank in {rows}, which was read as missing."
        note = source.note("read_as_missing", what, rows=count_rows(blank.sum()))
        return self.values.mask(blank), [note]


def _plain_number(label: object) -> float | None:
    """The number that a label is, or that it spells and nothing else; otherwise None."""
    if isinstance(label, str):
        return float(label) if _PLAIN_NUMBER.fullmatch(label.strip().lower()) else None
    return float(label) if isinstance(label, Real) else None


def read_label(label: Hashable) -> float | None:
    """The number that a label stands for, NaN for no answer, and None if it does not say."""
    if stated := isinstance(label, str) and _STATES_NUMBER.fullmatch(resemblance(label)):
        return float(next(filter(None, stated.groups())).replace(",", ""))
    return np.nan if means_no_answer(label) else None


def spellings(values: ArrayLike, numbers: list[float]) -> list[Any]:
    """The text among the values that is read as one of these numbers."""
    array = np.asarray(values).ravel()
    if array.dtype.kind not in "OU":
        return []
    column = LabelledNumbers(pd.Series(array))
    read = (column.numbers | column.read).items()
    return [label for label, number in read if isinstance(label, str) and number in numbers]
