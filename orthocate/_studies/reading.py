"""From a study's frame to the arguments of a learner's `fit`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.events.coding import EventCoding
from orthocate._inputs.pooling import FEWEST_ROWS
from orthocate._inputs.reading import check_together, read_observations
from orthocate._inputs.treatment import blanks, check_control, read_treatment, restore_treatment
from orthocate._studies.columns import Roles, read_names
from orthocate._studies.subgroups import check_subgroups
from orthocate._types import Array, Columns
from superlearn import toolkit
from superlearn.toolkit import Finding, Table


@dataclass(frozen=True)
class StudyData:
    """A study's frame as it was read.

    `arguments` are those of `fit`, for the rows that are `kept`, and `labels` are the arms', with
    the control first. `dropped` counts the other rows, by the reason.
    """

    arguments: dict[str, Any]
    labels: tuple[Hashable, ...]
    covariates: list[Hashable]
    modifiers: list[Hashable] | None
    kept: Array
    subgroups: list[Hashable]
    dropped: dict[str, int]

    def on_kept_rows(self, value: Any) -> Any:
        """An argument that may have a value for each row of the frame, without the dropped rows."""
        return value if self.kept.all() else _take(value, self.kept)


def read_study(
    frame: pd.DataFrame,
    roles: Roles,
    covariates: Columns | None,
    modifiers: Columns | None,
    control: Hashable,
    missing_outcome: str,
    coding: EventCoding,
    subgroups: Columns | None = None,
) -> StudyData:
    """Check the names and the arms, and choose the rows."""
    chosen, named_modifiers, named_subgroups = read_names(
        frame, roles, covariates=covariates, modifiers=modifiers, subgroups=subgroups
    )
    # An effect within a group is unbiased only if the models know the group.
    lists = chosen, named_modifiers, named_subgroups
    chosen = list(dict.fromkeys(name for names in lists for name in names or ()))
    treatment = restore_treatment(frame[roles["treatment"]], control)
    empty, blank = _rows_without_an_arm(frame, treatment, control)
    kept = ~(empty | blank)
    if not kept.all():
        frame, treatment = frame[kept], treatment[kept].infer_objects()
    check_subgroups(frame, named_subgroups or ())
    given = {"y" if role == "outcome" else role: frame[name] for role, name in roles.items()}
    given |= {"X": frame[chosen] if chosen else _no_covariates(frame), "treatment": treatment}
    used = [*chosen, *roles.values()]
    given["others"] = frame.loc[:, [name not in used for name in frame.columns]]
    labels = _read_labels(given, control, missing_outcome, coding)
    dropped = {"held nothing": int(empty.sum()), "had a blank treatment": int(blank.sum())}
    return StudyData(
        arguments=given,
        labels=labels,
        covariates=chosen,
        modifiers=named_modifiers,
        kept=kept,
        subgroups=named_subgroups or [],
        dropped=dropped,
    )


def _rows_without_an_arm(
    frame: pd.DataFrame, treatment: pd.Series, control: Hashable
) -> tuple[Array, Array]:
    """Mark the empty rows, which spreadsheets leave, and the others whose arm is missing."""
    missing, name = treatment.isna().to_numpy(), treatment.name
    if missing.all():
        raise ValueError(f"The treatment {name!r} is missing or blank in every row.")
    empty, cells = missing.copy(), frame[missing].astype(object)
    empty[missing] = (cells.isna() | cells.isin(["", b""])).all(axis=1)
    blank = missing & ~empty
    if empty.any():
        cause = (
            f"Of the frame's {len(frame):,} rows, {empty.sum():,} held nothing, and were left out."
        )
        toolkit.announce([Finding("dropped_rows", "note", cause)])
    if blank.any():
        cause = (
            f"The treatment {name!r} is missing or blank in {blank.sum():,} of {len(frame):,} "
            "rows. Those were left out, so the results are for people whose treatment is recorded."
        )
        cure = (
            f"Recover them if you can. If blank means untreated, write frame[{name!r}] = "
            f"frame[{name!r}].replace({blanks(frame[name]) or 'np.nan'}, "
            f"{0 if control is None else control!r})."
        )
        toolkit.announce([Finding("dropped_rows", "caution", cause, cure, (name,))])
    return empty, blank


def _no_covariates(frame: pd.DataFrame) -> Table:
    """A table of the frame's rows without any column, which a user's own X may not be."""
    return toolkit.read_table(pd.DataFrame({"none": 0.0}, frame.index)).select([])


def _read_labels(
    given: dict[str, Any], control: Hashable, missing_outcome: str, coding: EventCoding
) -> tuple[Hashable, ...]:
    """The arms' labels. A refusal of them comes with whatever else the learner would refuse."""
    with toolkit.all_at_once() as attempt:
        labels = attempt(_labels, given["treatment"], control)
        if labels is None:
            rest = {k: given[k] for k in given.keys() - {"treatment", "propensity", "others"}}
            rest |= {"missing_outcome": missing_outcome, "coding": coding}
            seen = read_observations(attempt, **rest)
            check_together(attempt, seen, None, given["others"])
        else:
            _refuse_tiny_arms(given["treatment"][given["y"].notna().to_numpy()])
    return labels


def _refuse_tiny_arms(treatment: pd.Series) -> None:
    sizes = treatment.astype(object).value_counts()
    if (least := sizes.min()) < FEWEST_ROWS:
        raise ValueError(
            f"The arm {sizes.index.tolist()[-1]!r} has only {least} outcome(s). A study needs "
            f"{FEWEST_ROWS} in each, since fewer support no interval and its report would show "
            "those people's own outcomes. Merge that arm with another, or leave it out."
        )


def _labels(treatment: pd.Series, control: Hashable) -> tuple[Hashable, ...] | None:
    check_control(treatment, control)
    everyone = np.ones(len(treatment), dtype=bool)
    return read_treatment(treatment, 0 if control is None else control, everyone)[1]


def _take(value: Any, kept: Array) -> Any:
    """The `kept` rows of values, of each arm's values, or of (train, test) splits."""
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
