"""Reading the outcome, and the event that goes with a time."""

import re
from collections.abc import Hashable
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orthocate._inputs.arguments import name_of
from orthocate._inputs.treatment import read_indicator
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding

# Value labels often repeat their number, as "2. No" does.
_YES_OR_NO = re.compile(r"(?:\(?\d+\W+)?(?:(?P<yes>yes|y|true)|no|n|false)")
_ADJUST = (
    'Dropping them can bias the estimate. A learner with missing_outcome="adjust" models who was '
    "observed, and keeps everyone in the population."
)


def read_outcome(values: ArrayLike, name: str, required: Array, *, allow_missing: bool) -> Array:
    """Give the numbers, with NaN outside the `required` rows. Infinite ones are always refused."""
    values = _read_yes_and_no(values, name)
    numbers = toolkit.read_numbers(values, name, len(required), np.zeros_like(required))
    missing = np.isnan(numbers) & required
    if missing.any():
        given = pd.Series(np.asarray(values, dtype=object).ravel())
        given = given.where(given.map(np.isscalar))  # Stata's objects cannot be looked up
        infinite = given.isin([np.inf, -np.inf]).to_numpy() & required
        toolkit.refuse_rows(infinite, name, "missing or infinite", "Correct the infinite ones.")
    if not allow_missing:
        toolkit.refuse_rows(missing, name, "missing", _ADJUST)
    return np.where(required, numbers, np.nan)


def read_event(
    event: ArrayLike, time: Array | None, required: Array, *, allow_missing: bool
) -> Array:
    """Give 1 for an event and 0 for a censoring; NaN where that or the `time` is missing."""
    events = read_outcome(event, "event", required, allow_missing=allow_missing)
    if time is not None:
        events[np.isnan(time)] = np.nan
    name = name_of(event)
    if codes := toolkit.check_codes(events, "event", name):
        raise ValueError(f"event must be 0/1 or boolean. {codes[0].message}")
    if _only_one_and_two(events):
        raise ValueError(
            "event must be 0/1 or boolean, but holds [1.0, 2.0]. R's survival package codes the "
            f"event as 2, and surveys code yes as 1. {_recode('event', name)}"
        )
    return read_indicator(events, "event", len(events), required=~np.isnan(events))


def check_values(outcomes: Array, name: Hashable, *, is_time: bool) -> list[Finding]:
    """Find codes for missing among the observed outcomes, and a yes or no coded as 1 and 2."""
    found = toolkit.check_codes(outcomes, "y", name)
    if is_time:
        return found
    if found:
        _, codes = cast(tuple[str, tuple[float, ...]], found[0].about)
        outcomes = outcomes[~np.isin(outcomes, codes)]
    else:
        toolkit.check_outcome(outcomes)
    if _only_one_and_two(outcomes):
        subject = "The outcome" if name is None else f"The outcome {name!r}"
        cause = (
            f"{subject} has the values 1 and 2, as a yes or no is often coded. They are taken as "
            "numbers, so its means are no risks, and their ratio is no risk ratio."
        )
        columns = () if name is None else (name,)
        found.append(Finding("outcome_coding", "caution", cause, _recode("y", name), columns))
    return found


def _only_one_and_two(values: Array) -> bool:
    ones, twos = values == 1, values == 2
    return bool(ones.any() and twos.any() and (ones | twos | np.isnan(values)).all())


def _expression(argument: str, name: Hashable) -> str:
    return argument if name is None else f"frame[{name!r}]"


def _recode(argument: str, name: Hashable) -> str:
    """Say how 1 and 2 become 0 and 1, under both readings. Arithmetic keeps what is missing."""
    code = _expression(argument, name)
    return f"If 2 is the event, write {code} = {code} - 1; if 1 is, {code} = 2 - {code}."


def _read_yes_and_no(values: Any, argument: str) -> Any:
    """Give yes and no as 1 and 0, and anything else as it is. Two other words are refused."""
    if isinstance(values, str) or np.ndim(values) != 1 or np.ma.isMaskedArray(values):
        return values
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.dtype.kind not in "OSU":
        return values
    name = name_of(values)
    column = toolkit.restore_column(pd.Series(array.astype(object), name=name), argument)
    labels = column.dropna().unique().tolist()
    unanswered = [label for label in labels if toolkit.means_no_answer(label)]
    answers = [label for label in labels if label not in unanswered]
    if not any(isinstance(label, str) for label in answers):
        return values
    words = {label: _YES_OR_NO.fullmatch(str(label).strip().casefold()) for label in answers}
    if all(words.values()):
        if unanswered:
            cause = (
                f"{argument if name is None else repr(name)} holds {unanswered} beside yes and "
                "no. That was read as missing."
            )
            columns = () if name is None else (name,)
            toolkit.announce([Finding("read_as_missing", "note", cause, columns=columns)])
        scores = {label: float(bool(word and word["yes"])) for label, word in words.items()}
        return column.map(scores).astype(float)
    if len(answers) == 2 and pd.to_numeric(pd.Series(answers), errors="coerce").isna().all():
        code = _expression(argument, name)
        series = code if name is not None else f"pd.Series({code})"
        given = list(dict.fromkeys(array[column.isin(answers).to_numpy()].tolist()))
        raise ValueError(
            f"{argument} must be numeric or boolean, but holds {answers}. Say which is the event, "
            f"as in {code} = {series}.map({ {given[0]: 1, given[1]: 0} })."
        )
    return values
