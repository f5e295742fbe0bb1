"""A score test of variation: do the score's residuals go with any feature of the modifiers?

Its null distribution comes from flipping the signs of the units' terms (Hemerik, Goeman and Finos),
and the modifiers' p-values from the same flips (Westfall and Young). See docs/method.md.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from heapq import nlargest
from itertools import combinations, islice

import numpy as np

from orthocate._fitting.record import Fitted
from orthocate._inference.variation.features import Features
from orthocate._inference.variation.null_model import NullModel, null_models
from orthocate._types import Array, Scale
from superlearn.toolkit import Flips

_FLIPS = 1999
# Products are formed of so many trends at most: those that best predict the outcome.
_MOST_FACTORS = 50
_FEATURES_AT_ONCE = 256
# The weights of the five p-values: of the trends' Σz², and of the largest |z| among the trends, the
# shapes, the products and the predicted outcome.
_WEIGHTS = np.array([2, 2, 1, 1, 1])
_SEED_PATH = 7

# A feature, with the positions of the modifiers that it is made of.
_Feature = tuple[tuple[int, ...], Array]


@dataclass(frozen=True)
class ScoreTest:
    """The largest |z| of any feature, the overall p-value, and each modifier's p-value and |z|."""

    largest_z: float
    p_value: float
    modifier_p: Array
    modifier_z: Array


@dataclass(frozen=True)
class _Family:
    """Some features' statistics. `largest` and `squares` are as observed, then for each flip."""

    size: int
    largest: Array
    squares: Array
    by_modifier: Array


class _Statistics:
    """The z of features under a null model, as observed and with its units' signs flipped."""

    def __init__(self, null: NullModel, seed: int) -> None:
        self.null, self.flips = null, Flips(null.population, _FLIPS, seed)

    def z_terms(self, feature: Array) -> tuple[float, Array]:
        """The feature's z, and each unit's term in its flips."""
        centred = feature - self.null.share @ feature
        terms, variance = self.flips.terms_and_variance(centred * self.null.residual)
        squares = centred**2
        # Where rare events or large values happen to be absent, the sandwich is far too small.
        variance = max(variance, self.null.variance @ squares)
        unseen = self.null.unseen @ squares + max(self.null.shortfall @ squares, 0)
        z = centred @ self.null.residual / np.sqrt(variance + unseen or np.inf)
        return z, terms / np.sqrt(variance or np.inf)

    def family(self, features: Iterable[_Feature], n_modifiers: int) -> _Family:
        """The features' z, observed and flipped, gathered a few features at a time."""
        size, (largest, squares) = 0, np.zeros((2, 1 + _FLIPS))
        by_modifier = np.zeros(n_modifiers)
        stream = ((list(owners), *self.z_terms(feature)) for owners, feature in features)
        while batch := list(islice(stream, _FEATURES_AT_ONCE)):
            owners, observed, terms = zip(*batch, strict=True)
            z = np.abs(np.column_stack([observed, self.flips.flipped(terms)]))
            size, largest = size + len(batch), np.maximum(largest, z.max(axis=0))
            squares += np.sum(z**2, axis=0)
            for own, value in zip(owners, z[:, 0], strict=True):
                by_modifier[own] = np.maximum(by_modifier[own], value)
        return _Family(size, largest, squares, by_modifier)


def score_test(fitted: Fitted, scale: Scale = "difference") -> ScoreTest:
    """Test that the arms' difference, or their ratio, is the same whatever the modifiers.

    Where there are two null models, both have to be rejected.
    """
    tests = [_test(null, fitted.plan.seed_for(_SEED_PATH)) for null in null_models(fitted, scale)]
    weakest = max(tests, key=lambda test: test.p_value)
    return replace(weakest, modifier_p=np.max([test.modifier_p for test in tests], axis=0))


def _test(null: NullModel, seed: int) -> ScoreTest:
    columns, statistics = null.modifiers, _Statistics(null, seed)
    families: list[Iterable[_Feature]] = [
        (((j,), feature) for j, column in enumerate(columns) for feature in column.trends()),
        (((j,), feature) for j, column in enumerate(columns) for feature in column.shapes()),
        _products(columns, null.outcome, null.population.weight),
        [((), null.outcome)] if null.all_modify and null.outcome.any() else [],
    ]
    test = _combine([statistics.family(features, len(columns)) for features in families])
    # A lone modifier has no others to allow for.
    return replace(test, modifier_p=np.array([test.p_value])) if len(columns) == 1 else test


def _products(columns: list[Features], outcome: Array, mass: Array) -> Iterator[_Feature]:
    """The products of two modifiers' centred trends."""

    def centred(j: int, trend: Array) -> tuple[float, int, Array]:
        trend = trend - np.average(trend, weights=mass)
        return abs(mass @ (trend * outcome)) / np.sqrt(mass @ trend**2 or np.inf), j, trend

    trends = (centred(j, trend) for j, column in enumerate(columns) for trend in column.trends())
    factors = nlargest(_MOST_FACTORS, trends, key=lambda factor: factor[0])
    for (_, j, first), (_, k, second) in combinations(factors, 2):
        if j != k and np.ptp(product := first * second) > 1e-9:
            yield (j, k), product


def _combine(families: list[_Family]) -> ScoreTest:
    """Judge the five p-values' weighted harmonic mean against its distribution over the flips."""
    statistics = [families[0].squares, *(family.largest for family in families)]
    inverse_mean = _WEIGHTS @ [1 / _upper_tail(values, values) for values in statistics]
    z = np.array([family.by_modifier for family in families])
    # For each modifier, the least of its families' p-values, judged against the least of all.
    least = np.min([_upper_tail(family.largest, family.largest) for family in families], axis=0)
    own = np.min([_upper_tail(family.largest, family.by_modifier) for family in families], axis=0)

    def bound(z: Array) -> Array:
        """Beyond what the flips can resolve: Hoeffding's and Bonferroni's bound for these |z|."""
        sizes = np.array([[family.size or np.inf] for family in families])
        return _WEIGHTS.sum() * np.min(2 * sizes * np.exp(-np.minimum(z**2 / 2, 700)), axis=0)

    largest = np.array([family.largest[:1] for family in families])
    p_value = min(_upper_tail(inverse_mean, inverse_mean[0]), bound(largest)[0])
    modifier_p = np.minimum(_upper_tail(-least, -own), bound(z)).clip(min=p_value)
    return ScoreTest(float(largest.max()), float(p_value), modifier_p, z.max(axis=0))


def _upper_tail(reference: Array, values: Array) -> Array:
    """The share of the reference that is at least each value."""
    return (len(reference) - np.searchsorted(np.sort(reference), values)) / len(reference)
