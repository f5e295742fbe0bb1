"""A paper's Table 1: each covariate in each arm, summarised as suits it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from orthocate._inference.diagnostics.weighting import column_terms, moments
from orthocate._inputs.codebook import Codebook
from orthocate._inputs.outcome import yes_or_no
from orthocate._inputs.pooling import FEWEST_ROWS, POOLED, pool_labels, pool_table
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Table

# A number with so few values is counted, like a category.
_MOST_VALUES_COUNTED = 5
# Of more levels, the rarest share a row.
_MOST_LEVELS = 15
# Beyond this skewness, the usual limit of "moderate", a median describes better than a mean.
_MOST_SKEW = 1

# The numbers of one row of the table: for each arm, and last for all together.
Summary = list[tuple[float, ...]]


@dataclass(frozen=True)
class Characteristic:
    """One covariate. `summaries` has a row for each level, or a single one under "".

    By `kind`, they hold the mean and deviation; the median and quartiles; or a count and its share
    of the rows with a value. `places` is the decimals of the first two. `terms` maps the names that
    the covariate has in a table of balance to those for a reader.
    """

    column: Hashable
    kind: Literal["mean", "median", "count"]
    summaries: dict[str, Summary]
    missing: list[int]
    terms: dict[str, str]
    places: int = 1


def characteristics(rows: Rows, codebook: Codebook) -> list[Characteristic]:
    """Every covariate's. Counts are of rows, and all else is weighted by the sample weights."""
    weights = [rows.weight * (rows.treatment == arm) for arm in range(rows.n_arms)]
    names = rows.table.schema.names
    return [_describe(rows, name, [*weights, rows.weight], codebook) for name in names]


def _describe(
    rows: Rows, name: Hashable, weights: list[Array], codebook: Codebook
) -> Characteristic:
    column, terms = rows.table.column(name), _terms(pool_table(rows.table.select([name])), codebook)
    absent = column.isna().to_numpy()
    missing = [int(np.sum(absent & (weight > 0))) for weight in weights]
    column, weights = column.mask(rows.weight == 0), [weight * ~absent for weight in weights]
    if is_measurement(column, codebook):
        kind, summary, places = _measurement(column.to_numpy(), weights)
        few = [np.count_nonzero(weight) < FEWEST_ROWS for weight in weights]
        summary = [(np.nan,) * len(x) if out else x for x, out in zip(summary, few, strict=True)]
        return Characteristic(name, kind, {"": summary}, missing, terms, places)
    codes, levels = pd.factorize(pool_labels(column, rows), sort=True)
    masks = _masks(codes, [codebook.level(name, level) for level in levels])
    counts = {text: [_count(mask, weight) for weight in weights] for text, mask in masks.items()}
    return Characteristic(name, "count", counts, missing, terms)


def _terms(table: Table, codebook: Codebook) -> dict[str, str]:
    (name,), (column,) = table.schema.names, table.schema.columns
    label = codebook.name(name)
    shown = [label] if column.levels is None else []
    shown += [f"{label}: {codebook.level(name, x)}" for x in column.levels or () if x is not None]
    shown += [f"{label}: missing"] if column.has_missing else []
    return dict(zip((term for _, term, _ in column_terms(table)), shown, strict=True))


def is_measurement(column: pd.Series, codebook: Codebook) -> bool:
    """Whether a column has too many numbers to count, and they are not all labelled as codes."""
    many = column.dtype.kind == "f" and column.nunique() > _MOST_VALUES_COUNTED
    return many and not codebook.names_all(column.name, column.to_numpy())


def _masks(codes: Array, labels: list[str]) -> dict[str, Array]:
    """The rows of each level that is shown. A yes or no has only its yes."""
    answers = [yes_or_no(text) for text in labels]
    if answers and None not in answers:
        return {"": np.isin(codes, [code for code, yes in enumerate(answers) if yes])}
    shown = [code for code, text in enumerate(labels) if text != POOLED]
    if len(labels) > _MOST_LEVELS:
        sizes = np.bincount(codes[codes >= 0])
        shown = sorted(sorted(shown, key=lambda code: -sizes[code])[: _MOST_LEVELS - 1])
    masks = {labels[code]: codes == code for code in shown}
    if len(shown) < len(labels):
        masks["Other levels"] = ~np.isin(codes, shown) & (codes >= 0)
    return masks


def _count(mask: Array, weight: Array) -> tuple[float, ...]:
    return int(np.sum(mask & (weight > 0))), weight @ mask / (weight.sum() or np.nan)


def _measurement(
    values: Array, weights: list[Array]
) -> tuple[Literal["mean", "median"], Summary, int]:
    """Means, or medians if the values are skewed, with their decimals."""
    mean, deviation = moments(values, weights[-1])
    skew = moments(((values - mean) / deviation) ** 3, weights[-1])[0]
    if abs(skew) <= _MOST_SKEW:
        return (
            "mean",
            [_mean_and_deviation(values, weight) for weight in weights],
            places_for(deviation),
        )
    quartiles = np.array([_quartiles(values, weight) for weight in weights])
    places = places_for(quartiles[-1, 2] - quartiles[-1, 1] or deviation)
    if not np.any(np.nan_to_num(quartiles) % 1):
        places = min(places, 0)
    # Rounded now, since a quartile is some person's own value, and a saved study is to hold none.
    return "median", [tuple(row) for row in quartiles.round(places).tolist()], places


def _mean_and_deviation(values: Array, weight: Array) -> tuple[float, ...]:
    """With n − 1 as the divisor, as every statistics program has it."""
    mean, deviation = moments(values, weight)
    count = np.count_nonzero(weight)
    return mean, deviation * np.sqrt(count / (count - 1)) if count > 1 else np.nan


def places_for(spread: float) -> int:
    """The decimals that show two digits of the spread, and from 10 upwards three. Tens are −1."""
    return int(1 + (spread >= 10) - np.floor(np.log10(spread)))


def _quartiles(values: Array, weight: Array) -> Array:
    """The median, then the lower and upper quartile: R's type 2, and SAS's default."""
    order = np.flatnonzero(weight > 0)
    if not len(order):
        return np.full(3, np.nan)
    order = order[np.argsort(values[order])]
    share = np.cumsum(weight[order]) / weight[order].sum()
    ends = [
        np.searchsorted(share, np.array([0.5, 0.25, 0.75]) + slack) for slack in (-1e-10, 1e-10)
    ]
    return values[order[np.array(ends)]].mean(axis=0)
