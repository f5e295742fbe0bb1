"""Pooling the levels that fewer than five people hold, before anything is written about them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orthocate._inputs.codebook import Codebook
from orthocate._inputs.outcome import yes_or_no
from orthocate._inputs.rows import Rows
from superlearn.toolkit import Table, rare_values

POOLED = "(rare levels)"
# No summary is given of fewer rows than this.
FEWEST_ROWS = 5


def pool_table(table: Table) -> Table:
    """The table with each column's rare levels as one, which has the first one's place."""
    values, columns = table.values, list(table.schema.columns)
    for position, column in enumerate(columns):
        if not column.rare or not column.levels:
            continue
        codes = np.arange(len(column.levels))
        codes[list(column.rare)] = column.rare[0]
        kept, codes = np.unique(codes, return_inverse=True)
        # A rare yes or no keeps its name, since that word identifies nobody.
        name = column.levels[column.rare[0]]
        name = name if len(column.rare) == 1 and _is_answer(name) else POOLED
        levels = tuple(name if code == column.rare[0] else column.levels[code] for code in kept)
        commonest = int(codes[column.commonest])
        columns[position] = replace(column, levels=levels, commonest=commonest, rare=())
        values = values.copy() if values is table.values else values
        values[:, position] = codes[values[:, position].astype(int)]
    return Table(values, replace(table.schema, columns=tuple(columns)))


def pool_labels(labels: pd.Series, rows: Rows) -> pd.Series:
    """Each row's label, with the rare ones as one last category."""
    codes, levels = pd.factorize(labels, sort=True)
    rare = rare_values(np.where(codes < 0, np.nan, codes), rows.weight, rows.groups).astype(int)
    if not len(rare) or all(map(_is_answer, levels)):
        return labels
    kept = np.setdiff1d(np.arange(len(levels)), rare)
    codes = np.select([codes < 0, np.isin(codes, rare)], [-1, len(kept)], kept.searchsorted(codes))
    return pd.Series(pd.Categorical.from_codes(codes, [*levels[kept], POOLED]), name=labels.name)


def pool_codebook(codebook: Codebook, rows: Rows) -> Codebook:
    """The codebook in which a covariate's rare levels all have the same label."""
    levels = dict(codebook.levels)
    for name in rows.table.schema.names:
        if labels := codebook.level_labels(name):
            shown = set(pool_labels(rows.table.column(name), rows).unique())
            levels[str(name)] = {x: text if x in shown else POOLED for x, text in labels.items()}
    return replace(codebook, levels=levels)


def _is_answer(level: object) -> bool:
    return level in (0, 1) or yes_or_no(str(level)) is not None
