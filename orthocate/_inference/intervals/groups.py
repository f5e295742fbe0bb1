"""The estimand's average within groups of rows."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.arms.means import means_of
from orthocate._inference.checks.balance import check_groups
from orthocate._inference.diagnostics.weighting import compared_arms
from orthocate._inference.intervals.estimates import COLUMNS
from orthocate._inference.intervals.gaps import name_gaps
from orthocate._inference.intervals.means import Means
from orthocate._inference.variation.reused_rows import check_not_own_predictions
from orthocate._inputs.rows import column_names
from orthocate._types import Array, Scale
from superlearn.toolkit import Found, check_alignment, gathered, plain_column, plain_frame

# A column with more different numbers than this is taken to be continuous.
_MOST_GROUPS = 50


def read_labels(fitted: Fitted, by: Any) -> Found[pd.Series]:
    """A label for each training row, from a column's name or from the labels themselves."""
    table = fitted.rows.table
    fitted.rows.require_covariates("An effect by group")
    given = pd.api.types.is_list_like(by) and not isinstance(by, tuple)
    if not given:
        labels = table.column(column_names(by, table, "by")[0])
    else:
        check_alignment(X=fitted.nuisances, by=by)
        if np.shape(by) != (len(table),):
            raise ValueError(f"by must name a column or label all {len(table)} training rows.")
        labels = plain_column(by, "by", len(table))
    if labels.dtype.kind == "f" and labels.nunique() > _MOST_GROUPS:
        raise ValueError(
            f"by has {labels.nunique()} different numbers. Use effect_curve, or group them "
            "with pandas.qcut."
        )
    if not given:
        return labels, []
    found = check_not_own_predictions(fitted, pd.factorize(labels)[0])
    return labels, found + check_groups(fitted, labels)


def members(labels: pd.Series) -> tuple[pd.Index, list[Array]]:
    """The groups' names in order, and each one's rows."""
    codes, levels = pd.factorize(labels, sort=True)
    names = [*levels, "(missing)"] if (codes < 0).any() else list(levels)
    codes = np.where(codes < 0, len(levels), codes)
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return pd.Index(names, name=labels.name), rows


def group_effects(
    fitted: Fitted, by: Any, level: float = 0.95, scale: Scale = "difference", counts: bool = False
) -> Found[pd.DataFrame]:
    """A table with a row for each group; for several columns, by variable and level."""
    means, several = means_of(fitted, scale), _several(fitted, by)

    def table_by(column: Any) -> Found[pd.DataFrame]:
        labels, doubts = read_labels(fitted, column)
        table, found = one_table(means, labels, level, counts)
        return table, doubts + found

    if several is None:
        return table_by(by)
    if not several:
        raise ValueError("by has no columns. For one overall number use average_effect().")
    tables, found = gathered(table_by(column) for _, column in several)
    index = [(name, x) for (name, _), own in zip(several, tables, strict=True) for x in own.index]
    return pd.concat(tables).set_axis(by_variable_and_level(*zip(*index, strict=True))), found


def by_variable_and_level(variables: Sequence[Hashable], levels: Sequence[Any]) -> pd.MultiIndex:
    """An index in the order of appearance, since text and numbers cannot be sorted together."""
    parts = [pd.Index(part, dtype=object, tupleize_cols=False) for part in (variables, levels)]
    codes, uniques = zip(*(part.factorize() for part in parts), strict=True)
    return pd.MultiIndex(uniques, codes, names=["variable", "level"])


def _several(fitted: Fitted, by: Any) -> list[tuple[Hashable, Any]] | None:
    """Each variable's name with its own `by`, if this is a frame or a list of X's columns."""
    if (frame := plain_frame(by)) is not None:
        return list(frame.items())
    names = fitted.rows.table.schema.names
    if isinstance(by, list | pd.Index) and len(by) <= len(names) and len(by) != len(fitted.rows):
        return [(name, name) for name in column_names(by, fitted.rows.table, "by")]
    return None


def one_table(means: Means, labels: pd.Series, level: float, counts: bool) -> Found[pd.DataFrame]:
    """The table for one variable, and findings of the groups without an estimate or an interval."""
    fitted, evidence = means.fitted, means.evidence
    names, groups = members(labels)
    table, found = means.by_group(names, groups, level)
    unfollowed = np.array([not fitted.estimand.reached(fitted.rows, at) for at in groups])
    table.loc[unfollowed, COLUMNS] = np.nan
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
    return table.assign(**_counts(fitted, groups)) if counts else table, found + gaps


def _counts(fitted: Fitted, groups: list[Array]) -> dict[str, list[int]]:
    """Each group's rows, events and missing outcomes in each arm, by the name of their column."""
    rows, columns = fitted.rows, {}
    missing = rows.missing if rows.incomplete else None
    kinds = {"rows": True, "events": fitted.of_arms.events(rows), "missing": missing}
    for side, arm in compared_arms(fitted).items():
        for kind, mask in kinds.items():
            if mask is not None:
                counted = (rows.treatment == arm) & mask
                columns[f"{kind}_{side}"] = [int(counted[at].sum()) for at in groups]
    return columns
