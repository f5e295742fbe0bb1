"""Fitting without covariates, where every model is a mean and nothing can be overfitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orthocate._estimands.estimand import Values
from orthocate._estimands.nuisance import Nuisance
from orthocate._types import Array
from superlearn.toolkit import Table


@dataclass(frozen=True)
class OneEffect:
    """The same prediction for everyone."""

    value: float

    def predict(self, modifiers: Table) -> Array:
        return np.full(len(modifiers), self.value)


def cell_means(nuisances: Sequence[Nuisance]) -> Values:
    """Answer each query by the weighted mean of all rows of its arm and period.

    The score's mean is then exactly the arms' plain difference.
    """
    values: Values = {}
    for nuisance in nuisances:
        sample = nuisance.sample.take(nuisance.usable & (nuisance.sample.weight > 0))
        totals = pd.DataFrame(sample.target).mul(sample.weight, axis=0).assign(weight=sample.weight)
        totals = totals.groupby(_cells(sample.table)).sum()
        for name, query in nuisance.queries.items():
            # An empty cell, such as a period that an arm never reached, gets the overall mean.
            own = totals.reindex(_cells(query.take(np.arange(len(query))))).fillna(totals.sum())
            means = own.drop(columns="weight").div(own["weight"], axis=0).to_numpy()
            values[name] = means.reshape(len(query), *sample.target.shape[1:])
        values = nuisance.unswap(values)
    return values


def _cells(table: Table) -> Array:
    """A number for each combination of the table's few small codes."""
    return table.values @ 10_000.0 ** np.arange(table.values.shape[1])
