import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._fitting.additive import likelihood
from orthocate._fitting.additive.likelihood import Moments, Regression
from superlearn.toolkit import Sampling

RNG = np.random.default_rng(0)
F, Y, WEIGHT = RNG.normal(3, size=(90, 3)), RNG.normal(5, size=90), RNG.uniform(size=90)


@pytest.mark.parametrize("groups", [None, RNG.integers(12, size=90)], ids=["rows", "clusters"])
@pytest.mark.parametrize("at_once", [1000, 20])
def test_the_moments_are_those_of_weighted_least_squares(groups, at_once, monkeypatch):
    monkeypatch.setattr(likelihood, "ROWS_AT_ONCE", at_once)
    found = Moments.of(Regression.of(Y, Sampling(WEIGHT, groups)), F.__getitem__)
    centred, y = F - np.average(F, 0, WEIGHT), Y - np.average(Y, weights=WEIGHT)
    units = np.arange(90) if groups is None else groups
    sums = np.array([(WEIGHT * y * (units == unit)) @ centred for unit in np.unique(units)])
    assert_allclose(found.gram, centred.T @ (centred * WEIGHT[:, None]))
    assert_allclose(found.cross, (WEIGHT * y) @ centred)
    assert_allclose(found.sandwich, sums.T @ sums)
    slopes = np.linalg.solve(found.gram, found.cross)
    assert_allclose(np.linalg.solve(*found.likelihood()), slopes, rtol=1e-5)


def test_copies_within_clusters_add_no_information():
    once = Moments.of(Regression.of(Y, Sampling(WEIGHT)), F.__getitem__)
    copies = np.repeat(np.arange(90), 5)
    often = Moments.of(
        Regression.of(Y[copies], Sampling(WEIGHT[copies], copies)), F[copies].__getitem__
    )
    assert_allclose(often.likelihood()[0], once.likelihood()[0])


def test_rows_without_weight_may_have_no_outcome():
    weight = WEIGHT * (np.arange(90) > 9)
    found = Regression.of(np.where(weight > 0, Y, np.nan), Sampling(weight))
    assert_allclose(found.residual[10:], Y[10:] - np.average(Y, weights=weight))
    assert np.isfinite(found.outcome).all()
