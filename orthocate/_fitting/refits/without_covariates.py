"""Fitting a record's nuisances again, as if some covariates had not been measured."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._fitting import chain
from orthocate._fitting.record import Fitted
from orthocate._inputs.rows import column_names, with_frame
from superlearn.toolkit import Table


def with_and_without(fitted: Fitted, benchmark: Any) -> Iterator[tuple[str, Fitted, Fitted]]:
    """For each set of covariates in `benchmark`: its name, and the fits with and without it.

    The fit with them is made again too, since the record's nuisances may come from other models.
    """
    sets = _read_sets(benchmark, fitted.rows.table)
    if sets:
        whole = without(fitted, [])
        for label, names in sets.items():
            yield label, whole, without(fitted, names)


def without(fitted: Fitted, names: Sequence[Hashable]) -> Fitted:
    """The score from the same models, folds and seeds, with nothing to learn from these columns.

    They are set to their medians, not dropped, since a user's pipeline may ask for them by name.
    """
    table = fitted.rows.table
    values = table.values.copy()
    for position in table.schema.positions(names):
        seen = values[~np.isnan(values[:, position]), position]
        values[:, position] = np.quantile(seen, 0.5, method="lower") if len(seen) else np.nan
    table = with_frame(Table(values, table.schema))
    assert table.original is not None
    table = replace(table, original=table.original.set_axis(fitted.nuisances.index))
    # A known propensity would still hold what the columns say of the treatment.
    rows = replace(fitted.rows, table=table, propensity=None)
    folds = pd.DataFrame({"fold": fitted.nuisances["fold"].to_numpy()})
    return chain.fit(fitted.estimand, rows, fitted.plan, folds, score_only=True)


def _read_sets(benchmark: Any, table: Table) -> dict[str, list[Hashable]]:
    """Sets of columns by label, from a dict of sets, a list of columns or sets, or one column."""
    if benchmark is None:
        return {}
    if isinstance(benchmark, Mapping):
        sets = {str(k): column_names(v, table, "benchmark") for k, v in benchmark.items()}
    else:
        is_a_name = isinstance(benchmark, tuple) and benchmark in table.schema.names
        items = benchmark if pd.api.types.is_list_like(benchmark) and not is_a_name else [benchmark]
        listed = [column_names(item, table, "benchmark") for item in items]
        sets = {" + ".join(map(str, names)): names for names in listed}
    if not all(sets.values()):
        raise ValueError("benchmark holds an empty set of columns. Name at least one in each.")
    return sets
