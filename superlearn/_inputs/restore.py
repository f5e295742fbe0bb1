"""Undoing what files do to a column, and reading durations, where there is one reading."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.api import types
from pandas.io.stata import StataMissingValue

from superlearn._findings import Found
from superlearn._inputs.containers import plain
from superlearn._inputs.naming import Source

# The least number of IBM's floating point, as which pandas reads a 0 in a SAS transport file.
_SAS_ZERO = 16.0**-65


def restore_column(
    values: pd.Series, argument: str = "X", *, decode: bool = True
) -> Found[pd.Series]:
    """Read Stata's missing values as NaN, SAS's tiny zero as 0 and durations as days, with notes.

    `argument` is that of `fit` which the values were given as. With `decode`, bytes, as which
    pandas reads SAS's text, are read as UTF-8. If nothing changes, `values` itself is returned.
    """
    source = Source(argument, values.name)
    values, notes = _without_stata_objects(values, source)
    if decode and values.dtype.kind == "O":
        values = _decoded(values, source)
    if values.dtype.kind == "m":
        notes.append(source.note("duration", "holds durations, which were read in days."))
        return values / pd.Timedelta(days=1), notes
    values, zeros = _with_true_zeros(values, source)
    return values, notes + zeros


def _with_true_zeros(values: pd.Series, source: Source) -> Found[pd.Series]:
    """The values with 0 for SAS's tiny zero, which a text file may have rounded."""
    if values.dtype.kind != "f":
        return values, []
    tiny = np.abs(values.to_numpy(dtype=float) - _SAS_ZERO) < 1e-4 * _SAS_ZERO
    if not tiny.any():
        return values, []
    what = "holds {zero:.2g} in {rows}, which is how pandas reads a 0 from SAS. It was read as 0."
    note = source.note("sas_zero", what, zero=_SAS_ZERO, rows=count_rows(tiny.sum()))
    return values.astype(float).mask(tiny, 0.0), [note]


def _without_stata_objects(values: pd.Series, source: Source) -> Found[pd.Series]:
    if values.dtype != object or not types.infer_dtype(values).startswith("mixed"):
        return values, []
    missing = np.array([isinstance(value, StataMissingValue) for value in values], dtype=bool)
    if not missing.any():
        return values, []
    what = "holds Stata's missing values in {rows}. They were read as missing."
    note = source.note("read_as_missing", what, rows=count_rows(missing.sum()))
    return plain(values.mask(missing, np.nan)), [note]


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
