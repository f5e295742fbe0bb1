"""Undoing what files from Stata, SAS and SPSS do to a column, where there is one reading."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.api import types
from pandas.io.stata import StataMissingValue

from superlearn._inputs.naming import Source
from superlearn._notices import Finding, announce
from superlearn._types import Array

# The least number of IBM's floating point, as which pandas reads a 0 in a SAS transport file.
_SAS_ZERO = 16.0**-65


def restore_column(values: pd.Series, argument: str = "X", *, decode: bool = True) -> pd.Series:
    """Read Stata's missing values as NaN and SAS's tiny zero as 0, each with a note.

    Parameters
    ----------
    values : Series
        One column, of any type.
    argument : str, default="X"
        The argument of `fit` that it was given as, which the notes mention.
    decode : bool, default=True
        Whether bytes, as which pandas reads SAS's text, become text.

    Returns
    -------
    Series
        `values` itself if nothing changes, and otherwise a new one.
    """
    source = Source(argument, values.name)
    if values.dtype == object:
        values = _without_stata_objects(values, source)
    if decode and values.dtype.kind == "O":
        values = _decoded(values)
    if values.dtype.kind == "f":
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        if (restored := _with_true_zeros(numbers, source)) is not numbers:
            return pd.Series(restored, index=values.index, name=values.name)
    return values


def _with_true_zeros(numbers: Array, source: Source) -> Array:
    """The numbers with 0 for SAS's tiny zero, which a text file may have rounded."""
    tiny = np.abs(numbers - _SAS_ZERO) < 1e-4 * _SAS_ZERO
    if not tiny.any():
        return numbers
    what = f"{_SAS_ZERO:.2g} in {count_rows(tiny.sum())}, which is how pandas reads a 0 from SAS"
    note("sas_zero", source, f"holds {what}. It was read as 0.")
    return np.where(tiny, 0.0, numbers)


def _without_stata_objects(values: pd.Series, source: Source) -> pd.Series:
    if not types.infer_dtype(values).startswith("mixed"):
        return values
    missing = np.array([isinstance(value, StataMissingValue) for value in values], dtype=bool)
    if not missing.any():
        return values
    what = (
        f"holds Stata's missing values in {count_rows(missing.sum())}. They were read as missing."
    )
    note("read_as_missing", source, what)
    return values.mask(missing, np.nan).infer_objects()


def _decoded(values: pd.Series) -> pd.Series:
    if types.infer_dtype(values) != "bytes":
        return values
    try:
        return values.str.decode("utf-8")
    except UnicodeDecodeError:  # the files record no encoding; this one reads any bytes
        return values.str.decode("latin-1")


def count_rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def note(kind: str, source: Source, predicate: str, cure: str = "") -> None:
    """Leave a note of how a column was read."""
    announce([Finding(kind, "note", f"{source.subject} {predicate}", cure, source.columns)])
