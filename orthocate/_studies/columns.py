"""From a frame and column names to the question asked and the arguments of `fit`."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from orthocate._inputs.arguments import nearest
from orthocate._inputs.treatment import likely_control

_YES, _NO = {"yes", "y", "true"}, {"no", "n", "false"}
_IDENTIFIER = re.compile(r"(id|id_?(num|no)|index|seqn|^unnamed: \d+|^rownames)$", re.IGNORECASE)
_ENOUGH_ROWS = 20


@dataclass(frozen=True)
class StudyQuestion:
    """In the user's own names. `left_out` is None if the user chose the covariates."""

    outcome: str
    treatment: str
    covariates: list[Any]
    left_out: dict[Any, str] | None
    event: str | None
    higher_is_better: bool | None
    randomised: bool


def read_frame(frame: Any) -> pd.DataFrame:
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


def check_name(frame: pd.DataFrame, argument: str, name: Any) -> None:
    if pd.api.types.is_list_like(name) and not isinstance(name, tuple):
        raise ValueError(f"{argument} must be the name of a column of frame, not its values.")
    if name not in frame.columns:
        raise ValueError(
            f"frame has no column {name!r} for {argument}.{nearest(name, frame.columns)}"
        )


def read_names(frame: pd.DataFrame, argument: str, names: Any, roles: dict[str, Any]) -> list[Any]:
    listed = list(names) if pd.api.types.is_list_like(names) else [names]
    for name in listed:
        check_name(frame, argument, name)
        for role in ("outcome", "treatment", "event"):
            if roles.get(role) == name:
                raise ValueError(f"{name!r} is the {role}, so it cannot be among the {argument}.")
    return list(dict.fromkeys(listed))


def choose_covariates(frame: pd.DataFrame, used: list[Any]) -> tuple[list[Any], dict[Any, str]]:
    """Every other column that could say something, and why the rest could not."""
    kept, left_out = [], {}
    for name in (name for name in frame.columns if name not in used):
        column = frame[name]
        if column.nunique(dropna=False) < 2:
            left_out[name] = "constant" if column.notna().any() else "empty"
        elif _identifies(name, column):
            left_out[name] = "an identifier"
        else:
            kept.append(name)
    return kept, left_out


def _identifies(name: Any, column: pd.Series) -> bool:
    if len(column) <= _ENOUGH_ROWS or not column.is_unique:
        return False
    named = bool(_IDENTIFIER.search(str(name)))
    if not pd.api.types.is_numeric_dtype(column):
        return named and not column.astype(str).str.fullmatch(r"-?\d+[.,]\d+").any()
    whole = bool((column == column.round()).all())
    return whole and (named or bool((column.diff().iloc[1:] == 1).all()))


def read_flag(column: pd.Series) -> pd.Series:
    """Yes and no as 1 and 0; numbers as they are."""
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


def check_control(treatment: pd.Series, control: Any) -> None:
    labels = sorted(treatment.dropna().drop_duplicates().tolist(), key=str)
    if control is None and len(labels) <= 20 and not all(label in (0, 1) for label in labels):
        raise ValueError(
            f"{treatment.name!r} holds {labels}. Name the arm that the others are compared with, "
            f"as in control={likely_control(labels)!r}."
        )
