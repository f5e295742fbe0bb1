"""What would disclose a person: a level that few people hold, and a column's exact extremes."""

import hashlib
from collections.abc import Hashable
from numbers import Real

import numpy as np
import pandas as pd

from superlearn._inputs.spelling import appearance
from superlearn._types import Array

# The usual threshold of statistical disclosure control.
FEWEST_PEOPLE = 5
# Groups with more rows than this on average are clusters of people, and not people.
_MOST_ROWS_A_PERSON = 50
# They make it slow to find a level by trying every possible one.
_DIGEST_ROUNDS = 1000


def rare_values(values: Array, weight: Array, groups: Array | None) -> Array:
    """Find the values that fewer than five people hold.

    Parameters
    ----------
    values : ndarray of shape (n_rows,)
        Numbers, or the codes of levels. NaN are skipped.
    weight : ndarray of shape (n_rows,)
        Rows of weight zero count as nobody.
    groups : ndarray of shape (n_rows,) or None
        Each row's group, numbered from 0. A group counts as one person, unless the groups have
        over 50 rows on average.

    Returns
    -------
    ndarray
        Those values, each once.
    """
    codes, distinct = pd.factorize(values)
    counted = (codes >= 0) & (weight > 0)
    held = codes[counted]
    if groups is not None and len(groups) <= _MOST_ROWS_A_PERSON * (groups.max() + 1):
        held = pd.unique(groups[counted] * len(distinct) + held) % max(len(distinct), 1)
    return distinct[np.bincount(held, minlength=len(distinct)) < FEWEST_PEOPLE]


def round_outwards(low: float, high: float) -> tuple[float, float]:
    """Widen a range to round numbers, so that its ends are nobody's own values.

    Parameters
    ----------
    low, high : float
        The ends. They move by less than a tenth of their distance.

    Returns
    -------
    tuple of two floats
        The new ends. Those of an empty or infinite range are unchanged.
    """
    low, high = float(low), float(high)
    if not 0 < high - low < np.inf:
        return low, high
    places = 1 - int(np.floor(np.log10(high - low)))
    step, lower, upper = 10.0**-places, round(low, places), round(high, places)
    return round(lower - step * (lower > low), places), round(upper + step * (upper < high), places)


def digest(label: Hashable, column: Hashable) -> str:
    """What stands for a rare level in a shared file: it matches the level, but does not show it."""
    text = f"{float(label):.17g}" if isinstance(label, Real) else str(appearance(label))
    key, salt = (part.encode(errors="backslashreplace") for part in (text, str(column)))
    return f"(rare level {hashlib.pbkdf2_hmac('sha256', key, salt, _DIGEST_ROUNDS, 6).hex()})"
