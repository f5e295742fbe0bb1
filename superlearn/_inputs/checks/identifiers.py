"""Columns that number the rows or the people."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from superlearn._inputs.checks.codes import find_codes
from superlearn._inputs.checks.patterns import number_values, set_apart
from superlearn._inputs.labels import means_no_answer
from superlearn._inputs.naming import may_name_a_set, names_a_person, names_a_row
from superlearn._types import Array

FEWEST_PEOPLE = 5  # a column with fewer values is a category, whatever its name
MOST_ROWS_A_PERSON = 20  # larger sets are taken for sites, unless a name says otherwise
# In so few rows, a real measurement can be different in every row by chance.
_TOO_FEW_ROWS_TO_TELL = 20


def is_identifier(column: pd.Series) -> bool:
    """Tell whether a column numbers the rows or the people, instead of describing them.

    One that differs in every row must have no decimals, and count up or be named like an
    identifier. One that repeats must be named like a person's, as "id" or "patient_no" is.

    Parameters
    ----------
    column : Series
        The column, with its name.

    Returns
    -------
    bool
        False in 20 rows or fewer.
    """
    if len(column) <= _TOO_FEW_ROWS_TO_TELL:
        return False
    if not column.is_unique:
        return names_a_person(column.name) and number_people(column) is not None
    named = names_a_row(column.name)
    if not pd.api.types.is_numeric_dtype(column):
        return named and not column.astype(str).str.fullmatch(r"-?\d+[.,]\d+").any()
    whole = bool((column == column.round()).all())
    return whole and (named or bool((column.diff().iloc[1:] == 1).all()))


def number_people(column: pd.Series) -> Array | None:
    """The key of a repeating identifier, in which a row without one is a person of its own.

    It is None if the column does not repeat, or cannot be an identifier.
    """
    key = number_values(column)
    if not FEWEST_PEOPLE <= key.max() + 1 < len(key):
        return None
    if may_name_a_set(column.name) and len(key) > MOST_ROWS_A_PERSON * (key.max() + 1):
        return None
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(float, na_value=np.nan)
        unknown = ~np.isfinite(numbers) | np.isin(numbers, find_codes(numbers))
        if (numbers[~unknown] % 1).any():
            return None
    else:
        commonest = column.iloc[np.bincount(key)[key].argmax()]
        if _is_topic(column.name, commonest):
            return None
        codes = [commonest] if means_no_answer(commonest) else []
        unknown = (column.isna() | column.isin(codes)).to_numpy()
    return set_apart(key, unknown)


def _is_topic(name: Hashable, label: object) -> bool:
    """Whether a "subject" is rather one like chemistry, or an "animal" a species."""
    wordy = isinstance(label, str) and len(label) > 2 and not any(map(str.isdigit, label))
    return wordy and str(name).lower() in ("subject", "animal")
