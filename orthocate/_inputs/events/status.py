"""Reading how each row's follow-up ended: by censoring, or by an event of some cause."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.events import status_checks as checks
from orthocate._inputs.events.coding import BLANK, EventCoding, likely_censored, standard_spelling
from orthocate._inputs.outcome import only, read_outcome, recode
from orthocate._inputs.treatment import numbers_first, read_indicator
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Found, Source


@dataclass(frozen=True)
class Status:
    """How follow-up ended. `event`, `causes` and `cause` are as in `Rows`.

    `name` is the user's column's. Of its values, `as_events` were read as events and `as_censored`
    as none.
    """

    event: Array
    name: Hashable
    as_events: list[Any]
    as_censored: list[Any]
    causes: tuple[Any, ...] | None = None
    cause: Array | None = None

    def indicators(self) -> list[Array]:
        """What a covariate could give away: any event, and of several causes each one."""
        n_causes, unknown = len(self.causes or ()), np.isnan(self.event)
        by_cause = [np.where(unknown, np.nan, self.cause == code) for code in range(n_causes)]
        return [self.event, *by_cause] if n_causes > 1 else [self.event]


def read_status(
    event: pd.Series,
    time: Array | None,
    required: Array,
    coding: EventCoding,
    *,
    allow_missing: bool,
) -> Found[Status]:
    """Give each row's status. Its `event` is NaN where the user's is missing."""
    name, timed = event.name, required if time is None else ~np.isnan(time)
    restored, found = toolkit.restore_column(event, "event")
    position, statuses = _read_statuses(restored)
    checks.check_stated(coding, statuses, name)
    if coding == EventCoding():
        _refuse_several(event, statuses, position[timed])
        events, found = _read_flag(event, timed, required, allow_missing=allow_missing)
    else:
        causes = [status for status in statuses if status not in (*coding.censored, BLANK)]
        checks.check_named(coding, statuses, causes, name)
        found += checks.check_causes(coding, statuses, position, name)
        by_status = [0 if s in coding.censored else np.nan if s == BLANK else 1 for s in statuses]
        events = np.array(by_status, dtype=float)[position]
        if not allow_missing:
            cure = (
                f'If that means no event, add "" to censored=. {checks.OWN_LABEL} Only if nothing '
                'is known, use missing_outcome="adjust".'
            )
            toolkit.refuse_rows(np.isnan(events) & required, "event", "missing", cure)
        found += checks.check_blanks(coding, np.isnan(events[timed]), name)
    as_events, as_censored = (
        [statuses[at] for at in np.unique(position[events == flag])] for flag in (1, 0)
    )
    if coding.cause is None:
        return Status(events, name, as_events, as_censored), found
    code = np.array([causes.index(status) if status in causes else np.nan for status in statuses])
    return Status(events, name, as_events, as_censored, tuple(causes), code[position]), found


def _read_statuses(event: pd.Series) -> tuple[Array, list[Any]]:
    """Each row's position among the distinct statuses, and those in order."""
    position, given = pd.factorize(event, use_na_sentinel=False)
    spelt = [standard_spelling(status) for status in given]
    statuses = sorted(set(spelt), key=numbers_first)
    renumbered = {status: at for at, status in enumerate(statuses)}
    return np.array([renumbered[status] for status in spelt])[position], statuses


def _refuse_several(event: pd.Series, statuses: list[Any], position: Array) -> None:
    """Refuse three or more statuses at these positions. Codes are left to `_read_flag`."""
    codes = checks.codes_for_missing(statuses, position)
    answers = {statuses[at] for at in np.unique(position)} - {BLANK, *codes}
    if len(answers) > checks.MOST_STATUSES:
        raise ValueError(
            f"event must be 0/1 or boolean, but has {len(answers):,} values. If those are "
            f"competing events, merge them into at most {checks.MOST_STATUSES} and pass cause=."
        )
    if len(answers) <= 2:
        return
    with suppress(ValueError):  # "Yes", "yes" and "no" are a flag
        flag, _ = read_outcome(event, "event", np.ones(len(event), bool), allow_missing=True)
        if np.isin(flag[~np.isnan(flag)], (0, 1)).all():
            return
    raise ValueError(checks.several_refusal(statuses, likely_censored(statuses), event.name))


def _read_flag(
    event: pd.Series, timed: Array, required: Array, *, allow_missing: bool
) -> Found[Array]:
    """Give 1 for an event and 0 for a censoring. `timed` marks the rows that have a time."""
    events, notes = read_outcome(event, "event", required, allow_missing=allow_missing)
    name = event.name
    if codes := toolkit.check_codes(events[timed], "event", name, given=event):
        raise ValueError(f"event must be 0/1 or boolean. {codes[0].message}")
    if only(events[timed], 1, 2):
        raise ValueError(
            "event must be 0/1 or boolean, but holds [1.0, 2.0]. R's survival package codes the "
            f"event as 2, and surveys code yes as 1. {recode(Source('event', name))} If they are "
            "competing events and nobody is censored, pass cause= with censored=None."
        )
    read_indicator(events, "event", len(events), required=timed & ~np.isnan(events))
    found = notes + checks.check_flag(events[timed], name)
    return np.where(np.isin(events, (0, 1)), events, np.nan), found
