"""Who the target population is, and how well the weights reach it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orthocate._types import Array
from orthocate.weights import Weight
from superlearn.toolkit import Table


def _terms(table: Table) -> Iterator[tuple[str, Array]]:
    """Numbers as they are, with NaN, and an indicator for every level and for being missing."""
    for column, values in zip(table.schema.columns, table.values.T, strict=True):
        if column.levels is None:
            yield str(column.name), values
            if column.has_missing:
                yield f"{column.name} (missing)", np.isnan(values).astype(float)
        for code, level in enumerate(column.levels or ()):
            suffix = "(missing)" if level is None else f"= {level}"
            yield f"{column.name} {suffix}", (values == code).astype(float)


def _moments(values: Array, weight: Array) -> tuple[float, float]:
    seen = ~np.isnan(values) & (weight > 0)
    if not seen.any():
        return np.nan, np.nan
    values, weight = values[seen], weight[seen]
    mean = values[0] + np.average(values - values[0], weights=weight)  # exact for a constant
    return mean, np.sqrt(np.average((values - mean) ** 2, weights=weight))


def _by_term(rows: list[tuple[str, list[float]]], columns: list[str]) -> pd.DataFrame:
    index = pd.Index([name for name, _ in rows], name="covariate")
    return pd.DataFrame([values for _, values in rows], index=index, columns=columns)


def population_table(table: Table, populations: dict[str, Array]) -> pd.DataFrame:
    rows = [
        (name, [moment for weight in populations.values() for moment in _moments(values, weight)])
        for name, values in _terms(table)
    ]
    columns = [name + suffix for name in populations for suffix in ("", "_sd")]
    is_share = [np.isin(values[~np.isnan(values)], (0, 1)).all() for _, values in _terms(table)]
    return _by_term(rows, columns).assign(is_share=is_share)


def balance(table: Table, treatment: Array, weight: Array, balancing: Array) -> pd.DataFrame:
    """Both differences are divided by the arms' pooled deviation before weighting."""
    arms = [weight * (treatment == arm) for arm in (0, 1)]
    rows = []
    for name, values in _terms(table):
        before = np.array([_moments(values, arm) for arm in arms])
        after = np.array([_moments(values, arm * balancing) for arm in arms])
        differences = np.array([before[1, 0] - before[0, 0], after[1, 0] - after[0, 0]])
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = differences / np.sqrt((before[:, 1] ** 2).mean())
        rows.append((name, np.where(differences == 0, 0, scaled).tolist()))
    return _by_term(rows, ["before", "after"])


def weight_summary(treatment: Array, weights: Array) -> pd.DataFrame:
    rows = {}
    for arm, label in enumerate(("untreated", "treated")):
        share = np.sort(weights[treatment == arm])[::-1]
        share = share / (share.sum() or np.nan)
        rows[label] = {
            "rows": len(share),
            "effective_size": 1 / (share @ share),
            "largest_over_mean": share[0] * len(share),
            "largest_share": share[0],
            "top_ten_share": share[:10].sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("arm")


def error_multipliers(weights: dict[str, Weight], propensity: Array, sample: Array) -> pd.DataFrame:
    propensity, sample = propensity[sample > 0], sample[sample > 0]
    rows = {}
    for name, weight in weights.items():
        value, slope = weight(propensity), weight._slope(propensity)
        row = {"mean_weight": np.average(value, weights=sample)}
        for arm, multiplier in (
            ("treated", value / propensity - slope),
            ("untreated", value / (1 - propensity) + slope),
        ):
            size = np.abs(multiplier) / row["mean_weight"]
            row[f"{arm}_rms"] = np.sqrt(np.average(size**2, weights=sample))
            row[f"{arm}_max"] = size.max()
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("weight")
