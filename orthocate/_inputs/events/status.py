"""Reading how each row's follow-up ended: by censoring, or by an event of some cause."""

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orthocate._inputs.arguments import name_of, nearest
from orthocate._inputs.events.follow_up import names_censoring
from orthocate._inputs.outcome import columns_of, expression, only, read_outcome, recode
from orthocate._inputs.treatment import as_series, numbers_first, read_indicator, refuse_alike
from orthocate._types import Array
from superlearn import toolkit
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Finding

_BLANK = ""  # the status of a row that has none
_MOST_STATUSES = 20
_NOTABLE_SHARE = 0.05  # without censoring, a few events may simply be unknown
_CENSORED_LIKE = re.compile(
    r"censor|\blost\b|withdr|no event|event.free|^(\W*\d+\W+)?(still )?(alive|living|none|no)$"
)


@dataclass(frozen=True)
class EventCoding:
    """The `cause` that is asked about, if any, and the statuses that mean no event."""

    cause: Hashable = None
    censored: tuple[Hashable, ...] = (0,)

    @classmethod
    def of(cls, cause: Any, censored: Any) -> Self:
        """From the parameters of these names."""
        if pd.api.types.is_list_like(cause):
            raise ValueError(
                f"cause must be one status, not {cause!r}. To count several as one, give them one "
                "label in event."
            )
        if censored is None:
            censored = ()
        listed = censored if pd.api.types.is_list_like(censored) else [censored]
        coding = cls(None if cause is None else _plain(cause), tuple(map(_plain, listed)))
        if coding.cause in coding.censored:
            raise ValueError(
                f"cause={cause!r} is also the status of the censored. Name theirs in censored=."
            )
        return coding


@dataclass(frozen=True)
class Status:
    """The fields of `Rows` that say how follow-up ended. `name` is the user's column's."""

    event: Array
    name: Hashable = None
    causes: tuple[Any, ...] | None = None
    cause: Array | None = None

    def indicators(self) -> list[Array]:
        """What a covariate could give away: any event, and of several causes each one.

        A cause is set against all other rows, and against the censored alone, since a column such
        as "died" also marks those who died after another event.
        """
        found = [self.event]
        for code in range(len(self.causes)) if self.causes and len(self.causes) > 1 else ():
            own = np.where(np.isnan(self.event), np.nan, self.cause == code)
            found += [own, np.where(own == self.event, own, np.nan)]
        return found


def read_status(
    event: ArrayLike,
    time: Array | None,
    required: Array,
    coding: EventCoding,
    *,
    allow_missing: bool,
) -> Status:
    """Give each row's status. Its `event` is NaN where the user's is missing."""
    name = name_of(event)
    timed = required if time is None else ~np.isnan(time)
    if coding == EventCoding():
        _refuse_several(event, len(required))
        return Status(_read_flag(event, timed, required, allow_missing=allow_missing), name)
    position, statuses = _read_statuses(event, len(required))
    censored = np.array([status in coding.censored for status in statuses])[position]
    missing = np.array([status == _BLANK for status in statuses])[position] & ~censored
    causes = [status for status in statuses if status not in (*coding.censored, _BLANK)]
    _check_named(coding, statuses, causes, name)
    toolkit.announce(_check_nobody_censored(coding, statuses, missing[timed], name))
    if not allow_missing:
        cure = 'If that means no event, add "" to censored=. If not, use missing_outcome="adjust".'
        toolkit.refuse_rows(missing & required, "event", "missing", cure)
    events = np.where(missing | ~required, np.nan, ~censored)
    toolkit.announce(_check_causes(coding, statuses, position, name))
    if coding.cause is None:
        return Status(events, name)
    code = np.array([causes.index(status) if status in causes else np.nan for status in statuses])
    return Status(events, name, tuple(causes), code[position])


def _plain(status: Any) -> Hashable:
    """One spelling of a status, so that 1, 1.0, True and "1" are the same."""
    if isinstance(status, bytes):
        status = status.decode("utf-8", "replace")
    if pd.isna(status):
        return _BLANK
    try:
        number = float(status)
    except (TypeError, ValueError):
        return status.strip() if isinstance(status, str) else status
    return int(number) if number.is_integer() else number if np.isfinite(number) else _BLANK


