"""A design's known chances, held against the treatments and the sample weights."""

from dataclasses import replace
from typing import Any

import numpy as np

from orthocate._inputs.rows import Rows, by_arm
from orthocate._types import Array
from superlearn.toolkit import Finding, Found, Sampling

_Z_OF_CONTRADICTION = 4.5
_Z_OF_WEIGHTS_BY_ARM = 3.5  # by how much the root of a χ² must exceed that of its mean
_FEWEST_ROWS_FOR_SEPARATION = 20  # in fewer, the arms' chances may lie apart by accident


def check_known_chances(rows: Rows) -> list[Finding]:
    """Find treatments that contradict the known chances; refuse chances that give them away."""
    if rows.propensity is None:
        return []
    used = _assigned(rows)
    chances = by_arm(rows.propensity)[used]
    sampling, found = rows.sampling.take(used), []
    for arm in range(rows.n_arms) if rows.n_arms > 2 else [1]:
        treated, chance = rows.treatment[used] == arm, chances[:, arm]
        _refuse_separation(treated, chance)
        found += _check_against(treated, chance, sampling)
    return found[:1]


def _assigned(rows: Rows) -> Array:
    """Mark the rows that have a treatment and a weight."""
    return ~np.isnan(rows.treatment) & (rows.weight > 0)


def _refuse_separation(treated: Array, chance: Array) -> None:
    """Refuse chances that are all 0 or 1, or whose ranges in the two arms do not meet."""
    inside, outside = chance[treated], chance[~treated]
    apart = inside.min() > outside.max() or outside.min() > inside.max()
    if np.isin(chance, (0, 1)).all() or (apart and len(chance) >= _FEWEST_ROWS_FOR_SEPARATION):
        raise ValueError(
            "propensity tells the treated from the untreated exactly, so it is the treatment "
            "itself or leaves nothing to compare. Pass each row's chance of treatment before it "
            "was assigned, such as 0.5, or leave it out to have it estimated."
        )


def _check_against(treated: Array, chance: Array, sampling: Sampling) -> list[Finding]:
    """Find treatments that contradict one arm's chances.

    Two score tests ask whether the residuals have mean zero, and whether they rise or fall with the
    chances.
    """
    correlation = _treatment_correlation(treated, chance, sampling.weighted(np.ones(len(chance))))

    def z(direction: Array) -> float:
        deviation = np.abs(direction) * np.sqrt(chance * (1 - chance))
        variance = sampling.variance_of_sum(deviation, correlation)
        return abs(direction @ (treated - chance)) / (np.sqrt(variance) or np.inf)

    directions = [np.ones(len(chance)), (chance - chance.mean()).round(9)]
    # Sampling by treatment can be undone by the weights, and the reverse, so both must disagree.
    if any(min(z(d), z(d * sampling.weight)) > _Z_OF_CONTRADICTION for d in directions):
        higher = chance > np.median(chance)
        parts = {"the higher": higher, "the other": ~higher} if higher.any() else {"all": ~higher}
        how = "; ".join(
            f"in {name} rows it averages {{chance[{j}]:.1%}}, but {{treated[{j}]:.1%}} were treated"
            for j, name in enumerate(parts)
        )
        figures: dict[str, Any] = {"chance": [chance[part].mean() for part in parts.values()]}
        figures["treated"] = [treated[part].mean() for part in parts.values()]
    elif impossible := np.where(treated, chance == 0, chance == 1).sum():
        how = "{rows} rows got a treatment to which it gives no chance"
        figures = {"rows": impossible}
    else:
        return []
    cause = f"The known propensity contradicts the treatment: {how}."
    cure = (
        "It must be each row's chance of being treated, in the order of X. Correct it, or leave it "
        "out to have it estimated."
    )
    return [Finding("known_propensity", "undermines", cause, cure, figures=figures)]


def _treatment_correlation(treated: Array, chance: Array, sampling: Sampling) -> float:
    """Estimate the correlation between two treatments in a cluster; 1 if no cluster is mixed."""
    if sampling.count(treated) + sampling.count(~treated) == sampling.count():
        return 1.0
    residual = treated - chance
    return sampling.correlation(residual - residual.mean(), least=0)


def in_weighted_population(rows: Rows) -> Found[Rows]:
    """Give the rows with the chances that hold under their sample weights, as the score needs.

    Weights that differ by arm change the arms' shares. If the known chances are those of the
    rows as they came, each is multiplied by its arm's mean weight among rows with such chances.
    """
    if rows.propensity is None or not rows.weighted:
        return rows, []
    used = _assigned(rows)
    chances, weight = by_arm(rows.propensity)[used], rows.weight[used]
    in_arm = rows.treatment[used, None] == np.arange(rows.n_arms)
    stratum = _strata(chances, in_arm)

    def chi_square(scale: Array) -> float:
        """Compare the arms' totals of `scale` with their chances, summing over the strata."""
        excess = [np.bincount(stratum, scale * column) for column in (in_arm - chances).T]
        expected = [np.bincount(stratum, scale**2 * column) for column in chances.T]
        return float(np.sum(np.square(excess) / np.maximum(expected, 1e-12 * len(scale))))

    centred = weight - (np.bincount(stratum, weight) / np.bincount(stratum))[stratum]
    freedom = (stratum.max() + 1) * (rows.n_arms - 1)
    differ_by_arm = np.sqrt(chi_square(centred)) > np.sqrt(freedom) + _Z_OF_WEIGHTS_BY_ARM
    hold_when_weighted = chi_square(weight) <= chi_square(np.ones(len(weight)))
    if hold_when_weighted or not differ_by_arm:
        return rows, []
    # Inverse chances give each arm's mean weight over the same people.
    inverse = in_arm / np.maximum(chances, 1e-6)
    means = [np.bincount(stratum, weight * own) / np.bincount(stratum, own) for own in inverse.T]
    tilted = chances * np.transpose(means)[stratum]
    tilted /= tilted.sum(axis=1, keepdims=True)
    propensity = rows.propensity.copy()
    propensity[used] = tilted if rows.n_arms > 2 else tilted[:, 1]
    note = Finding(
        "weights_by_arm",
        "note",
        "The sample weights differ by arm, so the known chances do not hold in the weighted "
        "population.",
        "Each was multiplied by its arm's mean weight, and they were scaled to sum to one.",
    )
    return replace(rows, propensity=propensity), [note]


def _strata(chances: Array, in_arm: Array) -> Array:
    """Number the sets of rows with equal chances; if any set lacks an arm, all rows are one set."""
    stratum = np.unique(chances.round(9), axis=0, return_inverse=True)[1].ravel()
    complete = all(np.bincount(stratum, own).all() for own in in_arm.T)
    return stratum if complete else np.zeros(len(chances), dtype=int)
