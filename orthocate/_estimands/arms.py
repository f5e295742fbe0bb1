"""The arms' chances, and the population that a weight makes of them."""

import numpy as np
import pandas as pd

from orthocate._estimands.score import inside
from orthocate._estimands.weights import Weight, curvature
from orthocate._inputs.rows import by_arm
from orthocate._types import Array


def chances(nuisances: pd.DataFrame, n_arms: int) -> Array:
    names = "propensity" if n_arms == 2 else [f"propensity{arm}" for arm in range(n_arms)]
    return by_arm(inside(nuisances[names].to_numpy()))


def own(chance: Array, treatment: Array) -> Array:
    return chance[np.arange(len(chance)), np.nan_to_num(treatment).astype(int)]


def population(weight: Weight, treatment: Array, chance: Array) -> tuple[Array, Array]:
    """λ and ρ. Beyond two arms the weight is uniform, or Li and Li's λ = 1 / Σ 1/π."""
    if chance.shape[1] == 2:
        return weight(chance[:, 1]), curvature(weight, treatment, chance[:, 1])
    if weight.name == "uniform":
        return np.ones(len(chance)), np.ones(len(chance))
    if weight.name != "overlap":
        raise ValueError("With more than two arms, weight must be 'uniform' or 'overlap'.")
    harmonic = 1 / (1 / chance).sum(axis=1)
    return harmonic, (harmonic / own(chance, treatment)) ** 2