def _read_statuses(event: Any, n_rows: int) -> tuple[Array, list[Any]]:
    """Each row's position among the distinct statuses, and those in order."""
    if isinstance(event, str) or np.shape(event) not in ((n_rows,), (n_rows, 1)):
        toolkit.read_numbers(event, "event", n_rows)  # raises the usual error of shape
    series = as_series(event.tolist() if np.ma.isMaskedArray(event) else event)
    series = toolkit.restore_column(series.rename(name_of(event)), "event")
    position, given = pd.factorize(series, use_na_sentinel=False)
    spelt = [_plain(status) for status in given]
    statuses = sorted(set(spelt), key=numbers_first)
    renumbered = {status: at for at, status in enumerate(statuses)}
    return np.array([renumbered[status] for status in spelt])[position], statuses


def _likely_censored(statuses: list[Any], name: Hashable) -> list[Any]:
    """A guess, which is only for messages."""
    if names_censoring(name) and 0 in statuses:  # CDISC numbers the reasons for censoring from 1
        return [status for status in statuses if status not in (0, _BLANK)]
    worded = [status for status in statuses if _CENSORED_LIKE.search(str(status).casefold())]
    return worded or [status for status in statuses if status in (0, _BLANK)][:1]


def _as_argument(statuses: list[Any]) -> str:
    return repr(statuses[0] if len(statuses) == 1 else statuses) if statuses else "..."


def _several_refusal(statuses: list[Any], censored: list[Any], name: Hashable) -> str:
    """Say how to ask about a column that has more than a censoring and one kind of event."""
    known = [status for status in statuses if status != _BLANK]
    causes = [status for status in known if status not in censored]
    opening = f"event must be 0/1 or boolean, but holds {known}."
    named = "" if censored == [0] else f"censored={_as_argument(censored)}"
    if len(causes) == 1:
        return f"{opening} If {causes[0]!r} is the event and the others are censored, pass {named}."
    code = expression("event", name)
    series = code if name is not None else f"pd.Series({code})"
    return (
        f"{opening} If those are competing events, name the one whose risk you want, as in "
        f"cause={causes[-1]!r}{named and ' with '}{named}. To count any event, write {code} = "
        f"~{series}.isin({censored or '[...]'}). Do not count the other events as censored: that "
        "overstates the risk, and can hide or invent an effect."
    )


def _refuse_several(event: ArrayLike, n_rows: int) -> None:
    """Refuse three or more statuses for a flag. Codes and spellings are left to its own reading."""
    if np.shape(event) not in ((n_rows,), (n_rows, 1)):
        return
    with toolkit.gather(DataWarning):
        position, statuses = _read_statuses(event, n_rows)
    codes = _codes_for_missing(statuses, position)
    answers = [status for status in statuses if status not in (_BLANK, *codes)]
    if not 2 < len(answers) <= _MOST_STATUSES:
        return
    with toolkit.gather(DataWarning), suppress(ValueError):  # "Yes", "yes" and "no" are a flag
        flag = read_outcome(event, "event", np.ones(n_rows, dtype=bool), allow_missing=True)
        if np.isin(flag[~np.isnan(flag)], (0, 1)).all():
            return
    name = name_of(event)
    raise ValueError(_several_refusal(statuses, _likely_censored(statuses, name), name))


def _read_flag(event: ArrayLike, timed: Array, required: Array, *, allow_missing: bool) -> Array:
    """Give 1 for an event and 0 for a censoring. `timed` marks the rows that have a time."""
    events = read_outcome(event, "event", required, allow_missing=allow_missing)
    name = name_of(event)
    toolkit.announce(_check_flag(events[timed], name))
    if codes := toolkit.check_codes(events[timed], "event", name, given=event):
        raise ValueError(f"event must be 0/1 or boolean. {codes[0].message}")
    if only(events[timed], 1, 2):
        raise ValueError(
            "event must be 0/1 or boolean, but holds [1.0, 2.0]. R's survival package codes the "
            f"event as 2, and surveys code yes as 1. {recode('event', name)} If they are competing "
            "events and nobody is censored, pass cause= with censored=None."
        )
    read_indicator(events, "event", len(events), required=timed & ~np.isnan(events))
    return np.where(np.isin(events, (0, 1)), events, np.nan)


