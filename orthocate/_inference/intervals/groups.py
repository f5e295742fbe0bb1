"""The estimand's average within groups of rows."""

from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals.gaps import name_gaps
from orthocate._inference.intervals.means import Means
from orthocate._inference.variation.reused_rows import check_not_own_predictions
from orthocate._inputs.rows import column_names
from orthocate._types import Array
from superlearn.toolkit import announce, check_alignment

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
        announce(check_not_own_predictions(fitted, pd.factorize(labels)[0]))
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


def group_effects(
    fitted: Fitted, by: Any, level: float = 0.95, scale: str = "difference", counts: bool = False
) -> pd.DataFrame:
    """For several columns, one table below the other, by variable and level."""
    means = Means(fitted, scale)
    several = _several(fitted, by)
    if several is None:
        return _one_table(means, read_labels(fitted, by), level, counts)
    if not several:
        raise ValueError("by has no columns. For one overall number use average_effect().")
    tables = [_one_table(means, read_labels(fitted, v), level, counts) for _, v in several]
    pairs = [(name, x) for (name, _), t in zip(several, tables, strict=True) for x in t.index]
    variables, levels = (
        pd.Index(part, dtype=object, tupleize_cols=False) for part in zip(*pairs, strict=True)
    )
    # Levels in their order of appearance, since text and numbers cannot be sorted together.
    codes, uniques = zip(*(part.factorize() for part in (variables, levels)), strict=True)
    return pd.concat(tables).set_axis(pd.MultiIndex(uniques, codes, names=["variable", "level"]))


def _several(fitted: Fitted, by: Any) -> list[tuple[Any, Any]] | None:
    """Each variable's name with its `by`, if this is a frame or a list of X's columns."""
    if hasattr(by, "columns"):
        return [(name, by[name]) for name in by.columns]
    names = fitted.rows.table.schema.names
    if isinstance(by, list | pd.Index) and len(by) <= len(names) and len(by) != len(fitted.rows):
        return [(name, name) for name in column_names(by, fitted.rows.table, "by")]
    return None


def _one_table(means: Means, labels: pd.Series, level: float, counts: bool) -> pd.DataFrame:
    (names, groups), fitted, evidence = members(labels), means.fitted, means.evidence
    table = means.by_group(names, groups, level)
    unfollowed = np.array([not fitted.estimand.reached(fitted.rows, at) for at in groups])
    table.iloc[unfollowed, :5] = np.nan
    absent = table["value"].isna().to_numpy()
    gaps = name_gaps(
        names.tolist(),
        names.name,
        one_arm=np.array([evidence.take(at).fewest() == 0 for at in groups]),
        unfollowed=unfollowed,
        no_ratio=absent & (means.scale != "difference"),
        collinear=absent,
        thin=table["std_error"].isna().to_numpy() & evidence.orthogonal,
    )
    announce(gaps)
    return table.assign(**_counts(fitted, groups)) if counts else table


def _counts(fitted: Fitted, groups: list[Array]) -> dict[str, list[int]]:
    rows, arms = fitted.rows, fitted.estimand.arms
    kinds = {
        "rows": True,
        "events": fitted.estimand.events(rows),
        "missing": rows.missing if rows.incomplete else None,
    }
    sides = zip(("untreated", "treated"), arms if len(arms) == 2 else (0, 1), strict=True)
    masks = {
        f"{kind}_{side}": (rows.treatment == arm) & mask
        for side, arm in sides
        for kind, mask in kinds.items()
        if mask is not None
    }
    return {name: [int(mask[at].sum()) for at in groups] for name, mask in masks.items()}
