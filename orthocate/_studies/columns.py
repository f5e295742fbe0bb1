"""From a frame and column names to the question asked and the arguments of `fit`."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from orthocate._inputs.arguments import nearest
from orthocate._inputs.treatment import likely_control
from orthocate._types import Columns

Roles = dict[str, Hashable]  # the name of the column that is the "outcome", and the like

_YES = {"yes", "y", "true"}
_NO = {"no", "n", "false"}
_IDENTIFIER = re.compile(r"(id|id_?(num|no)|index|seqn|^unnamed: \d+|^rownames)$", re.IGNORECASE)
# In so few rows, a real measurement can be different in every row by chance.
_TOO_FEW_ROWS_TO_TELL = 20
# A treatment with more values is refused later, as a dose.
_MOST_ARMS = 20


@dataclass(frozen=True)
class StudyQuestion:
    """What a study asks, in the user's own names.

    `left_out` says why each unused column is no covariate; it is None if the user chose them.
    `randomised` says that the chances of treatment were given.
    """

    outcome: str
    treatment: str
    covariates: list[Hashable]
    left_out: dict[Hashable, str] | None
    event: str | None
    higher_is_better: bool | None
    randomised: bool


def as_list(items: Any) -> list[Any]:
    """One item or several, as a list."""
    return list(items) if pd.api.types.is_list_like(items) else [items]


def read_frame(frame: object) -> pd.DataFrame:
    """A pandas frame with distinct column names, from that, a dict or a polars frame."""
    if isinstance(frame, dict):
        frame = pd.DataFrame(frame)
    elif not isinstance(frame, pd.DataFrame) and hasattr(frame, "to_dict"):
        frame = pd.DataFrame(frame.to_dict(as_series=False))  # polars, which may lack pyarrow
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"frame must be a data frame with named columns, not a {type(frame).__name__}."
        )
    if frame.columns.has_duplicates:
        repeated = list(frame.columns[frame.columns.duplicated()].unique())
        raise ValueError(f"frame has more than one column named {repeated}. Rename or drop them.")
    return frame


def read_covariates(
    frame: pd.DataFrame, roles: Roles, covariates: Columns | None, modifiers: Columns | None
) -> tuple[list[Hashable], list[Hashable] | None, dict[Hashable, str] | None]:
    """Check every name. Give the covariates, any named modifiers, and the question's `left_out`."""
    for role, name in roles.items():
        _check_name(frame, role, name)
    if roles["outcome"] == roles["treatment"]:
        raise ValueError(f"{roles['outcome']!r} cannot be both the outcome and the treatment.")
    named = None if modifiers is None else _read_names(frame, "modifiers", modifiers, roles)
    if covariates is None:
        chosen, left_out = _choose_covariates(frame, list(roles.values()))
    else:
        chosen, left_out = _read_names(frame, "covariates", covariates, roles), None
    chosen += [name for name in named or () if name not in chosen]
    if not chosen:
        raise ValueError("There is no covariate to adjust for. Name at least one in covariates=.")
    return chosen, named, left_out


def read_data(frame: pd.DataFrame, roles: Roles, covariates: list[Hashable]) -> dict[str, Any]:
    """The columns as the arguments of a learner's `fit`."""
    data = {role: frame[name] for role, name in roles.items()}
    data |= {"X": frame[covariates], "y": _read_yes_and_no(data.pop("outcome"))}
    if "event" in data:
        data["event"] = _read_yes_and_no(data["event"])
    return data


def _check_name(frame: pd.DataFrame, argument: str, name: Hashable) -> None:
    """Refuse what is not the name of a column."""
    if pd.api.types.is_list_like(name) and not isinstance(name, tuple):
        raise ValueError(f"{argument} must be the name of a column of frame, not its values.")
    if name not in frame.columns:
        raise ValueError(
            f"frame has no column {name!r} for {argument}.{nearest(name, frame.columns)}"
        )


def _read_names(frame: pd.DataFrame, argument: str, names: Columns, roles: Roles) -> list[Hashable]:
    """The names of columns that may be adjusted for, each once."""
    listed = as_list(names)
    for name in listed:
        _check_name(frame, argument, name)
        for role in ("outcome", "treatment", "event"):
            if roles.get(role) == name:
                raise ValueError(f"{name!r} is the {role}, so it cannot be among the {argument}.")
    return list(dict.fromkeys(listed))


def _choose_covariates(
    frame: pd.DataFrame, used: list[Hashable]
) -> tuple[list[Hashable], dict[Hashable, str]]:
    """The unused columns that can serve as covariates, and why each of the others cannot."""
    kept, left_out = [], {}
    for name, column in frame.items():
        if name in used:
            continue
        if column.nunique(dropna=False) < 2:
            left_out[name] = "constant" if column.notna().any() else "empty"
        elif _is_identifier(column):
            left_out[name] = "an identifier"
        else:
            kept.append(name)
    return kept, left_out


def _is_identifier(column: pd.Series) -> bool:
    """Whether it differs in every row, has no decimals, and counts up or is named like an id."""
    if len(column) <= _TOO_FEW_ROWS_TO_TELL or not column.is_unique:
        return False
    named = bool(_IDENTIFIER.search(str(column.name)))
    if not pd.api.types.is_numeric_dtype(column):
        return named and not column.astype(str).str.fullmatch(r"-?\d+[.,]\d+").any()
    whole = bool((column == column.round()).all())
    return whole and (named or bool((column.diff().iloc[1:] == 1).all()))


def _read_yes_and_no(column: pd.Series) -> pd.Series:
    """Yes and no as 1 and 0, and numbers as they are. Two other words are refused."""
    name, labels = column.name, column.dropna().unique().tolist()
    if not any(isinstance(label, str) for label in labels):
        return column
    words = {label: str(label).strip().casefold() for label in labels}
    if set(words.values()) <= _YES | _NO:
        coded = column.astype(object).map({x: float(word in _YES) for x, word in words.items()})
        return coded.astype(float)
    if len(labels) == 2 and pd.to_numeric(pd.Series(labels), errors="coerce").isna().all():
        raise ValueError(
            f"{name!r} holds {labels}. Say which is the event, as in frame[{name!r}] = "
            f"frame[{name!r}].map({ {labels[0]: 1, labels[1]: 0} })."
        )
    return column


def check_control(treatment: pd.Series, control: Hashable) -> None:
    """Refuse to guess the control of a treatment that is not 0/1."""
    labels = sorted(treatment.dropna().drop_duplicates().tolist(), key=str)
    if control is None and len(labels) <= _MOST_ARMS and not set(labels) <= {0, 1}:
        raise ValueError(
            f"{treatment.name!r} holds {labels}. Name the arm that the others are compared with, "
            f"as in control={likely_control(labels)!r}."
        )