def _check_flag(events: Array, name: Hashable) -> list[Finding]:
    """Find an event that is only ever 1 or missing, among the rows with a time."""
    missing = np.isnan(events)
    if missing.all() or missing.mean() < _NOTABLE_SHARE or not (events[~missing] == 1).all():
        return []
    code = expression("event", name)
    cause = (
        f"The event is 1 or missing, but never 0, and {missing.sum():,} rows have a time without "
        "it. They count as missing outcomes, not as censored."
    )
    cure = f"If missing means no event, write {code} = pd.notna({code})."
    return [Finding("missing_code", "undermines", cause, cure, columns_of(name))]


def _check_named(
    coding: EventCoding, statuses: list[Any], causes: list[Any], name: Hashable
) -> None:
    """Refuse a cause or a censoring that no row has, since every other status is an event."""
    if len(statuses) > _MOST_STATUSES:
        raise ValueError(
            f"event has {len(statuses):,} values, too many to be causes. Merge them into at most "
            f"{_MOST_STATUSES}: the cause that you ask about, and the others in a few groups."
        )
    refuse_alike("event", statuses)
    numbered = not any(isinstance(status, str) for status in causes)
    # Numbered events may simply have no censoring, which the default must allow for.
    absent = coding.censored and not set(coding.censored) & set(statuses)
    if absent and not (numbered and coding.censored == (0,)):
        guess = _as_argument(_likely_censored(statuses, name))
        raise ValueError(
            f"event holds {statuses}, and no row has censored={_as_argument([*coding.censored])}. "
            f"Name the status of those without an event, as in censored={guess}, or pass "
            "censored=None if everyone has an event."
        )
    if coding.cause is None and len(causes) > 1:
        raise ValueError(_several_refusal(statuses, [*coding.censored], name))
    if coding.cause is not None and coding.cause not in causes:
        raise ValueError(
            f"cause must be one of the events {causes}, not {coding.cause!r}."
            f"{'' if numbered else nearest(coding.cause, causes)}"
        )


def _check_nobody_censored(
    coding: EventCoding, statuses: list[Any], missing: Array, name: Hashable
) -> list[Finding]:
    """Find numbered statuses without the default's 0: another may be that of the censored."""
    if coding.censored != (0,) or 0 in statuses:
        return []
    known = [status for status in statuses if status != _BLANK]
    cause = f"The event is never 0, so nobody counts as censored, and each of {known} as an event."
    cure = "If one means no event, name it in censored=. If none does, pass censored=None."
    found = Finding("event_coding", "caution", cause, cure, columns_of(name))
    if missing.sum() < max(_NOTABLE_SHARE * len(missing), 1):
        return [found]
    cause += f" The {missing.sum():,} rows that have a time without it count as missing outcomes."
    cure = 'If missing means no event, pass censored="". If not, pass censored=None.'
    return [replace(found, severity="undermines", cause=cause, cure=cure)]


def _codes_for_missing(statuses: list[Any], position: Array) -> list[Any]:
    """The statuses that look like codes for missing, as 99 and "unknown" do."""
    numbers = np.array([np.nan if isinstance(status, str) else status for status in statuses])
    found = toolkit.check_codes(numbers[position], "event") if numbers.dtype.kind in "if" else []
    codes = cast(tuple[str, tuple[float, ...]], found[0].about)[1] if found else ()
    known = [status for status in statuses if status != _BLANK]
    return [status for status in known if status in codes or toolkit.means_no_answer(status)]


def _check_causes(
    coding: EventCoding, statuses: list[Any], position: Array, name: Hashable
) -> list[Finding]:
    """Find the events, other than the named cause, that look like no event at all."""
    others = [status for status in statuses if status not in (coding.cause, *coding.censored)]
    found, code = [], expression("event", name)
    if codes := [status for status in _codes_for_missing(statuses, position) if status in others]:
        cause = f"The event holds {codes}, which looks like missing, but counts as an event."
        series = code if name is not None else f"pd.Series({code})"
        cure = (
            f"If it is not known whether there was one, write {code} = {series}.replace({codes}, "
            "np.nan). If only its cause is unknown, the other causes' risks are too low by as much."
        )
        found.append(Finding("missing_code", "undermines", cause, cure, columns_of(name)))
    if worded := [status for status in others if _CENSORED_LIKE.search(str(status).casefold())]:
        cause = f"The event holds {worded}, which reads like censoring, but counts as an event."
        cure = f"If it is censoring, pass censored={[*coding.censored, *worded]}."
        found.append(Finding("event_coding", "undermines", cause, cure, columns_of(name)))
    return found
