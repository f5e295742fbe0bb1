"""Statuses that do not fit what the user said of them: the refusals, and the doubts."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from orthocate._inputs.arguments import nearest
from orthocate._inputs.events.coding import (
    BLANK,
    EventCoding,
    as_argument,
    likely_censored,
    means_censored,
    means_no,
    names_censoring,
)
from orthocate._inputs.treatment import refuse_alike
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding, Source

MOST_STATUSES = 20
OWN_LABEL = 'If there was an event of unknown cause, give it a status of its own, such as "other".'
_NOTABLE_SHARE = 0.05  # a few events may simply be unknown


def several_refusal(statuses: list[Any], censored: list[Any], name: Hashable) -> str:
    """Say how to ask about a column that has more than a censoring and one kind of event."""
    known = [status for status in statuses if status != BLANK]
    if set(known) <= set(censored):  # the guess failed
        censored = []
    causes = [status for status in known if status not in censored]
    opening = f"event must be 0/1 or boolean, but holds {known}."
    named = "" if censored == [0] else f"censored={as_argument(censored)}"
    if len(causes) == 1:
        return f"{opening} If {causes[0]!r} is the event and the others are censored, pass {named}."
    source = Source("event", name)
    code, series = source.code, source.series
    any_event = f"~{series}.isin({censored or '[...]'})"
    if BLANK in statuses and BLANK not in censored:
        any_event = f"({any_event}).where({series}.notna())"
    return (
        f"{opening} If those are competing events, name the one whose risk you want, as in "
        f"cause={causes[-1]!r}{named and ' with '}{named}. To count any event, write {code} = "
        f"{any_event}. Do not count the other events as censored: that overstates the risk, and "
        "can hide or invent an effect. If several statuses mean no event, list them in censored=."
    )


def check_flag(events: Array, name: Hashable) -> list[Finding]:
    """Find an event that is only ever 1 or missing, among the rows with a time."""
    missing = np.isnan(events)
    if missing.all() or missing.mean() < _NOTABLE_SHARE or not (events[~missing] == 1).all():
        return []
    source, figures = Source("event", name), {"rows": missing.sum()}
    cause = (
        "The event is 1 or missing, but never 0, and {rows:,} rows have a time without it. They "
        "count as missing outcomes, not as censored."
    )
    cure = f"If missing means no event, write {source.code} = pd.notna({source.code})."
    return [Finding("missing_code", "undermines", cause, cure, source.columns, figures=figures)]


def check_stated(coding: EventCoding, statuses: list[Any], name: Hashable) -> None:
    """Refuse an event that is named for censoring or survival, unless `censored` was given."""
    known = [status for status in statuses if status != BLANK]
    noes = [status for status in known if means_no(status)]
    if coding.stated or not names_censoring(name) or not noes or len(known) > MOST_STATUSES:
        return
    others = as_argument([status for status in known if status not in noes] or [1])
    raise ValueError(
        f"The event {name!r} is named for censoring or survival, and such columns are coded both "
        f"ways round. If {others} means that there was no event, pass censored={others}. If "
        f"{noes[0]!r} does, pass censored={as_argument(noes)}."
    )


def check_named(
    coding: EventCoding, statuses: list[Any], causes: list[Any], name: Hashable
) -> None:
    """Refuse a cause or a censoring that no row has, since every other status is an event."""
    if len(statuses) > MOST_STATUSES:
        raise ValueError(
            f"event has {len(statuses):,} values, too many to be causes. Merge them into at most "
            f"{MOST_STATUSES}: the cause that you ask about, and the others in a few groups."
        )
    refuse_alike("event", statuses)
    numbered = not any(isinstance(status, str) for status in causes)
    absent = coding.censored and not set(coding.censored) & set(statuses)
    if absent and not (numbered and coding.stated and coding.censored == (0,)):
        guess = as_argument(likely_censored(statuses))
        raise ValueError(
            f"event holds {statuses}, and no row has censored={as_argument([*coding.censored])}. "
            f"Name the status of those without an event, as in censored={guess}, or pass "
            "censored=None if everyone has an event."
        )
    if coding.cause is None and len(causes) > 1:
        raise ValueError(several_refusal(statuses, [*coding.censored], name))
    if coding.cause is not None and coding.cause not in causes:
        raise ValueError(
            f"cause must be one of the events {causes}, not {coding.cause!r}."
            f"{'' if numbered else nearest(coding.cause, causes)}"
        )


def check_blanks(coding: EventCoding, missing: Array, name: Hashable) -> list[Finding]:
    """Find the statuses that are `missing` beside a time, where there are several causes."""
    if coding.cause is None or not missing.any():
        return []
    cause = (
        "The event is missing in {missing:,} of {rows:,} rows with a time. They count as missing "
        "at random, which is wrong if they are censored, or if only their cause is unknown."
    )
    censored = as_argument([*coding.censored, BLANK])
    cure = f"If missing means no event, pass censored={censored}. {OWN_LABEL}"
    columns = Source("event", name).columns
    figures = {"missing": missing.sum(), "rows": len(missing)}
    found = Finding("event_coding", "undermines", cause, cure, columns, figures=figures)
    return [found if missing.mean() >= _NOTABLE_SHARE else replace(found, severity="caution")]


def codes_for_missing(statuses: list[Any], position: Array) -> list[Any]:
    """The statuses that look like codes for missing, as 99 and "unknown" do."""
    numbers = np.array([np.nan if isinstance(status, str) else status for status in statuses])
    found = toolkit.check_codes(numbers[position], "event") if numbers.dtype.kind in "if" else []
    codes = found[0].figures["codes"] if found else ()
    known = [status for status in statuses if status != BLANK]
    return [status for status in known if status in codes or toolkit.means_no_answer(status)]


def check_causes(
    coding: EventCoding, statuses: list[Any], position: Array, name: Hashable
) -> list[Finding]:
    """Find the events, other than the named cause, that look like no event at all."""
    others = [status for status in statuses if status not in (coding.cause, *coding.censored)]
    found, source = [], Source("event", name)
    if codes := [status for status in codes_for_missing(statuses, position) if status in others]:
        cause = "The event holds {codes}, which looks like missing, but counts as an event."
        cure = (
            "If it is not known whether there was one, write "
            f"{source.recode(f'replace({codes}, np.nan)')}. If only its cause is unknown, keep it: "
            "the other causes' risks then leave those events out."
        )
        worded = all(isinstance(status, str) for status in codes)
        own = Finding("missing_code", "caution" if worded else "undermines", cause, cure)
        found.append(replace(own, columns=source.columns, figures={"codes": codes}))
    sure = [status for status in others if means_censored(status)]
    # A withdrawal from a trial is censoring, but one from a waiting list is an event.
    if doubtful := sure or [status for status in others if "withdr" in str(status).casefold()]:
        cause = "The event has a status that may mean censoring, but counts as an event."
        cure = "If the event could still follow it, add it to censored=."
        detail = f"To censor {doubtful}, pass censored={[*coding.censored, *doubtful]}."
        own = Finding("event_coding", "caution", cause, cure, source.columns, detail=detail)
        found.append(replace(own, severity="undermines") if sure else own)
    return found
