"""Reading the treatment, as 0/1 or as labelled arms, and its known chances."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Table

_MOST_ARMS = 20
_CONTROL_LIKE = re.compile(
    r"control|placebo|usual|standard|sham|untreated|^no(ne|t)?\b|^false$|^0$"
)


def read_indicator(values: Any, name: str, n_rows: int, required: Array | None = None) -> Array:
    """0, 1, or NaN outside the rows that are `required`."""
    numbers = toolkit.read_numbers(values, name, n_rows, required)
    labels = np.unique(numbers[~np.isnan(numbers) & (True if required is None else required)])
    if not np.isin(labels, (0, 1)).all():
        raise ValueError(
            f"{name} must be 0/1 or boolean, but holds {labels[:5].tolist()}. Say which value "
            f"counts as 1 with a comparison, such as {name} == {labels[-1]:g}."
        )
    return numbers if required is None else np.where(required, numbers, np.nan)


def read_two_arms(treatment: Any, n_rows: int, required: Array) -> Array:
    if np.shape(treatment) in ((n_rows,), (n_rows, 1)):
        found = list(_as_series(treatment)[required].dropna().unique())
        found = [getattr(label, "item", lambda label=label: label)() for label in found]
        if not all(label in (0, 1, np.inf, -np.inf) for label in found):
            raise ValueError(_two_arm_refusal(sorted(found, key=_order)))
    return read_indicator(treatment, "treatment", n_rows, required)


def _two_arm_refusal(labels: list[Any]) -> str:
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
    """Only ever a suggestion in a message, so that no sign flips silently."""
    return next((x for x in labels if _CONTROL_LIKE.search(str(x).casefold())), labels[0])


def _order(label: Any) -> tuple[bool, Any]:
    numeric = isinstance(label, int | float)
    return not numeric, label if numeric else str(label)


def _as_series(values: Any) -> pd.Series:
    if isinstance(values, pd.Series):
        return values.reset_index(drop=True)
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    return pd.Series(array.ravel())


def read_arms(treatment: Any, control: Any, n_rows: int) -> tuple[Array, tuple[Any, ...]]:
    """Each row's arm as a code from 0, and the arms' labels, with the control first."""
    if isinstance(treatment, str) or np.shape(treatment) not in ((n_rows,), (n_rows, 1)):
        toolkit.read_numbers(treatment, "treatment", n_rows)  # for its error
    series = _as_series(treatment)
    toolkit.refuse_rows(series.isna().to_numpy(), "treatment", "missing", "Every row needs an arm.")
    labels = sorted(series.drop_duplicates().tolist(), key=_order)
    if isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered:
        labels = [label for label in series.cat.categories.tolist() if label in labels]
    if all(isinstance(label, float) and label.is_integer() for label in labels):
        labels = [int(label) for label in labels]
    if len(labels) > _MOST_ARMS:
        raise ValueError(f"treatment has too many arms. {_dose_advice(labels)}")
    tidy = [" ".join(unicodedata.normalize("NFKC", str(x)).casefold().split()) for x in labels]
    if twins := [x for x, key in zip(labels, tidy, strict=True) if tidy.count(key) > 1]:
        raise ValueError(
            f"treatment has labels that differ only in case or spaces: {twins}. Merge them with "
            ".astype(str).str.strip().str.lower()."
        )
    if len(labels) < 2:
        raise ValueError(f"treatment has only the arm {labels[0]!r}, but at least two are needed.")
    labels.insert(0, labels.pop(arm_code("control", control, labels)))
    codes = pd.Index(labels, dtype=object).get_indexer(series.astype(object))
    return codes.astype(float), tuple(labels)


def arm_code(argument: str, label: Any, labels: Any) -> int:
    if np.ndim(label) or label not in labels:
        raise ValueError(f"{argument} must be one of the arms {list(labels)}, not {label!r}.")
    return list(labels).index(label)


def find_arm_column(table: Table, arms: Array) -> Any:
    """The name of a column that varies, but within no arm; None if there is none."""
    if len(arms) < 10 * (arms.max() + 1):  # it could be chance
        return None
    values = np.nan_to_num(table.values, nan=np.inf)
    first = values[np.unique(arms, return_index=True)[1]]
    fixed = (values == first[arms.astype(int)]).all(axis=0) & (first != first[0]).any(axis=0)
    return table.schema.names[fixed.argmax()] if fixed.any() else None


def read_propensity(propensity: Any, observed: Array, labels: Any) -> Array | None:
    """The known chance of arm 1; beyond two arms, a column for each."""
    if propensity is None:
        return None
    by_label = isinstance(propensity, Mapping) or hasattr(propensity, "columns")
    if labels is not None and isinstance(propensity, pd.Series) and len(propensity) == len(labels):
        propensity, by_label = propensity.to_dict(), True
    if labels is not None and (by_label or len(labels) > 2):
        chances = _read_by_arm(propensity, by_label, observed, labels)
        return chances if len(labels) > 2 else chances[:, 1]
    return _read_chance(propensity, observed)


def _read_chance(propensity: Any, observed: Array) -> Array:
    if np.ndim(propensity) == 0 and not isinstance(propensity, str | Mapping):
        if not 0 < propensity < 1:
            raise ValueError(f"propensity must lie strictly between 0 and 1, not {propensity}.")
        return np.full(len(observed), float(propensity))
    values = toolkit.read_numbers(propensity, "propensity", len(observed), observed)
    check_probabilities(values, "propensity")
    return values


def _read_by_arm(propensity: Any, by_label: bool, observed: Array, labels: Any) -> Array:
    example = dict.fromkeys(labels, round(1 / len(labels), 4))
    numbers = not by_label and np.asarray(propensity).dtype.kind == "f"
    if numbers and np.allclose(propensity, 1 / len(labels), atol=4e-3):  # no order to mistake
        propensity, by_label = example, True
    if not by_label or set(getattr(propensity, "columns", propensity)) != set(labels):
        raise ValueError(
            f"propensity must give each arm's chance by its label, such as {example}, or as a "
            "frame with a column for each arm."
        )
    chances = np.column_stack([_read_chance(propensity[x], observed) for x in labels])
    total = chances.sum(axis=1)
    cure = "Each row's chances must sum to one over the arms."
    toolkit.refuse_rows(np.abs(total - 1) > 0.02, "propensity", "impossible", cure)
    return chances / total[:, None] if len(labels) > 2 else chances


def check_probabilities(values: Array, name: str) -> None:
    outside = (values < 0) | (values > 1)
    toolkit.refuse_rows(outside, name, "impossible", "Probabilities lie between 0 and 1.")
