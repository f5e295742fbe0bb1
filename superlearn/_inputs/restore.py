"""Undoing what files do to a column, and reading durations, where there is one reading."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.api import types
from pandas.io.stata import StataMissingValue

from superlearn._inputs.containers import plain
from superlearn._inputs.naming import Source
from superlearn._notices import Finding, announce
from superlearn._types import Array

# The least number of IBM's floating point, as which pandas reads a 0 in a SAS transport file.
_SAS_ZERO = 16.0**-65


def restore_column(values: pd.Series, argument: str = "X", *, decode: bool = True) -> pd.Series:
    """Read Stata's missing values as NaN, SAS's tiny zero as 0 and durations as days, with notes.

    Parameters
    ----------
    values : Series
        One plain column.
    argument : str, default="X"
        The argument of `fit` that it was given as, which the notes mention.
    decode : bool, default=True
        Whether bytes, as which pandas reads SAS's text, are decoded as UTF-8.

    Returns
    -------
    Series
        `values` itself if nothing changes, and otherwise a new one.
    """
    source = Source(argument, values.name)
    if values.dtype == object:
        values = _without_stata_objects(values, source)
    if decode and values.dtype.kind == "O":
        values = _decoded(values, source)
    if values.dtype.kind == "m":
        note("duration", source, "holds durations, which were read in days.")
        return values / pd.Timedelta(days=1)
    if values.dtype.kind == "f":
        numbers = values.to_numpy(dtype=float)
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
    return plain(values.mask(missing, np.nan))


def _decoded(values: pd.Series, source: Source) -> pd.Series:
    declared = isinstance(values.dtype, pd.CategoricalDtype)
    labels = values.cat.categories if declared else values
    if types.infer_dtype(labels) != "bytes":
        return values
    try:
        text = labels.str.decode("utf-8")
    except UnicodeDecodeError:
        raise ValueError(
            f"{source.subject} holds bytes that are not UTF-8. Give the file's encoding to its "
            "reader, as in pd.read_sas(path, encoding='latin-1')."
        ) from None
    return values.cat.rename_categories(text) if declared else text


def count_rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def note(kind: str, source: Source, predicate: str, cure: str = "") -> None:
    """Leave a note of how a column was read."""
    announce([Finding(kind, "note", f"{source.subject} {predicate}", cure, source.columns)])
