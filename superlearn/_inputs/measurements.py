"""Whether a covariate with value labels is a measurement, or has categories."""

import re
from typing import Any

import numpy as np
import pandas as pd

from superlearn._findings import Found
from superlearn._inputs.labels import HARMLESS_LEVELS, LabelledNumbers, read_label
from superlearn._inputs.naming import Source

# Pairs of a label and the number that it stands for; None for missing.
Readings = tuple[tuple[Any, float | None], ...]

_FEW_CODES = 30
_AS_NUMBERS = "read the file with convert_categoricals=False"
_AS_CODES = "map(str, na_action='ignore').astype('category')"
_WITHOUT_LABELS = "astype(object).pipe(pd.to_numeric, errors='coerce')"


def read_covariate(values: pd.Series, source: Source) -> tuple[Found[pd.Series], Readings]:
    """A covariate of text or categories: as numbers if it is a measurement with a few labels.

    It comes with how those were read. Otherwise it stays categorical, and blanks become missing.
    """
    column = LabelledNumbers(values)
    few_numbers = len(column.numbers) <= max(HARMLESS_LEVELS, len(column.labels))
    if few_numbers or not _is_measurement(column, source):
        return column.without_blanks(source), ()
    declared = values.cat.categories if isinstance(values.dtype, pd.CategoricalDtype) else []
    readings = {word: read_label(word) for word in declared if isinstance(word, str)} | column.read
    readings = {label: number for label, number in readings.items() if number is not None}
    stated = {label: None if pd.isna(number) else number for label, number in readings.items()}
    cure = _if_codes(source) if all(number is None for number in stated.values()) else ""
    return column.as_numbers(source, cure), tuple(stated.items())


def _is_measurement(column: LabelledNumbers, source: Source) -> bool:
    """Whether to take many numbers among few labels as numbers. In a doubt the user must say."""
    values, codes = column.values, _may_be_codes(column)
    if not isinstance(values.dtype, pd.CategoricalDtype):
        # Any other text is left to be refused, as numbers stored as text.
        return bool(column.read) and not column.unread and not codes
    # read_stata gives ordered categories, and read_spss floats. Any others are the user's own.
    from_file = all(
        isinstance(number, float) or (values.cat.ordered and not isinstance(number, str))
        for number in column.numbers
    )
    wordy = all(re.search(r"[^\W\d]{2}|[<>]", str(label)) for label in column.unread)
    if not (from_file and wordy and any(isinstance(x, str) for x in values.cat.categories)):
        return False
    if codes or column.unread:
        as_numbers = _AS_NUMBERS if column.unread else f"write {source.recode(_WITHOUT_LABELS)}"
        raise ValueError(
            f"{source.subject} has {len(column.numbers)} numbers among its value labels, so it "
            f"may be a measurement or categories. If it is a measurement, {as_numbers}. "
            f"{_if_codes(source)}"
        )
    return True


def _may_be_codes(column: LabelledNumbers) -> bool:
    """Whether the numbers could as well number hospitals as measure something."""
    numbers = np.array(list(column.numbers.values()))
    if (numbers % 1).any() or np.isfinite([*column.read.values()]).any():
        return False
    consecutive = len(numbers) >= 0.8 * (np.ptp(numbers) + 1)
    return bool(consecutive and (numbers.min() == 1 or len(numbers) <= _FEW_CODES))


def _if_codes(source: Source) -> str:
    return f"If the numbers are codes, write {source.recode(_AS_CODES)}."
