"""Input that contradicts itself, says nothing, or is probably not what it was taken for."""

import numpy as np
import pandas as pd

from orthocate._inputs.known_chances import check_known_chances
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Finding

_MOST_OUTCOME_LEVELS = 20
_FEWEST_CELLS_PER_LEVEL = 4
_MOST_PATTERNS_PER_CELL = 0.8


def check(rows: Rows, given_weight: Array) -> list[Finding]:
    """Run every check of plausibility. `given_weight` is the user's, before it was rescaled."""
    return (
        check_known_chances(rows)
        + _check_outcome_varies(rows)
        + _check_not_frequencies(rows, given_weight)
    )


def _check_outcome_varies(rows: Rows) -> list[Finding]:
    if rows.event is not None or np.ptp(rows.outcomes) > 0:
        return []
    cause = "The outcome is {value:g} in every row, so there is no effect to find."
    cure, figures = "Check how it was coded.", {"value": rows.outcomes[0]}
    return [Finding("constant_outcome", "undermines", cause, cure, figures=figures)]


def _check_not_frequencies(rows: Rows, given_weight: Array) -> list[Finding]:
    """Find rows that were collapsed to the cells of a table, with their counts as weights.

    Such weights are whole numbers that vary. Many cells share a pattern of covariates, but no two
    share the arm as well, and the outcome too if it has few levels.
    """
    used = given_weight > 0
    counts = given_weight[used]
    if (counts != counts.round()).any() or np.ptp(counts) == 0:
        return []
    pattern = pd.util.hash_pandas_object(pd.DataFrame(rows.table.values[used]), index=False)
    cells = pd.DataFrame({"pattern": pattern, "arm": rows.treatment[used]})
    n_levels = len(np.unique(rows.y[used]))
    if n_levels <= min(_MOST_OUTCOME_LEVELS, len(cells) / _FEWEST_CELLS_PER_LEVEL):
        cells["y"] = rows.y[used]
    if pattern.nunique() > _MOST_PATTERNS_PER_CELL * len(cells) or cells.duplicated().any():
        return []
    cause = (
        "sample_weight looks like frequencies of rows that were collapsed to cells, but it is "
        "taken as sampling weights: whole cells are held out, and each counts as one person."
    )
    cure = "Expand the rows first, with frame.loc[frame.index.repeat(counts)]."
    return [Finding("frequency_weights", "undermines", cause, cure)]
