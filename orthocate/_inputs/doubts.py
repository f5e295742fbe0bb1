"""Input that contradicts itself, says nothing, or is probably not what it was taken for."""

import numpy as np
import pandas as pd

from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Table, check_outcome, warn

_BEYOND_CHANCE = 4.5
_ENOUGH_ROWS = 20


def check(rows: Rows, given_weight: Array) -> None:
    if rows.propensity is not None and rows.n_arms == 2:
        _check_known_propensity(rows.propensity, rows.treatment, rows.weight, rows.groups)
    elif rows.propensity is not None:
        for arm, chance in enumerate(rows.propensity.T):
            _check_known_propensity(chance, 1.0 * (rows.treatment == arm), rows.weight, rows.groups)
    if rows.event is None and np.ptp(rows.outcomes) == 0:
        warn(
            f"The outcome is {rows.outcomes[0]:g} in every row, so there is no effect to find. "
            "Check how it was coded.",
            DataWarning,
        )
    if rows.event is None:
        check_outcome(rows.outcomes)
    _check_not_frequencies(rows.table, rows.y, rows.treatment, given_weight)


def _check_known_propensity(
    propensity: Array, treatment: Array, weight: Array, groups: Array | None
) -> None:
    """Hold a design's probabilities against the treatments that it gave."""
    used = ~np.isnan(treatment) & (weight > 0)
    chance, treated = propensity[used], treatment[used] == 1
    ranges = [(chance[arm].min(), chance[arm].max()) for arm in (treated, ~treated)]
    apart = max(low for low, _ in ranges) > min(high for _, high in ranges)
    if np.isin(chance, (0, 1)).all() or (apart and len(chance) >= _ENOUGH_ROWS):
        raise ValueError(
            "propensity tells the treated from the untreated exactly, so it is the treatment "
            "itself or leaves nothing to compare. Pass each row's chance of treatment before it "
            "was assigned, such as 0.5, or leave it out to have it estimated."
        )
    impossible = int(np.sum(chance == ~treated))
    # Clusters may be randomised whole, so allow for the most that their rows can move together.
    clusters = np.arange(len(chance)) if groups is None else groups[used]

    def deviation(scale: Array) -> float:
        spread = np.bincount(clusters, np.abs(scale) * np.sqrt(chance * (1 - chance)))
        return abs(scale @ (treated - chance)) / (np.linalg.norm(spread) or np.inf)

    directions = [np.ones(len(chance)), (chance - chance.mean()).round(9)]
    # Sampling by treatment can be undone by the weights, and the reverse, so both must disagree.
    if any(min(deviation(d), deviation(d * weight[used])) > _BEYOND_CHANCE for d in directions):
        half = chance > np.median(chance)
        parts = {"all": half | True} if not half.any() else {"the higher": half, "the other": ~half}
        found = "; ".join(
            f"in {name} rows it averages {chance[rows].mean():.1%}, but {treated[rows].mean():.1%} "
            "were treated"
            for name, rows in parts.items()
        )
    elif impossible:
        found = f"{impossible} rows got a treatment to which it gives no chance"
    else:
        return
    warn(
        f"The known propensity contradicts the treatment: {found}. It must be each row's chance "
        "of being treated, in the order of X. Correct it, or leave it out to have it estimated.",
        DataWarning,
        about="known propensity",
    )


def _check_not_frequencies(table: Table, y: Array, treatment: Array, weight: Array) -> None:
    """Rows collapsed to cells share covariates, yet no two are alike, and their weights count."""
    used = weight > 0
    counts = weight[used]
    if (counts != counts.round()).any() or np.ptp(counts) == 0:
        return
    pattern = pd.util.hash_pandas_object(pd.DataFrame(table.values[used]), index=False)
    cells = pd.DataFrame({"pattern": pattern, "arm": treatment[used]})
    if len(np.unique(y[used])) <= min(20, len(counts) / 4):
        cells["y"] = y[used]
    if pattern.nunique() <= 0.8 * len(cells) and not cells.duplicated().any():
        warn(
            "sample_weight looks like frequencies of rows that were collapsed to cells, but it is "
            "taken as sampling weights: whole cells are held out, and each counts as one person. "
            "Expand the rows first, with frame.loc[frame.index.repeat(counts)].",
            DataWarning,
            about="frequencies",
        )
