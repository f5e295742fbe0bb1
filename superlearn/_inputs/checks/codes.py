"""Numbers that stand for "missing", such as 999 or −9."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from superlearn._findings import Finding
from superlearn._inputs.disclosure import round_outwards
from superlearn._inputs.labels import means_no_answer, spellings
from superlearn._inputs.naming import Source
from superlearn._inputs.restore import count_rows
from superlearn._types import Array

_NINES = [10**digits - 1 for digits in range(2, 10)]
_HIGH: set[float] = {
    *(7, 8, 9),
    *(nines - less for nines in _NINES for less in range(4)),
    *(nines // 9 * digit for nines in _NINES for digit in (6, 7, 8)),
    *(nines + decimals for nines in _NINES for decimals in (0.9, 0.99)),
}
# Stata's usual type has single precision, in which 99.9 is another number.
_HIGH |= {float(np.float32(code)) for code in _HIGH if code % 1 and code < 1e5}
_CODES = frozenset({*_HIGH, *range(-9, 0), *(-code for code in _HIGH)})
# A code lies at least this many times further from the values than their last few lie apart.
_FAR_IN_STEPS = 3
_LAST_VALUES = 5
# A pile's tail must leave at least this many rows to be expected in the gap, which holds none.
_ROWS_EXPECTED_IN_GAP = 10
_FEWEST_IN_PILE = 5
_FEWEST_OTHER_ROWS = 20
# In a tail, each whole number has at most this share of the rows of the next one inwards.
_THINNING = 0.8
_MOST_SMALL_CODES = 3  # that run on from a scale, as −1, −2 and −3
_UNDERMINING = ("y", "event", "sample_weight")
# In a covariate, a code undermines the adjustment if so many rows have it, or if it is far out.
_NOTABLE_SHARE = 0.05
_HARM = {
    "X": "As a number it distorts the adjustment for that column, and predictions from it.",
    "y": "It is counted as a real outcome.",
    "event": "It is neither an event nor a censoring.",
    "sample_weight": "It is counted as a real weight.",
    "groups": "Those rows count as one cluster.",
    "treatment": "Those rows count as an arm of their own.",
}


def check_codes(
    values: ArrayLike,
    argument: Literal["X", "y", "event", "treatment", "sample_weight", "groups"],
    name: Hashable = None,
    *,
    position: int | None = None,
    given: ArrayLike | None = None,
) -> list[Finding]:
    """Find codes for missing: usual numbers far from the other values, and words like "unknown".

    `argument` is that of `fit` which the values were given as. A column has a `name`, or in an
    array a `position`. If the numbers were read from text, that is `given`, for the cure to spell
    the codes as it does. There is at most one finding, whose figure "codes" lists them. It
    undermines the claims in an outcome, an event or weights, and in a covariate if the code is
    common or distant.
    """
    source, series = Source(argument, name, position), np.asarray(values)
    if series.dtype.kind in "biuf":
        series = series.astype(float, copy=False)
        codes: list[Any] = find_codes(series)
    else:
        codes = [label for label in pd.unique(series).tolist() if means_no_answer(label)]
    if not codes:
        return []
    coded = pd.Series(series).isin(codes).to_numpy()
    shown = [_exactly(code) for code in codes]
    cause = source.template + " holds {shown} in {rows}"
    figures: dict[str, Any] = {
        "codes": codes,
        "shown": " and ".join(shown),
        "rows": count_rows(coded.sum()),
    }
    undermines = argument in _UNDERMINING
    if series.dtype.kind == "f":
        low, high = round_outwards(np.nanmin(series[~coded]), np.nanmax(series[~coded]))
        cause += ", while its other values lie between {low:.6g} and {high:.6g}"
        figures |= {"low": low, "high": high}
        far = min(codes) < 2 * low - high or max(codes) > 2 * high - low
        undermines |= argument == "X" and (far or coded.mean() >= _NOTABLE_SHARE)
    cause += f". That looks like a code for missing. {_HARM[argument]}"
    if given is not None and series.dtype.kind == "f":
        shown += map(repr, spellings(given, codes))
    listed = f"[{', '.join(shown)}]"
    if argument == "X" or (argument in ("y", "event") and series.dtype.kind == "f"):
        cure = f"If it is one, write {source.recode(f'replace({listed}, np.nan)')}."
    else:
        cure = (
            "If it is one, recover those values, or leave the rows out with "
            f"frame = frame[~{source.series}.isin({listed}){'.to_numpy()' * (name is None)}]."
        )
    found = Finding("missing_code", "caution", cause, cure, source.columns, figures=figures)
    return [replace(found, severity="undermines") if undermines else found]


def _exactly(code: object) -> str:
    """A code as Python must be given it to match: in single precision 99.9 has more digits."""
    return str(int(code)) if isinstance(code, float) and code.is_integer() else repr(code)


def _is_code(numbers: Array) -> Array:
    return np.array([number in _CODES for number in numbers.tolist()], dtype=bool)


def find_codes(numbers: Array) -> list[float]:
    """The codes at either end of a column's values."""
    if not len(numbers):
        return []
    if not _is_code(np.array([np.fmin.reduce(numbers), np.fmax.reduce(numbers)])).any():
        return []
    distinct, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    low = _negative_codes(distinct, counts) or _beyond_gap(-distinct[::-1], counts[::-1], -1)
    high = _beyond_gap(distinct[low:], counts[low:], 1)
    return [*distinct[:low].tolist(), *distinct[len(distinct) - high :].tolist()]


