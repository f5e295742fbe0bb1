"""Reading the outcome."""

import re
from collections.abc import Hashable
from typing import cast

import numpy as np
import pandas as pd

from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding

# Value labels often repeat their number, as "2. No" and "1_yes" do.
_YES_OR_NO = re.compile(r"(?:\(?\d+[\W_]+)?(?:(?P<yes>yes|y|true)|no|n|false)")
_ADJUST = (
    'Dropping them can bias the estimate. A learner with missing_outcome="adjust" models who was '
    "observed, and keeps everyone in the population."
)
_TIME_FOR_ALL = (
    "Those without the event need a time too: the time that they were last seen. Only if times are "
    'missing regardless of the event can missing_outcome="adjust" make up for them.'
)


def read_outcome(
    values: pd.Series, name: str, required: Array, *, allow_missing: bool, is_time: bool = False
) -> Array:
    """Give the numbers, with NaN outside the `required` rows. Infinite ones are always refused."""
    values = _read_yes_and_no(values, name, required)
    numbers = toolkit.read_numbers(values, name, len(required), np.zeros_like(required))
    missing = np.isnan(numbers) & required
    if missing.any():
        infinite = toolkit.restore_column(values, name).isin([np.inf, -np.inf]).to_numpy()
        cure = "Correct the infinite ones."
        toolkit.refuse_rows(infinite & required, name, "missing or infinite", cure)
    if not allow_missing:
        toolkit.refuse_rows(missing, name, "missing", _TIME_FOR_ALL if is_time else _ADJUST)
    return np.where(required, numbers, np.nan)


def yes_or_no(text: str) -> bool | None:
    """What a level such as "Yes", "2. No" or "1" says; None if it is neither."""
    if text in ("0", "1"):
        return text == "1"
    match = _YES_OR_NO.fullmatch(text.strip().casefold())
    return None if match is None else match["yes"] is not None


def check_values(outcomes: Array, y: pd.Series, *, is_time: bool) -> list[Finding]:
    """Find codes for missing among the observed outcomes of `y`. Refuse a yes or no as 1 and 2."""
    found = toolkit.check_codes(outcomes, "y", y.name, given=y)
    if is_time:
        return found
    if found:
        _, codes = cast(tuple[str, tuple[float, ...]], found[0].about)
        outcomes = outcomes[~np.isin(outcomes, codes)]
    else:
        toolkit.check_outcome(outcomes)
    subject = "The outcome" if y.name is None else f"The outcome {y.name!r}"
    low, high = outcomes.min(), outcomes.max()
    if {low, high} <= set(range(1, 10)) and low < high and only(outcomes, low, high):
        toolkit.announce(found)
        raise ValueError(
            f"{subject} has the values {low:g} and {high:g}, and either may be the event: surveys "
            f"code yes as 1, and R codes it as 2. {recode('y', y.name, int(low), int(high))}"
        )
    if only(outcomes, -1, 0, 1):
        cause = f"{subject} has the values -1, 0 and 1, of which -1 may be a code for missing."
        code = expression("y", y.name)
        cure = (
            f"If it is one, write {code} = np.where({code} == -1, np.nan, {code}). If they are a "
            f"scale, write {code} = {code} + 1, which changes no difference."
        )
        found.append(Finding("missing_code", "undermines", cause, cure, columns_of(y.name)))
    return found


def only(values: Array, *numbers: int) -> bool:
    """Whether the values that are not missing are these numbers, and all of them."""
    equal = np.array([values == number for number in numbers])
    return bool(equal.any(axis=1).all() and (equal.any(axis=0) | np.isnan(values)).all())


def columns_of(name: Hashable) -> tuple[Hashable, ...]:
    """The `columns` of a finding about values that may have no name."""
    return () if name is None else (name,)


def expression(argument: str, name: Hashable) -> str:
    """How a cure spells these values in Python."""
    return argument if name is None else f"frame[{name!r}]"


def series_expression(argument: str, name: Hashable) -> str:
    """The same as a Series, which values without a name may not be."""
    return f"pd.Series({argument})" if name is None else expression(argument, name)


def recode(argument: str, name: Hashable, low: int = 1, high: int = 2) -> str:
    """Say how two codes become 0 and 1, under both readings. What is missing stays so."""
    code, series = expression(argument, name), series_expression(argument, name)
    return (
        f"If {high} is the event, write {code} = {series}.map({ {low: 0, high: 1} }); if {low} "
        f"is, {code} = {series}.map({ {low: 1, high: 0} })."
    )


def _read_yes_and_no(values: pd.Series, argument: str, required: Array) -> pd.Series:
    """Give yes and no as 1 and 0, and anything else as it is. Two other words are refused."""
    if values.dtype.kind != "O":
        return values
    name, column = values.name, toolkit.restore_column(values.astype(object), argument)
    labels = column[required].dropna().unique().tolist()
    unanswered = [label for label in labels if toolkit.means_no_answer(label)]
    answers = [label for label in labels if label not in unanswered]
    if not any(isinstance(label, str) for label in answers):
        return values
    words = {label: _YES_OR_NO.fullmatch(str(label).strip().casefold()) for label in answers}
    code = expression(argument, name)
    series = series_expression(argument, name)
    given = values[column.isin(answers)].unique().tolist()
    if all(words.values()):
        scores = {label: float(bool(word and word["yes"])) for label, word in words.items()}
        numbers = column.map(scores).astype(float)
        if len(set(scores.values())) == 1 and numbers[required].isna().any():
            test = f"{'' if scores[answers[0]] else '~'}{series}.isin({given})"
            raise ValueError(
                f"{argument} must be numeric or boolean, but holds {answers} and otherwise no "
                f"answer. If the other rows are the opposite, write {code} = {test}."
            )
        if unanswered:
            cause = (
                f"{argument if name is None else repr(name)} holds {unanswered} beside yes and "
                "no. That was read as missing."
            )
            toolkit.announce([Finding("read_as_missing", "note", cause, columns=columns_of(name))])
        return numbers
    if len(answers) == 2 and pd.to_numeric(pd.Series(answers), errors="coerce").isna().all():
        raise ValueError(
            f"{argument} must be numeric or boolean, but holds {answers}. Say which is the event, "
            f"as in {code} = {series}.map({ {given[0]: 1, given[1]: 0} })."
        )
    return values
