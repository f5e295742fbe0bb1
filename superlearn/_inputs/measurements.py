"""Whether a covariate with value labels is a measurement, or has categories."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from superlearn._inputs.labels import HARMLESS_LEVELS, LabelledNumbers, read_label
from superlearn._inputs.naming import Source, names_a_code, names_a_trait
from superlearn._notices import Finding, announce

# Pairs of a label and the number that it stands for; None for missing.
Readings = tuple[tuple[Any, float | None], ...]

_MOST_UNREAD_LABELS, _FEW_CODES = 5, 30
_AS_NUMBERS = "read the file with convert_categoricals=False"
_AS_CODES = "map(str, na_action='ignore').astype('category')"
_WITHOUT_LABELS = "astype(object).pipe(pd.to_numeric, errors='coerce')"
_UNREAD = (
    "holds numbers among the labels {}, which do not say what numbers they stand for. It was read "
    "as numbers, with those rows as missing."
)
_ALL_DUMMIES = (
    "is categorical, as value labels make a column, but {} of its levels are numbers. Each is a "
    "dummy, so their order is not used."
)


def read_covariate(values: pd.Series, source: Source) -> tuple[pd.Series, Readings]:
    """A covariate of text or categories: as numbers if it is a measurement with a few labels.

    It comes with how those were read. Otherwise it stays categorical, and blanks become missing.
    """
    column = LabelledNumbers(values)
    few_numbers = len(column.numbers) <= max(HARMLESS_LEVELS, len(column.labels))
    if few_numbers or not _is_measurement(column, source):
        return column.without_blanks(source), ()
    declared = values.cat.categories if isinstance(values.dtype, pd.CategoricalDtype) else []
    words = [*column.unread, *(label for label in declared if isinstance(label, str))]
    readings = {word: read_label(word) for word in words} | column.read
    stated = {label: None if pd.isna(number) else number for label, number in readings.items()}
    cure = _if_codes(source) if all(number is None for number in stated.values()) else ""
    return column.as_numbers(source, cure), tuple(stated.items())


def _is_measurement(column: LabelledNumbers, source: Source) -> bool:
    """Whether to take many numbers among few labels as numbers. A doubt draws a caution."""
    values, codes = column.values, _may_be_codes(column, source.name)
    if not isinstance(values.dtype, pd.CategoricalDtype):
        # Any other text is left to be refused, as numbers stored as text.
        return bool(column.read) and not column.unread and not codes
    # read_stata gives ordered categories, and read_spss floats. Any others are the user's own.
    if not all(
        isinstance(number, float) or (values.cat.ordered and not isinstance(number, str))
        for number in column.numbers
    ):
        return False
    wordy = all(re.search(r"[^\W\d]{2}|[<>]", str(label)) for label in column.unread)
    labelled = wordy and any(isinstance(label, str) for label in values.cat.categories)
    few_labels = labelled and len(column.unread) <= _MOST_UNREAD_LABELS
    if few_labels and not codes:
        if column.unread:
            cure = f"To use their numbers, {_AS_NUMBERS}. {_if_codes(source)}"
            _caution(source, _UNREAD.format(column.unread), cure)
        return True
    if (few_labels or len(column.numbers) > 2 * HARMLESS_LEVELS) and not names_a_code(source.name):
        as_numbers = _AS_NUMBERS if column.unread else f"write {source.recode(_WITHOUT_LABELS)}"
        cure = f"If it is a measurement, {as_numbers}. {_if_codes(source)}"
        _caution(source, _ALL_DUMMIES.format(len(column.numbers)), cure)
    return False


def _may_be_codes(column: LabelledNumbers, name: Hashable) -> bool:
    """Whether the numbers could as well number hospitals as measure something."""
    numbers = np.array(list(column.numbers.values()))
    if (numbers % 1).any() or names_a_trait(name) or np.isfinite([*column.read.values()]).any():
        return False
    consecutive = len(numbers) >= 0.8 * (np.ptp(numbers) + 1)
    from_one = numbers.min() == 1 and not column.unread  # such a label may stand for 0
    return names_a_code(name) or (consecutive and (from_one or len(numbers) <= _FEW_CODES))


def _if_codes(source: Source) -> str:
    return f"If the numbers are codes, write {source.recode(_AS_CODES)}."


def _caution(source: Source, predicate: str, cure: str) -> None:
    cause = f"{source.subject} {predicate}"
    announce([Finding("value_labels", "caution", cause, cure, source.columns)])