def _beyond_gap(distinct: Array, counts: Array, sign: int) -> int:
    """How many of the largest values are codes beyond a gap. `sign` undoes a mirroring."""
    last = distinct[::-1][: len(_CODES)]
    usual = _is_code(sign * last) & (last > 0)
    n_usual = len(last) if usual.all() else int(usual.argmin())
    for n_codes in range(min(n_usual, len(distinct) - 2), 0, -1):
        others = distinct[:-n_codes]
        if sign * distinct[-1] in (7, 8, 9) and not _is_scale(others):
            continue  # so small a number is more often a count or a dose
        if _is_far(distinct[-n_codes], counts[-n_codes:].sum(), others, counts[:-n_codes]):
            return n_codes
    return 0


def _is_scale(distinct: Array) -> bool:
    """Whether the values are those of a short scale, as 0 and 1 or 1 to 5, or of a measurement."""
    return len(distinct) >= _FEWEST_OTHER_ROWS or bool((np.diff(distinct) == 1).all())


def _is_far(code: float, n_coded: int, others: Array, counts: Array) -> bool:
    """Whether neither a ceiling nor a long tail of the other values explains rows at `code`.

    Were they real, the values would thin out towards them. An exponential tail in which the last
    n rows span a distance s expects about n × gap / s rows in the gap. A few rows make no
    pile, and might end a heavier tail, so they must also be twice the whole range away.
    """
    if counts.sum() < _FEWEST_OTHER_ROWS:
        return False
    gap, last = code - others[-1], others[-_LAST_VALUES - 1 :]
    step = np.ptp(last) / (len(last) - 1)
    if gap < _FAR_IN_STEPS * step:
        return False
    if n_coded < _FEWEST_IN_PILE and gap < 2 * np.ptp(others):
        return False
    n_last = min(max(n_coded, _FEWEST_OTHER_ROWS), counts.sum() // 2)
    reached = np.searchsorted(np.cumsum(counts[::-1]), n_last)
    span = max(others[-1] - others[-1 - reached], step)
    return bool(n_last * gap / span >= _ROWS_EXPECTED_IN_GAP)


def _negative_codes(distinct: Array, counts: Array) -> int:
    """How many negative codes there are below a measurement that is otherwise never negative.

    In an income −9 is no distance from 0, but no other negative value occurs. Among whole numbers,
    −1 and −2 are the end of the scale if it reaches little further above zero, or if the counts
    thin out towards them.
    """
    n_negative = int(np.searchsorted(distinct, 0))
    others, n_coded = distinct[n_negative:], counts[:n_negative].sum()
    if n_negative > len(_CODES) or n_coded < _FEWEST_IN_PILE or len(others) < 2:
        return 0
    if not _is_code(distinct[:n_negative]).all():
        return 0
    if len(others) > n_negative and (others == np.arange(len(others)) + 1).all():
        # A scale from 1. Had it gone on to the negative values, some rows would be at 0.
        return n_negative if min(n_coded, counts[n_negative]) >= _ROWS_EXPECTED_IN_GAP else 0
    if (np.diff(distinct[n_negative - 1 :][: _LAST_VALUES + 1]) != 1).any():
        return n_negative if len(others) >= _FEWEST_OTHER_ROWS else 0
    at_zero, above = counts[n_negative:][:2]
    thins_out = (np.diff(counts[: n_negative + 1]) >= 0).all() and at_zero < _THINNING * above
    lopsided = others[-1] > _FAR_IN_STEPS * n_negative
    return n_negative if lopsided and not thins_out and n_negative <= _MOST_SMALL_CODES else 0
