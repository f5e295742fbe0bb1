"""A study's frame, the names of its columns, and the question that they ask."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from orthocate._inputs.arguments import nearest
from orthocate._inputs.codebook import Codebook
from orthocate._inputs.events.delayed_entry import two_columns_refusal
from orthocate._types import Columns
from superlearn import toolkit

Roles = dict[str, Hashable]  # the name of the column that is the "outcome", and the like


@dataclass(frozen=True)
class StudyQuestion:
    """What a study asks, in the user's own names.

    `randomised` says that chance assigned the treatment. `subgroups` were named beforehand.
    """

    outcome: str
    treatment: str
    covariates: list[Hashable]
    event: str | None
    higher_is_better: bool | None
    randomised: bool
    subgroups: tuple[Hashable, ...] = ()
    codebook: Codebook = field(default_factory=Codebook)

    def time_axis(self, horizon: float) -> tuple[float, str]:
        """How many of the outcome's units make one of an axis up to the horizon, and its name."""
        count, unit = self.codebook.span(self.outcome, horizon)
        if unit == "year" and count > 1:
            return horizon / count, "years"
        return 1.0, self.codebook.time_unit(self.outcome)


def as_list(items: Any) -> list[Any]:
    """One item or several, as a list."""
    return list(items) if pd.api.types.is_list_like(items) else [items]


def read_frame(given: object) -> pd.DataFrame:
    """A plain frame with distinct column names."""
    if (frame := toolkit.plain_frame(given)) is None:
        raise ValueError(
            f"frame must be a data frame with named columns, not a {type(given).__name__}."
        )
    if frame.columns.has_duplicates:
        repeated = list(frame.columns[frame.columns.duplicated()].unique())
        raise ValueError(f"frame has more than one column named {repeated}. Rename or drop them.")
    if not len(frame):
        raise ValueError("frame has no rows. Check the file, and any filter or merge.")
    return frame


def read_names(
    frame: pd.DataFrame, roles: Roles, **lists: Columns | None
) -> list[list[Hashable] | None]:
    """Check every name, and give each of the `lists` of columns with each name once."""
    times = as_list(roles["outcome"])
    if "event" in roles and len(times) == 2 and all(_is_name(x) and x in frame for x in times):
        raise ValueError(two_columns_refusal("outcome"))
    named = list(roles.items())
    for argument, names in lists.items():
        named += [(argument, name) for name in ([] if names is None else as_list(names))]
    if all(_is_name(name) and name not in frame.columns for _, name in named[:2]):
        raise ValueError(
            f"frame has no column {roles['outcome']!r} or {roles['treatment']!r}. Its first ones "
            f"are {list(frame.columns[:5])}. If the file has others, read it with sep= or header=."
            f"{nearest(roles['outcome'], frame.columns)}"
        )
    with toolkit.all_at_once() as intake:
        for argument, name in named:
            intake.attempt(_check_name, frame, argument, name, roles)
    if roles["outcome"] == roles["treatment"]:
        raise ValueError(f"{roles['outcome']!r} cannot be both the outcome and the treatment.")
    if lists["covariates"] is None:
        raise TypeError(
            "run_study needs covariates=, since the data cannot show what was measured before "
            "treatment. Name those columns, as in covariates=['age', 'sex'], and none that the "
            "treatment may have changed. covariates=[] gives the unadjusted analysis."
        )
    return [_each_once(names) for names in lists.values()]


def _each_once(names: Columns | None) -> list[Hashable] | None:
    return None if names is None else list(dict.fromkeys(as_list(names)))


def _is_name(name: object) -> bool:
    return isinstance(name, tuple) or not pd.api.types.is_list_like(name)


def _check_name(frame: pd.DataFrame, argument: str, name: Hashable, roles: Roles) -> None:
    """Refuse what is not the name of a column, and adjusting for what may not be adjusted for."""
    if isinstance(name, list) and name and all(_is_name(x) and x in frame for x in name):
        raise ValueError(f"{argument} takes the name of one column, not a list of {len(name)}.")
    if not _is_name(name):
        raise ValueError(f"{argument} must be the name of a column of frame, not its values.")
    if name not in frame.columns:
        raise ValueError(
            f"frame has no column {name!r} for {argument}.{nearest(name, frame.columns)}"
        )
    for role in () if argument in roles else ("outcome", "treatment", "event"):
        if _is_name(roles.get(role)) and roles.get(role) == name:
            raise ValueError(f"{name!r} is the {role}, so it cannot be among the {argument}.")
