"""Checking the inputs that have one value per row."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api import types

from superlearn._findings import Found
from superlearn._inputs.checks.codes import check_codes
from superlearn._inputs.containers import plain, plain_column
from superlearn._inputs.labels import HARMLESS_LEVELS, LabelledNumbers, means_no_answer
from superlearn._inputs.naming import Source
from superlearn._inputs.restore import restore_column
from superlearn._inputs.spelling import unify
from superlearn._types import Array

_IF_OUTCOME_MISSING = (
    "Recover them if you can. Filling them in biases the fit. So does leaving those rows out, "
    "unless the covariates alone explain which outcomes are missing."
)
_IF_MISSING = "Recover them if you can: leaving those rows out biases the fit if they are unusual."


def check_alignment(**inputs: object) -> None:
    """Refuse pandas objects whose indexes disagree, since rows are matched by position.

    `inputs` are the user's arguments by name. Each Series or DataFrame is compared with the first
    one, if they are equally long.
    """
    indexed = [
        (name, value.index)
        for name, value in inputs.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    ]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if len(index) == len(first) and not index.equals(first) and list(index) != list(first):
            raise ValueError(
                f"The index of {name} differs from that of {first_name}, and rows are matched by "
                f"position. Align them with {name}.loc[{first_name}.index], or pass "
                f"{name}.to_numpy() if the order is already right."
            )


def read_vector(
    values: Any, name: str, n_rows: int, required: Array | None = None, *, numbers: bool = False
) -> Found[pd.Series]:
    """One value per row, of any type. Only rows outside the mask `required` may be missing.

    An infinite value counts as missing, and text gets one spelling for labels that look the same.
    Where `numbers` are wanted, value labels that say what they stand for are read as that.
    """
    series = plain_column(values, name, n_rows)
    if series.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in {name}.")
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = plain(series.astype(object))
    series, notes = restore_column(series, name, decode=numbers)
    if numbers and series.dtype.kind == "O":
        labelled = LabelledNumbers(series)
        if labelled.read and not labelled.unread:
            series, further = labelled.as_numbers(Source(name, series.name))
            notes += further
    missing = (series.isna() | series.isin([np.inf, -np.inf])).to_numpy()
    refused = missing if required is None else missing & required
    cure = _IF_OUTCOME_MISSING if name == "y" else _IF_MISSING
    refuse_rows(refused, name, "missing (NaN) or infinite", cure)
    series = series.mask(missing) if missing.any() else series
    return series if series.dtype.kind in "biuf" else unify(series), notes


def refuse_rows(bad: Array, name: str, cause: str, cure: str) -> None:
    """Raise a `ValueError` if any row is marked, with their count and the first one's position.

    `name` is their argument's, and `cause` an adjective for their values, such as "negative".
    """
    if bad.any():
        raise ValueError(
            f"{name} has {bad.sum()} {cause} value(s), the first in row {bad.argmax()} (counting "
            f"from 0). {cure}"
        )


def read_numbers(
    values: ArrayLike, name: str, n_rows: int, required: Array | None = None
) -> Found[Array]:
    """A new array of one finite number a row. Those outside the mask `required` may be NaN."""
    given = plain_column(values, name, n_rows)
    series, notes = read_vector(given, name, n_rows, required, numbers=True)
    if series.dtype.kind == "M" or types.infer_dtype(series) == "date":
        raise ValueError(f"{name} holds dates. Subtract the starting dates, to give durations.")
    if series.dtype.kind not in "biuf":
        text = [value for value in series.dropna().unique() if not hasattr(value, "__float__")]
        if text:
            raise ValueError(_not_numbers(given.dtype, series, name, text))
    return series.to_numpy(dtype=float, na_value=np.nan, copy=True), notes


def _not_numbers(dtype: object, series: pd.Series, name: str, text: list[Any]) -> str:
    """The refusal of a vector that holds this text, with the cure that suits it."""
    source, column = Source(name, series.name), LabelledNumbers(series)
    # One stray cell turns a whole column into text, so show the stray ones.
    stray = [v for v in text if pd.isna(pd.to_numeric(str(v), errors="coerce"))] or text
    opening = f"{name} must be numeric or boolean, but holds {stray[:4]}."
    words = [label for label in column.distinct if not means_no_answer(label)]
    if column.numbers and isinstance(dtype, pd.CategoricalDtype):
        return (
            f"{opening} If those are value labels, read the file with convert_categoricals=False."
        )
    if name != "y" or column.numbers or not 2 < len(words) <= HARMLESS_LEVELS + 1:
        return (
            f"{opening} Convert it with pandas.to_numeric, or write a comparison such as "
            f"{name} == {stray[-1]!r}."
        )
    order = "but put the words in their order first"
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        words = [label for label in dtype.categories if label in words]
        order = "which takes the steps as equal"
    scores = {word: score for score, word in enumerate(words)}
    return (
        f"{opening} If the words are ordered, score them with "
        f"{source.recode(f'map({scores}).astype(float)')}, {order}. Or score as 1 the levels that "
        f"count as the event, such as {words[-1]!r}, and the others as 0."
    )


def read_weights(sample_weight: ArrayLike | None, n_rows: int) -> Found[Array]:
    """Weights that are finite, not negative and not all zero; ones if there are none."""
    if sample_weight is None:
        return np.ones(n_rows), []
    given = plain_column(sample_weight, "sample_weight", n_rows)
    weight, notes = read_numbers(given, "sample_weight", n_rows)
    refuse_rows(weight < 0, "sample_weight", "negative", "Weights must be zero or more.")
    if not weight.any():
        raise ValueError("Every sample_weight is zero. At least one weight must be positive.")
    return weight, notes + check_codes(weight, "sample_weight", given.name, given=given)


def read_groups(groups: ArrayLike | None, n_rows: int) -> Found[Array | None]:
    """Each row's group, of at least two, numbered from 0 in order of appearance."""
    if groups is None:
        return None, []
    series, notes = read_vector(groups, "groups", n_rows)
    codes, labels = pd.factorize(series)
    if len(labels) < 2:
        raise ValueError("groups has only one group, so no fold can be held out. Leave it out.")
    return codes, notes + check_codes(series, "groups", series.name)
