"""A design's known chances, held against the treatments and the sample weights."""

from dataclasses import replace

import numpy as np

from orthocate._inputs.rows import Rows, by_arm, pair_products
from orthocate._types import Array
from superlearn.toolkit import Finding

_BEYOND_CHANCE = 4.5
_ENOUGH_ROWS = 20


def check_known_chances(rows: Rows) -> list[Finding]:
    if rows.propensity is None:
        return []
    chances = by_arm(rows.propensity)
    arms = range(rows.n_arms) if rows.n_arms > 2 else [1]
    found = [_contradiction(rows, chances[:, arm], arm) for arm in arms]
    return [
        Finding(
            "known_propensity",
            "undermines",
            f"The known propensity contradicts the treatment: {text}.",
            "It must be each row's chance of being treated, in the order of X. Correct it, or "
            "leave it out to have it estimated.",
        )
        for text in filter(None, found)
    ][:1]


def _contradiction(rows: Rows, propensity: Array, arm: int) -> str:
    """How the treatments contradict that arm's chances, in words; empty if they do not."""
    used = ~np.isnan(rows.treatment) & (rows.weight > 0)
    chance, treated = propensity[used], rows.treatment[used] == arm
    ranges = [(chance[side].min(), chance[side].max()) for side in (treated, ~treated)]
    apart = max(low for low, _ in ranges) > min(high for _, high in ranges)
    if np.isin(chance, (0, 1)).all() or (apart and len(chance) >= _ENOUGH_ROWS):
        raise ValueError(
            "propensity tells the treated from the untreated exactly, so it is the treatment "
            "itself or leaves nothing to compare. Pass each row's chance of treatment before it "
            "was assigned, such as 0.5, or leave it out to have it estimated."
        )
    clusters = np.arange(len(chance)) if rows.groups is None else rows.groups[used]
    together = _assigned_together(treated, chance, clusters)

    def z(scale: Array) -> float:
        spread = np.abs(scale) * np.sqrt(chance * (1 - chance))
        variance = spread @ spread + together * pair_products(spread, clusters)
        return abs(scale @ (treated - chance)) / (np.sqrt(variance) or np.inf)

    directions = [np.ones(len(chance)), (chance - chance.mean()).round(9)]
    # Sampling by treatment can be undone by the weights, and the reverse, so both must disagree.
    if any(min(z(d), z(d * rows.weight[used])) > _BEYOND_CHANCE for d in directions):
        half = chance > np.median(chance)
        parts = {"all": half | True} if not half.any() else {"the higher": half, "the other": ~half}
        return "; ".join(
            f"in {name} rows it averages {chance[part].mean():.1%}, but {treated[part].mean():.1%} "
            "were treated"
            for name, part in parts.items()
        )
    impossible = int(np.sum(chance == ~treated))
    return f"{impossible} rows got a treatment to which it gives no chance" if impossible else ""


def _assigned_together(treated: Array, chance: Array, clusters: Array) -> float:
    """The correlation between two treatments in a cluster: 1 if clusters were assigned whole."""
    sizes, counts = np.bincount(clusters), np.bincount(clusters, treated)
    if ((counts == 0) | (counts == sizes)).all():
        return 1.0
    residual = treated - chance - np.mean(treated - chance)
    pairs = sizes @ (sizes - 1)
    return float(np.clip(pair_products(residual, clusters) / pairs / residual.var(), 0, 1))


def in_weighted_population(rows: Rows) -> tuple[Rows, list[Finding]]:
    """The rows with the chances that hold under their sample weights, which the score needs.

    Weights that differ by arm change the arms' shares. If the known chances are those of the
    rows as they came, each is multiplied by its arm's mean weight among rows with such chances.
    """
    if rows.propensity is None or not rows.weighted:
        return rows, []
    used = ~np.isnan(rows.treatment) & (rows.weight > 0)
    chances, weight = by_arm(rows.propensity)[used], rows.weight[used]
    member = rows.treatment[used, None] == np.arange(rows.n_arms)
    stratum = _strata(chances, member)
    centred = weight - (np.bincount(stratum, weight) / np.bincount(stratum))[stratum]

    def misfit(scale: Array) -> float:
        """The χ² of the arms' totals against their chances, summed over the strata."""
        totals = [np.bincount(stratum, scale * column) for column in (member - chances).T]
        expected = [np.bincount(stratum, scale**2 * column) for column in chances.T]
        return float(np.sum(np.square(totals) / np.maximum(expected, 1e-12 * len(scale))))

    freedom = (stratum.max() + 1) * (rows.n_arms - 1)
    differ = np.sqrt(misfit(centred)) > np.sqrt(freedom) + _BEYOND_CHANCE - 1
    if not differ or misfit(weight) <= misfit(np.ones(len(weight))):
        return rows, []
    # Inverse chances give each arm's mean weight over the same people.
    inverse = member / np.maximum(chances, 1e-6)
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


def _strata(chances: Array, member: Array) -> Array:
    """The rows with equal chances; one stratum for all, if any of those would lack an arm."""
    stratum = np.unique(chances.round(9), axis=0, return_inverse=True)[1].ravel()
    complete = all(np.bincount(stratum, own).all() for own in member.T)
    return stratum if complete else np.zeros(len(chances), dtype=int)
