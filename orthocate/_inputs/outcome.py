"""Reading the outcome."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding, Found, Source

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
) -> Found[Array]:
    """Give the numbers, with NaN outside the `required` rows. Infinite ones are always refused."""
    values, notes = _read_yes_and_no(values, name, required)
    numbers, further = toolkit.read_numbers(values, name, len(required), np.zeros_like(required))
    missing = np.isnan(numbers) & required
    if missing.any():
        infinite = toolkit.restore_column(values, name)[0].isin([np.inf, -np.inf]).to_numpy()
        cure = "Correct the infinite ones."
        toolkit.refuse_rows(infinite & required, name, "missing or infinite", cure)
    if not allow_missing:
        toolkit.refuse_rows(missing, name, "missing", _TIME_FOR_ALL if is_time else _ADJUST)
    return np.where(required, numbers, np.nan), notes + further


def yes_or_no(text: str) -> bool | None:
    """What a level such as "Yes", "2. No" or "1" says; None if it is neither."""
    if text in ("0", "1"):
        return text == "1"
    match = _YES_OR_NO.fullmatch(text.strip().casefold())
    return None if match is None else match["yes"] is not None


def check_values(outcomes: Array, codes: list[Finding], name: Hashable) -> list[Finding]:
    """Find wild outcomes, beside the `codes` for missing. Refuse a yes or no as 1 and 2."""
    found = [] if codes else toolkit.check_outcome(outcomes)
    if codes:
        outcomes = outcomes[~np.isin(outcomes, codes[0].figures["codes"])]
    source, low, high = Source("y", name), outcomes.min(), outcomes.max()
    if {low, high} <= set(range(1, 10)) and low < high and only(outcomes, low, high):
        raise ValueError(
            f"{source.subject} has the values {low:g} and {high:g}, and either may be the event: "
            f"surveys code yes as 1, and R codes it as 2. {recode(source, int(low), int(high))}"
        )
    if only(outcomes, -1, 0, 1):
        cause = (
            source.template + " has the values -1, 0 and 1, of which -1 may be a code for missing."
        )
        code = source.code
        cure = (
            f"If it is one, write {code} = np.where({code} == -1, np.nan, {code}). If they are a "
            f"scale, write {code} = {code} + 1, which changes no difference."
        )
        found.append(Finding("missing_code", "undermines", cause, cure, source.columns))
    return found


def only(values: Array, *numbers: int) -> bool:
    """Whether the values that are not missing are these numbers, and all of them."""
    equal = np.array([values == number for number in numbers])
    return bool(equal.any(axis=1).all() and (equal.any(axis=0) | np.isnan(values)).all())


def recode(source: Source, low: int = 1, high: int = 2) -> str:
    """Say how two codes become 0 and 1, under both readings. What is missing stays so."""
    if_high, if_low = (source.recode(f"map({ {low: 1 - x, high: x} })") for x in (1, 0))
    return f"If {high} is the event, write {if_high}; if {low} is, {if_low}."


def _read_yes_and_no(values: pd.Series, argument: str, required: Array) -> Found[pd.Series]:
    """Give yes and no as 1 and 0, and anything else as it is. Two other words are refused."""
    if values.dtype.kind != "O":
        return values, []
    column, notes = toolkit.restore_column(values.astype(object), argument)
    labels = column[required].dropna().unique().tolist()
    unanswered = [label for label in labels if toolkit.means_no_answer(label)]
    answers = [label for label in labels if label not in unanswered]
    if not any(isinstance(label, str) for label in answers):
        return values, []
    words = {label: _YES_OR_NO.fullmatch(str(label).strip().casefold()) for label in answers}
    source = Source(argument, values.name)
    code, series = source.code, source.series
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
            what = "holds {labels} beside yes and no. That was read as missing."
            notes.append(source.note("read_as_missing", what, labels=unanswered))
        return numbers, notes
    if len(answers) == 2 and pd.to_numeric(pd.Series(answers), errors="coerce").isna().all():
        raise ValueError(
            f"{argument} must be numeric or boolean, but holds {answers}. Say which is the event, "
            f"as in {code} = {series}.map({ {given[0]: 1, given[1]: 0} })."
        )
    return values, []
