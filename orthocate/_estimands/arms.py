"""The arms' chances, and the population that a weight makes of them."""

import numpy as np
import pandas as pd

from orthocate._estimands.score import inside
from orthocate._estimands.weights import Weight, curvature
from orthocate._types import Array


def by_arm(propensity: Array) -> Array:
    """A column per arm, also from the chance of arm 1 alone."""
    return propensity if propensity.ndim == 2 else np.column_stack([1 - propensity, propensity])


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


def relative_weight(weight: Weight, chance: Array) -> Array:
    """λ over the largest that it can be."""
    n_arms = chance.shape[1]
    grid = (
        by_arm(np.linspace(0.001, 0.999, 101)) if n_arms == 2 else np.full((1, n_arms), 1 / n_arms)
    )
    found, possible = (population(weight, np.zeros(len(c)), c)[0] for c in (inside(chance), grid))
    return found / possible.max()
