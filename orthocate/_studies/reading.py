"""From a study's frame to its rows, which are read once."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.pooling import FEWEST_ROWS
from orthocate._inputs.reading import read_rows
from orthocate._inputs.rows import Rows
from orthocate._inputs.treatment import blanks, is_by_design, restore_treatment
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.request import Request
from orthocate._studies.subgroups import check_subgroups
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding, Found, Table

_NOT_A_TRIAL = Finding(
    "fitted_propensity",
    "note",
    "The chances of treatment were given row by row, so the study is not taken as randomised "
    "unless you pass randomised=True.",
    "If you fitted them, leave them out: they are then estimated out of fold.",
)


@dataclass(frozen=True)
class StudyData:
    """A study's frame as it was read.

    The `rows` are those that are `kept`, with the arms' labels. `dropped` counts the others by the
    reason. The `findings` are of the frame, beside the rows' own.
    """

    rows: Rows
    question: StudyQuestion
    kept: Array
    dropped: dict[str, int]
    findings: list[Finding]

    def on_kept_rows(self, value: Any) -> Any:
        """An argument that may have a value for each row of the frame, without the dropped rows."""
        return _take(value, self.kept)


def read_study(request: Request) -> StudyData:
    """Choose the rows that have an arm, and read them."""
    frame, question, given = request.frame, request.question, request.given
    treatment, found = restore_treatment(frame[given["treatment"]], given["control"])
    (empty, blank), of_dropping = _rows_without_an_arm(frame, treatment, given["control"])
    kept = ~(empty | blank)
    if not kept.all():
        frame, treatment = frame[kept], treatment[kept].infer_objects()
    check_subgroups(frame, question.subgroups)
    columns = {"propensity": _take(given["propensity"], kept)}
    columns |= {role: frame[name] for role, name in request.roles.items()}
    columns["treatment"] = treatment
    used = [*question.covariates, *request.roles.values()]
    rows = read_rows(
        frame[question.covariates] if question.covariates else _no_covariates(frame),
        columns.pop("outcome"),
        **columns,
        missing_outcome=request.parameters.get("missing_outcome", "adjust"),
        control=given["control"],
        ask_control=True,
        others=frame.loc[:, [name not in used for name in frame.columns]],
        coding=request.coding,
        horizon=given["horizon"],
    )
    _refuse_tiny_arms(rows)
    found += of_dropping
    if given["randomised"] is None and given["propensity"] is not None:
        question = replace(question, randomised=is_by_design(given["propensity"], rows.n_arms))
        found += [] if question.randomised else [_NOT_A_TRIAL]
    dropped = {"held nothing": int(empty.sum()), "had a blank treatment": int(blank.sum())}
    return StudyData(replace(rows, randomised=question.randomised), question, kept, dropped, found)


def _rows_without_an_arm(
    frame: pd.DataFrame, treatment: pd.Series, control: Hashable
) -> Found[tuple[Array, Array]]:
    """Mark the empty rows, which spreadsheets leave, and the others whose arm is missing."""
    missing, name = treatment.isna().to_numpy(), treatment.name
    if missing.all():
        raise ValueError(f"The treatment {name!r} is missing or blank in every row.")
    empty, cells = missing.copy(), frame[missing].astype(object)
    empty[missing] = (cells.isna() | cells.isin(["", b""])).all(axis=1)
    blank = missing & ~empty
    found, figures = [], {"rows": len(frame), "empty": empty.sum(), "blank": blank.sum()}
    if empty.any():
        cause = "Of the frame's {rows:,} rows, {empty:,} held nothing, and were left out."
        found.append(Finding("dropped_rows", "note", cause, figures=figures))
    if blank.any():
        cause = (
            "The treatment {columns[0]!r} is missing or blank in {blank:,} of {rows:,} rows. Those "
            "were left out, so the results are for people whose treatment is recorded."
        )
        cure = (
            f"Recover them if you can. If blank means untreated, write frame[{name!r}] = "
            f"frame[{name!r}].replace({blanks(frame[name]) or 'np.nan'}, "
            f"{0 if control is None else control!r})."
        )
        found.append(Finding("dropped_rows", "caution", cause, cure, (name,), figures=figures))
    return (empty, blank), found


def _no_covariates(frame: pd.DataFrame) -> Table:
    """A table of the frame's rows without any column, which a user's own X may not be."""
    return toolkit.read_table(pd.DataFrame({"none": 0.0}, frame.index)).select([])


def _refuse_tiny_arms(rows: Rows) -> None:
    sizes = [np.count_nonzero(rows.weight[rows.in_arm(arm)]) for arm in range(rows.n_arms)]
    if (least := min(sizes)) < FEWEST_ROWS:
        raise ValueError(
            f"The arm {rows.arm_labels[sizes.index(least)]!r} has only {least} outcome(s). A study "
            f"needs {FEWEST_ROWS} in each, since fewer support no interval and its report would "
            "show those people's own outcomes. Merge that arm with another, or leave it out."
        )


def _take(value: Any, kept: Array) -> Any:
    """The `kept` rows of values, of each arm's values, or of (train, test) splits."""
    if kept.all():
        return value
    if isinstance(value, Mapping):
        return {label: _take(own, kept) for label, own in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], tuple):
        position = np.cumsum(kept) - 1
        return [tuple(position[rows][kept[rows]] for rows in split) for split in value]
    if np.shape(value)[:1] != kept.shape:
        return value
    if isinstance(value, pd.Series | pd.DataFrame):
        return value[kept]
    if (frame := toolkit.plain_frame(value)) is not None:
        return {label: column.to_numpy()[kept] for label, column in frame.items()}
    return np.asarray(value)[kept]
