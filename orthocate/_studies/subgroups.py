"""A study's subgroups: those that were named beforehand, and those that the data suggest."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.arms.means import means_of
from orthocate._inference.diagnostics.characteristics import is_measurement
from orthocate._inference.diagnostics.weighting import compared_arms
from orthocate._inference.intervals import groups
from orthocate._inference.intervals.estimates import COLUMNS
from orthocate._inference.variation.heterogeneity import between_members
from orthocate._inputs.codebook import Codebook
from orthocate._inputs.pooling import FEWEST_ROWS, POOLED, pool_labels
from orthocate._studies.results import Gradient
from orthocate._types import Array
from orthocate._wording import could_be_year
from superlearn.toolkit import Found, gathered

# A subgroup gets an estimate only from so many outcomes in each arm.
LEAST_OUTCOMES = 5
_MOST_LEVELS_NAMED, _MOST_LEVELS_SUGGESTED = 50, 10
# Unless subgroups were named, they are shown for all the modifiers if the user named few. Otherwise
# they are for those that the test names, and for the next in its order if it names few.
_MOST_SUGGESTED, _FEWEST_SUGGESTED = 8, 4
# Ties make the groups unequal. They are called thirds only if each has this share of the weight.
_A_THIRD = 0.28
_CLEAR_Z = 1.96
_THIRDS = ("lowest", "middle", "highest")


def check_subgroups(frame: pd.DataFrame, names: Iterable[Hashable]) -> None:
    """Refuse, before any fitting, a column that gives one subgroup or a great many."""
    for name in names:
        column = frame[name].dropna()
        count, is_number = column.nunique(), column.dtype.kind != "O"
        if count < 2 or (count > _MOST_LEVELS_NAMED and not is_number):
            raise ValueError(
                f"subgroups needs numbers, or 2 to {_MOST_LEVELS_NAMED} levels, but {name!r} has "
                f"{count:,} different value(s). Leave it out, or group its values."
            )


def named_subgroups(
    fitted: Fitted, names: Sequence[Hashable], codebook: Codebook, level: float
) -> Found[tuple[pd.DataFrame, pd.Series]]:
    """The effects and counts by these columns, and each one's p-value for interaction."""
    labels = {name: _labels(fitted, name, codebook) for name in names}
    tests = (_interaction(fitted, name, own, codebook) for name, own in labels.items())
    (p_values, of_tests), (table, found) = gathered(tests), _effects(fitted, labels, level)
    index = pd.Index(names, dtype=object, tupleize_cols=False)
    return (table, pd.Series(p_values, index, float)), of_tests + found


def suggested_subgroups(
    fitted: Fitted,
    p_values: pd.Series,
    named: Sequence[Hashable],
    codebook: Codebook,
    alpha: float,
    level: float,
) -> Found[pd.DataFrame | None]:
    """The effects and counts by the first modifiers in the test, but for those `named`."""
    p_values = p_values[[name not in named for name in p_values.index]]
    names, count = list(p_values.index), int(np.sum(p_values < alpha))
    if not named and fitted.plan.modifiers is not None and len(names) <= _MOST_SUGGESTED:
        names, count = list(fitted.modifiers.schema.names), len(names)
    elif not named:
        count = max(count, _FEWEST_SUGGESTED)
    else:
        names = names[:count]
    columns = ((name, _labels(fitted, name, codebook)) for name in names)
    usable = (x for x in columns if 1 < x[1].nunique(dropna=False) <= _MOST_LEVELS_SUGGESTED)
    labels = dict(islice(usable, min(count, _MOST_SUGGESTED)))
    return _effects(fitted, labels, level) if labels else (None, [])


def gradient_along(
    fitted: Fitted, names: Iterable[Hashable], codebook: Codebook, level: float
) -> Found[Gradient | None]:
    """The gradient along the first of these modifiers that has estimates in two groups."""
    for name in names:
        labels = _labels(fitted, name, codebook)
        table, found = _effects(fitted, {name: labels}, level)
        if gradient := _gradient(fitted, name, labels, table.droplevel(0)[COLUMNS], codebook):
            p_value, of_test = _interaction(fitted, name, labels, codebook)
            return replace(gradient, p_value=p_value), found + of_test
    return None, []


def _gradient(
    fitted: Fitted, name: Hashable, labels: pd.Series, table: pd.DataFrame, codebook: Codebook
) -> Gradient | None:
    """From the `table` of effects by these `labels`, and still without its test."""
    seen, missing = table.iloc[: labels.nunique()], table.iloc[labels.nunique() :]
    seen = seen[seen["std_error"] > 0].drop(POOLED, errors="ignore")
    if len(seen) < 2:
        return None
    precision = seen["std_error"] ** -2
    average = np.average(seen["value"], weights=precision)
    error_of_gap = np.hypot(missing["std_error"], precision.sum() ** -0.5)
    apart = missing["value"][(missing["value"] - average).abs() > _CLEAR_Z * error_of_gap]
    if_missing = next(iter(apart), None)
    if not is_measurement(fitted.rows.table.column(name), codebook):
        # Of many levels, the furthest from the average would be the smallest, by chance.
        z = ((seen["value"] - average) / seen["std_error"]).to_numpy()
        clearest = seen.iloc[np.sort(np.argsort(z)[[0, -1]])]
        return Gradient(name, "levels", clearest, if_missing=if_missing)
    mass = pd.Series(fitted.rows.weight, labels.index).groupby(labels, observed=False).sum()
    if len(mass) < 3 or mass.min() < _A_THIRD * mass.sum():
        return Gradient(name, "ranges", seen, if_missing=if_missing)
    seen = seen.rename(dict(zip(mass.index, _THIRDS, strict=True)))
    shown = seen if _turns(seen) else seen.iloc[[0, -1]]
    return Gradient(name, "thirds", shown, if_missing=if_missing)


