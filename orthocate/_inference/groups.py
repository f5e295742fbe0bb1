"""The estimand's average within groups of rows."""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference import sandwich
from orthocate._inference.estimates import interval_table
from orthocate._inference.evidence import Evidence
from orthocate._inference.gaps import check_possible, name_gaps
from orthocate._inference.honesty import check_not_own_predictions
from orthocate._inputs.rows import column_names
from orthocate._types import Array
from superlearn.toolkit import check_alignment

_MOST_GROUPS = 50


def read_labels(fitted: Fitted, by: Any) -> pd.Series:
    """A label for each training row, from a column's name or from the labels themselves."""
    table = fitted.rows.table
    if not pd.api.types.is_list_like(by) or isinstance(by, tuple):
        labels = table.column(column_names(by, table, "by")[0])
    else:
        check_alignment(X=fitted.nuisances, by=by)
        if np.shape(by) != (len(table),):
            raise ValueError(f"by must name a column or label all {len(table)} training rows.")
        labels = pd.Series(by.to_list() if type(by).__module__.startswith("polars") else by)
        check_not_own_predictions(fitted, pd.factorize(labels)[0])
    if labels.dtype.kind == "f" and labels.nunique() > _MOST_GROUPS:
        raise ValueError(
            f"by has {labels.nunique()} different numbers. Use effect_curve, or group them "
            "with pandas.qcut."
        )
    return labels


def members(labels: pd.Series) -> tuple[pd.Index, list[Array]]:
    """The groups' names in order, and each one's rows."""
    codes, levels = pd.factorize(labels, sort=True)
    names = list(levels) + ["(missing)"] * bool((codes < 0).any())
    codes = np.where(codes < 0, len(levels), codes)
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return pd.Index(names, name=labels.name), rows


def group_effects(fitted: Fitted, by: Any, level: float = 0.95) -> pd.DataFrame:
    names, groups = members(read_labels(fitted, by))
    evidence = Evidence.of(fitted)
    table = group_means(evidence, names, groups, level)
    one_arm = np.array([evidence.take(at).fewest() == 0 for at in groups])
    unfollowed = np.array([not fitted.estimand.reached(fitted.rows, at) for at in groups])
    table.iloc[unfollowed, :5] = np.nan
    name_gaps(
        names.tolist(),
        one_arm=one_arm,
        unfollowed=unfollowed,
        collinear=table["value"].isna().to_numpy(),
        thin=table["std_error"].isna().to_numpy() & evidence.orthogonal,
    )
    check_possible(fitted, table["value"].to_numpy())
    return table


def group_means(
    evidence: Evidence, names: pd.Index, groups: list[Array], level: float
) -> pd.DataFrame:
    """A group needs a unit of every arm for an estimate, and two for an interval."""
    value, error, freedom = np.full((3, len(groups)), np.nan)
    for position, at in enumerate(groups):
        if fewest := (own := evidence.take(at)).fewest():
            found = sandwich.mean(own)
            value[position], freedom[position] = found.value[0], found.freedom[0]
            error[position] = found.error[0] if fewest > 1 else np.nan
    table = interval_table(value, error, freedom, level, names)
    return table.assign(rows=[len(at) for at in groups])
