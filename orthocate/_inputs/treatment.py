"""Reading the treatment, as 0/1 or as labelled arms, and its known chances."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding, Found, Table

_MOST_ARMS = 20
_FEWEST_ROWS_PER_ARM_FOR_A_COPY = 10  # in fewer, a column may follow the arms by chance
_EQUAL_CHANCES_WITHIN = 0.004  # so that 0.33 counts as a third
_SUM_TO_ONE_WITHIN = 0.02
_CONTROL_LIKE = re.compile(
    r"control|placebo|usual|standard|sham|untreated|^no(ne|t)?\b|^false$|^0$"
)


def read_indicator(
    values: ArrayLike, name: str, n_rows: int, required: Array | None = None
) -> Array:
    """Give 0/1 or boolean values as numbers, with NaN outside the rows that are `required`."""
    numbers, _ = toolkit.read_numbers(values, name, n_rows, required)
    if required is not None:
        numbers[~required] = np.nan
    labels = np.unique(numbers[~np.isnan(numbers)])
    if not np.isin(labels, (0, 1)).all():
        raise ValueError(
            f"{name} must be 0/1 or boolean, but holds {labels[:5].tolist()}. Say which value "
            f"counts as 1 with a comparison, such as {name} == {labels[-1]:g}."
        )
    return numbers


def read_treatment(
    treatment: pd.Series, control: Any, required: Array
) -> Found[tuple[Array, tuple[Any, ...] | None]]:
    """Give each row's arm as a code from 0, and with a `control` the arms' labels."""
    treatment, notes = restore_treatment(treatment, control)
    cure = (
        "Every row needs an arm, and a blank is missing too. Recover them if you can, or leave "
        "those rows out, as frame.dropna(subset=...) does."
    )
    toolkit.refuse_rows(treatment.isna().to_numpy() & required, "treatment", "missing", cure)
    codes = check_arm_codes(treatment[required], control)
    try:
        if control is None:
            return (read_two_arms(treatment, required), None), notes
        arms = read_arms(treatment, control)
    except ValueError as error:
        raise ValueError(" ".join([str(error), *(code.message for code in codes)])) from None
    return arms, notes + codes


def restore_treatment(treatment: pd.Series, control: Any) -> Found[pd.Series]:
    """Undo what a file did to the labels. SAS's bytes stay bytes if the `control` is named so."""
    if is_blank(control):
        raise ValueError(
            "A blank treatment is missing, so it cannot be the control. Name that arm, as in "
            f"treatment.replace({control!r}, 'none') with control='none'."
        )
    decode = not isinstance(control, bytes)
    series, notes = toolkit.restore_column(treatment, "treatment", decode=decode)
    return series.mask(series.isin(blanks(series))), notes


def is_blank(label: object) -> bool:
    return isinstance(label, str | bytes) and not label.strip()


def blanks(column: pd.Series) -> list[Any]:
    """The labels in a column that are text, but show nothing."""
    return list(filter(is_blank, column.unique())) if column.dtype.kind == "O" else []


def check_arm_codes(treatment: pd.Series, control: Any) -> list[Finding]:
    """Find arms that look like codes for missing. One that the user names as control is meant."""
    if isinstance(control, str | bytes):
        treatment = treatment[treatment.astype(object) != control]
    return toolkit.check_codes(treatment.dropna().infer_objects(), "treatment", treatment.name)


def read_labelled_arms(
    treatment: pd.Series, control: Any, required: Array
) -> Found[tuple[Array, tuple[Any, ...] | None]]:
    """`read_treatment` with labels in any case. Only of 0 and 1 is the control taken as known."""
    labels = sorted(treatment.dropna().drop_duplicates().tolist(), key=str)
    if control is None and len(labels) <= _MOST_ARMS and not set(labels) <= {0, 1}:
        codes = "".join(f" {code.message}" for code in check_arm_codes(treatment, control))
        raise ValueError(
            f"treatment holds {labels}. Name the arm that the others are compared with, as in "
            f"control={likely_control(labels)!r}.{codes}"
        )
    return read_treatment(treatment, 0 if control is None else control, required)


def read_two_arms(treatment: pd.Series, required: Array) -> Array:
    """Give a 0/1 treatment as numbers, and refuse other labels with the call to write instead."""
    found = treatment[required].drop_duplicates().tolist()
    if not all(label in (0, 1, np.inf, -np.inf) for label in found):
        raise ValueError(_two_arm_refusal(sorted(found, key=numbers_first)))
    return read_indicator(treatment, "treatment", len(required), required)


def _two_arm_refusal(labels: list[Any]) -> str:
    """Say what to write instead of a treatment with these labels."""
    opening = f"treatment must be 0/1 or boolean, but holds {labels[:5]}."
    if len(labels) > _MOST_ARMS:
        return f"{opening} {_dose_advice(labels)}"
    control = likely_control(labels)
    treated = [label for label in labels if label != control] or labels
    several = f"use MultiArmLearner(control={control!r}), which takes any labels."
    if len(labels) > 2:
        return f"{opening} For {len(labels)} arms, {several}"
    return f"{opening} Name the treated arm, as in treatment == {treated[0]!r}, or {several}"


def _dose_advice(labels: list[Any]) -> str:
    return (
        f"With {len(labels)} values it looks like a dose or an identifier, not a few arms. Cut a "
        "dose into levels with pandas.cut, and give those to MultiArmLearner."
    )


def likely_control(labels: list[Any]) -> Any:
    """Guess the control's label. Use it only in messages, so that no sign flips silently."""
    return next((x for x in labels if _CONTROL_LIKE.search(str(x).casefold())), labels[0])


def numbers_first(label: Any) -> tuple[bool, Any]:
    """Give a key that sorts numbers by size, and then other labels by their text."""
    numeric = isinstance(label, int | float)
    return not numeric, label if numeric else str(label)


