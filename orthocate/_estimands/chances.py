"""The chances of the arms, and the target population that a weight function makes of them."""

import numpy as np
import pandas as pd

from orthocate._estimands.score import inside
from orthocate._estimands.weights import Weight, curvature
from orthocate._inputs.rows import Rows, by_arm
from orthocate._types import Array


def chances(nuisances: pd.DataFrame, n_arms: int) -> Array:
    """The propensities, with a column for each arm and none exactly 0 or 1."""
    if n_arms == 2:
        return by_arm(inside(nuisances["propensity"].to_numpy()))
    # Column by column, which pandas does several times faster than a list of names.
    return inside(np.column_stack([nuisances[f"propensity{a}"].to_numpy() for a in range(n_arms)]))


def own_chance(chance: Array, treatment: Array) -> Array:
    """Each row's entry in its own arm's column. A row in no arm gets the first column's."""
    return chance[np.arange(len(chance)), np.nan_to_num(treatment).astype(int)]


def weight_and_curvature(weight: Weight, treatment: Array, chance: Array) -> tuple[Array, Array]:
    """λ and ρ. Beyond two arms, the overlap weight is Li and Li's λ = 1 / Σ 1/π."""
    if chance.shape[1] == 2:
        return weight(chance[:, 1]), curvature(weight, treatment, chance[:, 1])
    if weight.name == "uniform":
        return np.ones(len(chance)), np.ones(len(chance))
    if weight.name != "overlap":
        raise ValueError("With more than two arms, weight must be 'uniform' or 'overlap'.")
    overlap = 1 / (1 / chance).sum(axis=1)
    return overlap, (overlap / own_chance(chance, treatment)) ** 2


def observed_among(rows: Rows, at: Array, arm: int) -> Array:
    """Those of the positions `at` whose rows are in the arm, and have an outcome and weight."""
    return at[(rows.in_arm(arm) & (rows.weight > 0))[at]]
