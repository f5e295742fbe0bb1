"""Who the target population is, and how well the weights reach it."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from orthocate._estimands.score import inside
from orthocate._estimands.weights import NAMED, slope
from orthocate._fitting.record import Fitted
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Table


def column_terms(table: Table) -> Iterator[tuple[Hashable, str, Array]]:
    """Numbers as they are, with NaN, and an indicator for every level and for being missing.

    Each comes with its column's name and its own.
    """
    for column, values in zip(table.schema.columns, table.values.T, strict=True):
        name = column.name
        if column.levels is None:
            yield name, str(name), values
            if column.has_missing:
                yield name, f"{name} (missing)", np.isnan(values).astype(float)
        for code, level in enumerate(column.levels or ()):
            suffix = "(missing)" if level is None else f"= {level}"
            yield name, f"{name} {suffix}", (values == code).astype(float)


def moments(values: Array, weight: Array) -> tuple[float, float]:
    seen = ~np.isnan(values) & (weight > 0)
    if not seen.any():
        return np.nan, np.nan
    values, weight = values[seen], weight[seen]
    mean = values[0] + np.average(values - values[0], weights=weight)  # exact for a constant
    return mean, np.sqrt(np.average((values - mean) ** 2, weights=weight))


def most_different_column(rows: Rows, part: Array, among: Array) -> Hashable:
    """The column in which these rows differ most from the others `among`; None if in none."""
    whole, largest, found = rows.weight * among, 0.0, None
    for name, _, values in column_terms(rows.table):
        mean, deviation = moments(values, whole)
        if (
            deviation > 0
            and (gap := abs(moments(values, whole * part)[0] - mean)) > largest * deviation
        ):
            largest, found = gap / deviation, name
    return found


def _by_term(rows: list[tuple[str, list[float]]], columns: list[str]) -> pd.DataFrame:
    index = pd.Index([name for name, _ in rows], name="covariate")
    return pd.DataFrame([values for _, values in rows], index=index, columns=columns)


def _pair(fitted: Fitted) -> tuple[int, ...]:
    """The arms that count as untreated and treated."""
    return fitted.estimand.arms if len(fitted.estimand.arms) == 2 else (0, 1)


def balancing_weights(fitted: Fitted) -> pd.Series:
    """λ / P(own arm, with an outcome | X), before sample weights; 0 without an outcome."""
    parts = fitted.rows, fitted.nuisances
    chance = fitted.estimand.own_chance(*parts) * fitted.estimand.chance_seen(*parts)
    weights = np.where(np.isnan(fitted.rows.y), 0, fitted.score.weight / chance)
    return pd.Series(weights, index=fitted.nuisances.index, name="weight")


def population_table(fitted: Fitted) -> pd.DataFrame:
    weight = fitted.rows.weight
    populations = {
        "observed": weight,
        "treated": weight * (fitted.rows.treatment == _pair(fitted)[1]),
        "weighted": weight * fitted.score.weight,
    }
    return _describe(fitted.rows.table, populations)


def _describe(table: Table, populations: dict[str, Array]) -> pd.DataFrame:
    rows = [
        (name, [moment for weight in populations.values() for moment in moments(values, weight)])
        for _, name, values in column_terms(table)
    ]
    columns = [name + suffix for name in populations for suffix in ("", "_sd")]
    is_share = [
        np.isin(values[~np.isnan(values)], (0, 1)).all() for *_, values in column_terms(table)
    ]
    return _by_term(rows, columns).assign(is_share=is_share)


def balance(fitted: Fitted) -> pd.DataFrame:
    """Both differences are divided by the arms' pooled deviation before weighting."""
    arms = [fitted.rows.weight * (fitted.rows.treatment == arm) for arm in _pair(fitted)]
    balancing, rows = balancing_weights(fitted).to_numpy(), []
    for _, name, values in column_terms(fitted.rows.table):
        before = np.array([moments(values, arm) for arm in arms])
        after = np.array([moments(values, arm * balancing) for arm in arms])
        differences = np.array([before[1, 0] - before[0, 0], after[1, 0] - after[0, 0]])
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = differences / np.sqrt((before[:, 1] ** 2).mean())
        rows.append((name, np.where(differences == 0, 0, scaled).tolist()))
    return _by_term(rows, ["before", "after"])


def weight_summary(fitted: Fitted) -> pd.DataFrame:
    weights, rows = balancing_weights(fitted).to_numpy() * fitted.rows.weight, {}
    for arm, label in zip(_pair(fitted), ("untreated", "treated"), strict=True):
        share = np.sort(weights[fitted.rows.in_arm(arm)])[::-1]
        share = share / (share.sum() or np.nan)
        rows[label] = {
            "rows": len(share),
            "effective_size": 1 / (share @ share),
            "largest_over_mean": share[0] * len(share),
            "largest_share": share[0],
            "top_ten_share": share[:10].sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("arm")


def error_multipliers(fitted: Fitted) -> pd.DataFrame:
    if fitted.rows.trial is not None:
        raise ValueError("Theorem 1 is about weights λ(π), which transport does not use.")
    if fitted.rows.n_arms > 2:
        raise ValueError("Theorem 1 is about two arms. Read weight_summary() instead.")
    weights = NAMED | {fitted.estimand.weight.name: fitted.estimand.weight}
    used = fitted.rows.weight > 0
    propensity = inside(fitted.nuisances["propensity"].to_numpy())[used]
    sample = fitted.rows.weight[used]
    rows = {}
    for name, weight in weights.items():
        value, rise = weight(propensity), slope(weight, propensity)
        row = {"mean_weight": np.average(value, weights=sample)}
        for arm, multiplier in (
            ("treated", value / propensity - rise),
            ("untreated", value / (1 - propensity) + rise),
        ):
            size = np.abs(multiplier) / row["mean_weight"]
            row[f"{arm}_rms"] = np.sqrt(np.average(size**2, weights=sample))
            row[f"{arm}_max"] = size.max()
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("weight")


def baseline(fitted: Fitted) -> pd.DataFrame:
    """As `population_table`, by arm."""
    rows = fitted.rows
    arms = {str(x): rows.weight * (rows.treatment == k) for k, x in enumerate(rows.arm_labels)}
    return _describe(rows.table, arms)
