"""What the statuses in `event` mean: the user's word, and what their names suggest."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Self

import numpy as np
import pandas as pd

BLANK = ""  # the status of a row that has none
# The one use of a column's name: data sets code flags of these names both ways round.
_CENSORING_OR_SURVIVAL = re.compile(r"(?<!li)cens(?!us)|cnsr|alive|living|surv(?!e)|free$")
# Value labels often repeat their number, as "0. Alive" does.
_NUMBER = r"(?:\W*\d+\W+)?"
_NO = re.compile(rf"0|{_NUMBER}(?:no|n|false)")
_CENSORED = re.compile(
    rf"{_NUMBER}(?:(?:right\W|admin\w* )?censor.*|lost(?: to follow.*)?|no event|event.free|none"
    r"|(?:still )?(?:alive|living))"
)


class Default(IntEnum):
    """The default of `censored`: 0, unless the event's name or its statuses put that in doubt."""

    ZERO = 0

    def __repr__(self) -> str:
        return "0"


@dataclass(frozen=True)
class EventCoding:
    """The `cause` that is asked about, if any, and the statuses that mean no event.

    `stated` says that the user named those statuses.
    """

    cause: Hashable = None
    censored: tuple[Hashable, ...] = (0,)
    stated: bool = field(default=True, compare=False)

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
        coding = cls(
            None if cause is None else standard_spelling(cause),
            tuple(map(standard_spelling, listed)),
            stated=censored is not Default.ZERO,
        )
        if coding.cause in coding.censored:
            raise ValueError(
                f"cause={cause!r} is also the status of the censored. Name theirs in censored=."
            )
        return coding


def standard_spelling(status: Any) -> Hashable:
    """One spelling of a status, so that 1, 1.0, True and "1" are the same."""
    if isinstance(status, bytes):
        status = status.decode()
    if pd.isna(status):
        return BLANK
    try:
        number = float(status)
    except (TypeError, ValueError):
        return status.strip() if isinstance(status, str) else status
    return int(number) if number.is_integer() else number if np.isfinite(number) else BLANK


def names_censoring(name: Hashable) -> bool:
    """Whether a column of this name may be 1 for those without the event, as CDISC's CNSR is."""
    return bool(_CENSORING_OR_SURVIVAL.search(str(name).casefold()))


def means_no(status: Hashable) -> bool:
    """Whether it is the answer no, as 0, "No" and "2. No" are."""
    return bool(_NO.fullmatch(str(status).casefold()))


def means_censored(status: Hashable) -> bool:
    """Whether it says that there was no event, as "alive" and "lost to follow-up" do."""
    return bool(_CENSORED.fullmatch(str(status).casefold()))


def likely_censored(statuses: list[Any]) -> list[Any]:
    """Guess the statuses of the censored. Use it only in messages."""
    worded = [status for status in statuses if means_censored(status) or means_no(status)]
    return worded or [status for status in statuses if status == BLANK]


def as_argument(statuses: list[Any]) -> str:
    """How a message spells these statuses after censored=."""
    return repr(statuses[0] if len(statuses) == 1 else statuses) if statuses else "..."
