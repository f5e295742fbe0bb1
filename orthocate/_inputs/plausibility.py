"""Input that contradicts itself, says nothing, or is probably not what it was taken for."""

import numpy as np
import pandas as pd

from orthocate._inputs.known_chances import check_known_chances
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding, Table


def check(rows: Rows, given_weight: Array) -> list[Finding]:
    return [
        *check_known_chances(rows),
        *_check_outcome_varies(rows),
        *_check_not_frequencies(rows.table, rows.y, rows.treatment, given_weight),
    ]


def _check_outcome_varies(rows: Rows) -> list[Finding]:
    if rows.event is not None or np.ptp(rows.outcomes) > 0:
        return []
    cause = f"The outcome is {rows.outcomes[0]:g} in every row, so there is no effect to find."
    return [Finding("constant_outcome", "undermines", cause, "Check how it was coded.")]


def _check_not_frequencies(
    table: Table, y: Array, treatment: Array, weight: Array
) -> list[Finding]:
    """Rows collapsed to cells share covariates, yet no two are alike, and their weights count."""
    used = weight > 0
    counts = weight[used]
    if (counts != counts.round()).any() or np.ptp(counts) == 0:
        return []
    pattern = pd.util.hash_pandas_object(pd.DataFrame(table.values[used]), index=False)
    cells = pd.DataFrame({"pattern": pattern, "arm": treatment[used]})
    if len(np.unique(y[used])) <= min(20, len(counts) / 4):
        cells["y"] = y[used]
    if pattern.nunique() > 0.8 * len(cells) or cells.duplicated().any():
        return []
    cause = (
        "sample_weight looks like frequencies of rows that were collapsed to cells, but it is "
        "taken as sampling weights: whole cells are held out, and each counts as one person."
    )
    cure = "Expand the rows first, with frame.loc[frame.index.repeat(counts)]."
    return [Finding("frequency_weights", "undermines", cause, cure)]
