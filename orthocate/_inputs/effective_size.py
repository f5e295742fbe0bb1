"""How many independent rows a weighted or clustered sample is worth."""

import numpy as np
import pandas as pd

from orthocate._types import Array

_LEAST_CLUSTER_CORRELATION = 0.25


def pair_products(values: Array, groups: Array) -> float:
    """Sum the products of the values over all ordered pairs of different rows in one group."""
    return np.sum(np.bincount(groups, values) ** 2) - values @ values


def cluster_correlation(
    residual: Array, weight: Array, groups: Array | None, least: float = _LEAST_CLUSTER_CORRELATION
) -> float:
    """Estimate the intracluster correlation of residuals; 0 unless it is above `least`.

    By default it thus counts only where a cluster's rows largely move together.
    """
    if groups is None:
        return 0.0
    products = pair_products(weight * residual, groups)
    if_perfect = pair_products(weight, groups) * np.average(residual**2, weights=weight)
    if if_perfect > 1e-9 and products > least * if_perfect:
        return min(products / if_perfect, 1.0)
    return 0.0


def kish(weight: Array) -> float:
    """Give Kish's effective sample size, (Σw)² / Σw²; 0 without any weight."""
    scaled = weight / (weight.max(initial=0) or 1)
    return float(scaled.sum() ** 2 / (scaled @ scaled or 1))


def effective_size(part: Array, weight: Array, groups: Array | None, correlation: float) -> Array:
    """Give each part's effective sample size, where `part` numbers the rows' parts from 0.

    It is Kish's, allowing for this `correlation` between two rows of a group.
    """
    variance = np.bincount(part, weight**2)
    if groups is not None and correlation:
        group_totals = pd.Series(weight).groupby([part, groups]).sum()
        if_perfect = (group_totals**2).groupby(level=0).sum().to_numpy()
        variance += correlation * (if_perfect - variance)
    return np.bincount(part, weight) ** 2 / variance


def expected_members(
    part: Array, members: Array, target: Array, size: float, groups: Array | None
) -> float:
    """Give how many of `size` members would lie in a part, were they spread as `target` is.

    `part` and `members` are masks of rows, and `target` holds the population's weights. `groups` is
    given if whole groups become members. A small part may then still touch many of them, so the
    result is at least the member groups' number times the share of groups that the part touches.
    """
    expected = size * (target @ part) / target.sum()
    if groups is None:
        return float(expected)
    touched, member, every = (len(np.unique(groups[mask])) for mask in (part, members, target > 0))
    return float(max(expected, member * touched / every))