def _turns(thirds: pd.DataFrame) -> bool:
    """Whether the middle of three effects lies beyond both others, and clearly off their mean."""
    if len(thirds) < 3 or thirds["value"].sort_values().index[1] == "middle":
        return False
    contrast = np.array([-0.5, 1, -0.5])
    return abs(contrast @ thirds["value"]) > _CLEAR_Z * np.linalg.norm(
        contrast * thirds["std_error"]
    )


def counts_overall(fitted: Fitted) -> dict[str, int]:
    """The counts that a table of subgroups has, for all the rows."""
    return _counts(fitted, np.arange(len(fitted.rows)))


def _labels(fitted: Fitted, name: Hashable, codebook: Codebook) -> pd.Series:
    """Each row's level, with the rare ones pooled, or its third of a number."""
    column = fitted.rows.table.column(name)
    return thirds(column) if is_measurement(column, codebook) else pool_labels(column, fitted.rows)


def thirds(column: pd.Series) -> pd.Series:
    """Each row's third of a number, by name. The cuts are rounded, to be nobody's own values."""
    low, *tertiles, high = column.quantile([0.1, 1 / 3, 2 / 3, 0.9], interpolation="lower")
    # A cut at the largest value would leave the top group empty. Tied cuts become one.
    second_largest = column[column < column.max()].max()
    spread = tertiles[1] - tertiles[0] or high - low or column.std()
    places = 2 - int(np.floor(np.log10(spread)))
    cuts = np.unique(np.minimum(tertiles, second_largest).round(places))
    ends = [f"{cut:{'' if could_be_year(cut) else ','}.15g}" for cut in cuts + 0.0]
    middle = [f"over {ends[0]}, to {end}" for end in ends[1:]]
    names = [f"up to {ends[0]}", *middle, f"over {ends[-1]}"]
    return pd.cut(column, [-np.inf, *cuts, np.inf], labels=names)


def _effects(
    fitted: Fitted, labels: dict[Hashable, pd.Series], level: float
) -> Found[pd.DataFrame]:
    """A table by variable and level. A group that cannot bear an estimate has only its counts."""
    means, tables, index, found = means_of(fitted), [], [], []
    for column, own in labels.items():
        names, members = groups.members(own)
        shown = [j for j, at in enumerate(members) if _bears_an_estimate(fitted, at)]
        table, further = means.by_group(pd.Index(shown), [members[j] for j in shown], level)
        found += further
        counts = _suppress_events(pd.DataFrame([_counts(fitted, at) for at in members]))
        tables.append(table[COLUMNS].reindex(counts.index).join(counts))
        index += [(column, name) for name in names]
    by_level = groups.by_variable_and_level(*zip(*index, strict=True))
    return pd.concat(tables).set_axis(by_level), found


def _counts(fitted: Fitted, at: Array) -> dict[str, int]:
    """In each arm, those of these rows that have weight and an outcome, and their events."""
    rows, events, counts = fitted.rows, fitted.of_arms.events(fitted.rows), {}
    for side, arm in compared_arms(fitted).items():
        counted = (rows.in_arm(arm) & (rows.weight > 0))[at]
        counts[f"rows_{side}"] = int(counted.sum())
        if events is not None:
            counts[f"events_{side}"] = int(np.sum(counted & events[at]))
    return counts


def _suppress_events(counts: pd.DataFrame) -> pd.DataFrame:
    """The counts without the events of a cell of few rows, which would be those people's outcomes.

    The next smallest cells go too, until the overall count gives none of them away.
    """
    for side in ("treated", "untreated") if "events_treated" in counts else ():
        sizes = counts[f"rows_{side}"].sort_values(kind="stable")
        before = sizes.cumsum() - sizes
        hidden = (sizes > 0) & ((sizes < FEWEST_ROWS) | before.between(1, FEWEST_ROWS - 1))
        counts[f"events_{side}"] = counts[f"events_{side}"].mask(hidden)
    return counts


def _bears_an_estimate(fitted: Fitted, at: Array) -> bool:
    counts = _counts(fitted, at)
    enough = min(counts["rows_treated"], counts["rows_untreated"]) >= LEAST_OUTCOMES
    return enough and fitted.estimand.reached(fitted.rows, at)


def _interaction(
    fitted: Fitted, column: Hashable, labels: pd.Series, codebook: Codebook
) -> Found[float]:
    """The p-value for a difference between the groups with an estimate, but for the missing."""
    levels, members = groups.members(labels)
    names = pd.Index([f"{codebook.name(column)}: {codebook.level(column, x)}" for x in levels])
    tested = [j for j in range(labels.nunique()) if _bears_an_estimate(fitted, members[j])]
    if len(tested) > 1:
        with suppress(ValueError):  # fewer than two of them have an interval
            test, found = between_members(fitted, names[tested], [members[j] for j in tested])
            return test.p_value, found
    return np.nan, []