def read_arms(series: pd.Series, control: Any) -> tuple[Array, tuple[Any, ...]]:
    """Give each row's arm as a code from 0, and the arms' labels, with the control first."""
    labels = sorted(series.drop_duplicates().tolist(), key=numbers_first)
    if isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered:
        labels = [label for label in series.cat.categories.tolist() if label in labels]
    if all(isinstance(label, float) and label.is_integer() for label in labels):
        labels = [int(label) for label in labels]
    if len(labels) > _MOST_ARMS:
        raise ValueError(f"treatment has too many arms. {_dose_advice(labels)}")
    refuse_alike("treatment", labels)
    if len(labels) < 2:
        raise ValueError(f"treatment has only the arm {labels[0]!r}, but at least two are needed.")
    labels.insert(0, labels.pop(arm_code("control", control, labels)))
    codes = pd.Index(labels, dtype=object).get_indexer(series.astype(object))
    return codes.astype(float), tuple(labels)


def refuse_alike(argument: str, labels: list[Any]) -> None:
    """Refuse labels that are the same but for their case or spaces."""
    tidy = [" ".join(unicodedata.normalize("NFKC", str(x)).casefold().split()) for x in labels]
    alike = [label for label, key in zip(labels, tidy, strict=True) if tidy.count(key) > 1]
    if alike:
        raise ValueError(
            f"{argument} has labels that differ only in case or spaces: {alike}. Merge them with "
            ".astype(str).str.strip().str.lower()."
        )


def arm_code(argument: str, label: Any, labels: Sequence[Any]) -> int:
    """Give the position of an arm's label, and refuse one that names no arm."""
    if np.ndim(label) or label not in labels:
        raise ValueError(f"{argument} must be one of the arms {list(labels)}, not {label!r}.")
    return list(labels).index(label)


def find_arm_column(table: Table, arms: Array) -> Any:
    """Name a column that differs between the arms but is constant within each; or give None."""
    if len(arms) < _FEWEST_ROWS_PER_ARM_FOR_A_COPY * (arms.max() + 1):
        return None
    values = np.nan_to_num(table.values, nan=np.inf)  # so that missing values equal each other
    first_rows = values[np.unique(arms, return_index=True)[1]]
    constant_within = (values == first_rows[arms.astype(int)]).all(axis=0)
    copies = constant_within & (first_rows != first_rows[0]).any(axis=0)
    return table.schema.names[copies.argmax()] if copies.any() else None


def read_propensity(propensity: Any, required: Array, labels: Sequence[Any] | None) -> Array | None:
    """Give the known chance of arm 1; beyond two arms, a column for each arm.

    It may be a number or one per row. If the arms have `labels` it may give each arm's by its
    label, and beyond two arms it must. Only the `required` rows need one.
    """
    if propensity is None:
        return None
    if labels is None:
        return _read_chance(propensity, required)
    if isinstance(propensity, pd.Series) and len(propensity) == len(labels):
        propensity = propensity.to_dict()
    if len(labels) > 2:
        chances = _read_by_arm(propensity, required, labels)
        return chances / chances.sum(axis=1, keepdims=True)
    if is_labelled(propensity):
        return _read_by_arm(propensity, required, labels)[:, 1]
    return _read_chance(propensity, required)


def is_labelled(propensity: object) -> bool:
    return isinstance(propensity, Mapping) or hasattr(propensity, "columns")


def is_by_design(propensity: Any, n_arms: int) -> bool:
    """Whether the chances are one number, or one for each arm, as only a trial's can be."""
    if isinstance(propensity, Mapping):
        return all(map(np.isscalar, propensity.values()))
    return not isinstance(propensity, str | None) and np.size(propensity) in (1, n_arms)


def _read_chance(propensity: Any, required: Array) -> Array:
    """Give one arm's chance in each row, from one number or from one per row."""
    if np.ndim(propensity) == 0 and not isinstance(propensity, str | Mapping):
        if not 0 < propensity < 1:
            raise ValueError(f"propensity must lie strictly between 0 and 1, not {propensity}.")
        return np.full(len(required), float(propensity))
    values, _ = toolkit.read_numbers(propensity, "propensity", len(required), required)
    check_probabilities(values, "propensity")
    return values


def _read_by_arm(propensity: Any, required: Array, labels: Sequence[Any]) -> Array:
    """Give a column of chances for each arm, from a mapping or a frame with the arms' labels."""
    equal = dict.fromkeys(labels, round(1 / len(labels), 4))
    bare_numbers = not is_labelled(propensity) and np.asarray(propensity).dtype.kind == "f"
    if bare_numbers and np.allclose(propensity, 1 / len(labels), atol=_EQUAL_CHANCES_WITHIN):
        propensity = equal  # equal chances need no labels, since their order cannot be mistaken
    if not isinstance(propensity, Mapping):
        propensity = toolkit.plain_frame(propensity)
    if propensity is None or set(propensity) != set(labels):
        raise ValueError(
            f"propensity must give each arm's chance by its label, such as {equal}, or as a "
            "frame with a column for each arm."
        )
    chances = np.column_stack([_read_chance(propensity[label], required) for label in labels])
    impossible = np.abs(chances.sum(axis=1) - 1) > _SUM_TO_ONE_WITHIN
    cure = "Each row's chances must sum to one over the arms."
    toolkit.refuse_rows(impossible, "propensity", "impossible", cure)
    return chances


def check_probabilities(values: Array, name: str) -> None:
    """Refuse values below 0 or above 1. NaN pass."""
    outside = (values < 0) | (values > 1)
    toolkit.refuse_rows(outside, name, "impossible", "Probabilities lie between 0 and 1.")
