"""The estimand's average within groups of rows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference import sandwich, scales
from orthocate._inference.estimates import Estimates, interval_table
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


def group_effects(
    fitted: Fitted, by: Any, level: float = 0.95, scale: str = "difference", counts: bool = False
) -> pd.DataFrame:
    """For several columns, one table below the other, by variable and level."""
    scales.check_scale(fitted, scale)
    several = _several(fitted, by)
    if several is None:
        return _one_table(fitted, read_labels(fitted, by), level, scale, counts)
    if not several:
        raise ValueError("by has no columns. For one overall number use average_effect().")
    tables = [_one_table(fitted, read_labels(fitted, v), level, scale, counts) for _, v in several]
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


def _one_table(
    fitted: Fitted, labels: pd.Series, level: float, scale: str, counts: bool
) -> pd.DataFrame:
    (names, groups), evidence = members(labels), Evidence.of(fitted)
    ratio = scale != "difference"
    estimate = partial(scales.log_ratio, fitted, scale) if ratio else None
    table = group_means(evidence, names, groups, level, estimate)
    unfollowed = np.array([not fitted.estimand.reached(fitted.rows, at) for at in groups])
    table.iloc[unfollowed, :5] = np.nan
    absent = table["value"].isna().to_numpy()
    name_gaps(
        names.tolist(),
        one_arm=np.array([evidence.take(at).fewest() == 0 for at in groups]),
        unfollowed=unfollowed,
        no_ratio=absent & ratio,
        collinear=absent,
        thin=table["std_error"].isna().to_numpy() & evidence.orthogonal,
    )
    if counts:
        table = table.assign(**_counts(fitted, groups))
    if ratio:
        return scales.exponentiate(table, scale)
    check_possible(fitted, table["value"].to_numpy())
    return table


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


def group_means(
    evidence: Evidence,
    names: pd.Index,
    groups: list[Array],
    level: float,
    estimate: Callable[[Array], Estimates] | None = None,
) -> pd.DataFrame:
    """A group needs a unit of every arm for an estimate, and two for an interval."""
    value, error, freedom = np.full((3, len(groups)), np.nan)
    for position, at in enumerate(groups):
        if fewest := (own := evidence.take(at)).fewest():
            found = sandwich.mean(own) if estimate is None else estimate(at)
            value[position], freedom[position] = found.value[0], found.freedom[0]
            error[position] = found.error[0] if fewest > 1 else np.nan
    table = interval_table(value, error, freedom, level, names)
    return table.assign(rows=[len(at) for at in groups])
