"""Who the target population is, and how well the weights reach it."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from orthocate._estimands.score import inside
from orthocate._estimands.weights import NAMED, slope
from orthocate._fitting.record import Fitted
from orthocate._inputs.pooling import FEWEST_ROWS
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Table, kish


def column_terms(table: Table) -> Iterator[tuple[Hashable, str, Array]]:
    """Yields each term's column name, its own name, and its values.

    A numeric column is a term as it is, NaN included. Each level, and being missing, is a 0/1 term.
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
    """The weighted mean and standard deviation of the values that are not missing."""
    seen = ~np.isnan(values) & (weight > 0)
    if not seen.any():
        return np.nan, np.nan
    values, weight = values[seen], weight[seen]
    mean = values[0] + np.average(values - values[0], weights=weight)  # exact for a constant
    return mean, np.sqrt(np.average((values - mean) ** 2, weights=weight))


def mean_difference(values: Array, sides: Sequence[Array]) -> float:
    """The mean under the second set of weights, minus that under the first."""
    return moments(values, sides[1])[0] - moments(values, sides[0])[0]


def pooled_deviation(values: Array, sides: Sequence[Array]) -> float:
    """The root of the mean of the variances under each set of weights."""
    return np.sqrt(np.mean([moments(values, side)[1] ** 2 for side in sides]))


def most_different_column(rows: Rows, part: Array, among: Array) -> Hashable:
    """The column in which `part` differs most from all the rows `among`; None if in none."""
    whole = rows.weight * among
    largest, found = 0.0, None
    for name, _, values in column_terms(rows.table):
        mean, deviation = moments(values, whole)
        gap = abs(moments(values, whole * part)[0] - mean)
        if deviation > 0 and gap > largest * deviation:
            largest, found = gap / deviation, name
    return found


def compared_arms(fitted: Fitted) -> dict[str, int]:
    """The arms that count as "untreated" and "treated"."""
    arms = fitted.of_arms.arms if len(fitted.of_arms.arms) == 2 else (0, 1)
    return {"untreated": arms[0], "treated": arms[1]}


def balancing_weights(fitted: Fitted) -> pd.Series:
    """λ / P(own arm, with an outcome | X), before sample weights; 0 without an outcome."""
    rows, nuisances, estimand = fitted.rows, fitted.nuisances, fitted.of_arms
    chance = estimand.own_chance(rows, nuisances) * estimand.chance_seen(rows, nuisances)
    weights = np.where(np.isnan(rows.y), 0, fitted.score.weight / chance)
    return pd.Series(weights, index=nuisances.index, name="weight")


def population_table(fitted: Fitted) -> pd.DataFrame:
    """The covariates among all rows, among the treated, and in the target population."""
    weight = fitted.rows.weight
    populations = {
        "observed": weight,
        "treated": weight * (fitted.rows.treatment == compared_arms(fitted)["treated"]),
        "weighted": weight * fitted.score.weight,
    }
    return _describe(fitted.rows.table, populations)


def baseline(fitted: Fitted) -> pd.DataFrame:
    """The covariates in each arm, before weighting."""
    rows = fitted.rows
    arms = {str(x): rows.weight * (rows.treatment == k) for k, x in enumerate(rows.arm_labels)}
    return _describe(rows.table, arms)


def _describe(table: Table, populations: dict[str, Array]) -> pd.DataFrame:
    """Each term's mean and standard deviation in each population, and whether it is 0/1.

    They are NaN where so few have a value that the mean would be their own.
    """
    names, rows, is_share = [], [], []
    for _, name, values in column_terms(table):
        names.append(name)
        seen = [weight * ~np.isnan(values) for weight in populations.values()]
        enough = [weight * (np.count_nonzero(weight) >= FEWEST_ROWS) for weight in seen]
        rows.append(np.ravel([moments(values, weight) for weight in enough]))
        is_share.append(np.isin(values[~np.isnan(values)], (0, 1)).all())
    columns = [name + suffix for name in populations for suffix in ("", "_sd")]
    return pd.DataFrame(rows, pd.Index(names, str, name="covariate"), columns).assign(
        is_share=is_share
    )


def balance(fitted: Fitted) -> pd.DataFrame:
    """Each term's standardised mean difference, before and after weighting.

    Both are divided by the arms' pooled standard deviation before weighting.
    """
    rows = fitted.rows
    before = [rows.weight * (rows.treatment == arm) for arm in compared_arms(fitted).values()]
    after = before * balancing_weights(fitted).to_numpy()
    names, table = [], []
    for _, name, values in column_terms(rows.table):
        differences = np.array([mean_difference(values, before), mean_difference(values, after)])
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = differences / pooled_deviation(values, before)
        names.append(name)
        table.append(np.where(differences == 0, 0, scaled))
    return pd.DataFrame(table, pd.Index(names, name="covariate"), ["before", "after"])


def weight_summary(fitted: Fitted) -> pd.DataFrame:
    """How unequal each arm's balancing weights are, sample weights included."""
    weights = balancing_weights(fitted).to_numpy() * fitted.rows.weight
    rows = {}
    for label, arm in compared_arms(fitted).items():
        share = np.sort(weights[fitted.rows.in_arm(arm)])[::-1]
        share = share / (share.sum() or np.nan)
        rows[label] = {
            "rows": len(share),
            "effective_size": kish(share),
            "largest_over_mean": share[0] * len(share),
            "largest_share": share[0],
            "top_ten_share": share[:10].sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("arm")


def error_multipliers(fitted: Fitted) -> pd.DataFrame:
    """For each weight λ, how much the nuisances' errors are magnified (the paper's Theorem 1).

    They are λ/π − λ′ for the treated and λ/(1 − π) + λ′ for the untreated, over the mean of λ.
    """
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
        value, derivative = weight(propensity), slope(weight, propensity)
        row = {"mean_weight": np.average(value, weights=sample)}
        treated, untreated = value / propensity - derivative, value / (1 - propensity) + derivative
        for arm, multiplier in (("treated", treated), ("untreated", untreated)):
            size = np.abs(multiplier) / row["mean_weight"]
            row[f"{arm}_rms"] = np.sqrt(np.average(size**2, weights=sample))
            row[f"{arm}_max"] = size.max()
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("weight")
