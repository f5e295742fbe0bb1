import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from sklearn.dummy import DummyRegressor

from orthocate import DRLearner, RLearner, TransportLearner, compare_learners
from orthocate._fitting.calibrate import calibrate_chance
from orthocate.exceptions import OverlapWarning
from superlearn.learners import GLMClassifier, GLMRegressor, MeanRegressor
from superlearn.toolkit import Sampling
from tests.helpers import linear, study

d = study(600)


class Overconfident(GLMClassifier):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, y, sample_weight)

    def predict_proba(self, X):
        return expit(3 * logit(super().predict_proba(X)))


class Shrunk(GLMRegressor):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, 5 + 0.6 * y, sample_weight)


@given(st.integers(0, 10_000), st.integers(4, 300))
def test_calibrated_chances_bound_the_inverse_weights(seed, n_rows):
    rng = np.random.default_rng(seed)
    predicted = np.sort(expit(rng.normal(0, 20, n_rows)))
    chance = calibrate_chance(predicted, rng.integers(2, size=n_rows), Sampling(np.ones(n_rows)))
    assert max(1 / chance.min(), 1 / (1 - chance.max())) <= 2 * (n_rows + 1) + 1e-6


def test_calibration_mends_distorted_models_in_the_weighted_population():
    big = study(40_000, seed=1)
    # Treated rows are undersampled, and their weights undo that.
    kept = (big.a == 0) | (np.arange(40_000) % 3 == 0)
    rows = {"treatment": big.a[kept], "sample_weight": 1 + 2 * big.a[kept]}
    models = {"propensity_model": Overconfident(), "outcome_model": Shrunk()}
    found = linear(RLearner, calibrate=True, **models).fit(big.X[kept], big.y[kept], **rows)
    assert np.abs(found.nuisances_["propensity"] - big.propensity[kept]).mean() < 0.015
    assert np.abs(found.nuisances_["q0"] - big.X["w"][kept]).mean() < 0.03
    assert np.abs(found.nuisances_["q1"] - (big.X["w"] + big.effect)[kept]).mean() < 0.05


def test_an_arms_mean_is_calibrated_with_the_sample_weights():
    weight = np.exp(d.X["w"])
    model = linear(
        DRLearner, calibrate=True, outcome_model=DummyRegressor(strategy="constant", constant=0)
    )
    table = model.fit(d.X, d.y, treatment=d.a, sample_weight=weight).nuisances_
    assert_allclose(table["q1"], np.average(d.y, weights=weight * d.a))


def test_only_the_fast_library_calibrates_unasked_and_never_what_the_user_supplies():
    def nuisances(library, calibrate, **rows):
        model = linear(DRLearner, library=library, calibrate=calibrate, cv=2)
        return model.fit(d.X, d.y, treatment=d.a, **rows).nuisances_

    raw, calibrated = nuisances(["glm"], None), nuisances(["glm"], True)
    assert not np.allclose(raw["propensity"], calibrated["propensity"], atol=0.01)
    assert_allclose(nuisances("fast", None), calibrated)
    assert_allclose(nuisances("fast", False), raw)
    assert_allclose(nuisances("fast", True, nuisances=raw), raw)
    assert_allclose(nuisances("fast", True, propensity=d.propensity)["propensity"], d.propensity)


def test_shared_calibrated_nuisances_give_the_same_interval():
    first = linear(RLearner, calibrate=True).fit(d.X, d.y, treatment=d.a)
    alone = linear(DRLearner, calibrate=True).fit(d.X, d.y, treatment=d.a)
    shared = linear(DRLearner).fit(d.X, d.y, treatment=d.a, nuisances=first.nuisances_)
    assert shared.average_effect() == alone.average_effect()
    rebuilt = pd.DataFrame(dict(first.nuisances_))  # as after a trip through a file
    shared.fit(d.X, d.y, treatment=d.a, nuisances=rebuilt)
    assert shared.average_effect() == alone.average_effect()


def test_a_glm_propensity_of_zero_is_named_or_with_calibration_harmless():
    X = d.X.assign(v=np.where(np.arange(600) == d.a.argmax(), -60, d.X["v"]))
    with pytest.warns(OverlapWarning, match="calibrate=True"):
        raw = linear(DRLearner, outcome_model=MeanRegressor()).fit(X, d.y, treatment=d.a)
    with pytest.warns(OverlapWarning, match="outside the possible range"):
        assert abs(raw.average_effect().value) > 100
    effect = raw.set_params(calibrate=True).fit(X, d.y, treatment=d.a).average_effect()
    assert effect.lower < 1 < effect.upper < 1.6


def test_calibration_hides_no_lack_of_overlap():
    model = DRLearner(library="fast", effect_model=MeanRegressor(), random_state=0)
    with pytest.warns(OverlapWarning, match="Poor overlap"):
        model.fit(d.X, d.y, treatment=d.a * (d.X["v"] > -0.5))
    with pytest.warns(OverlapWarning, match="Almost no overlap"):
        linear(RLearner, calibrate=True).fit(d.X[:80], d.y[:80], treatment=d.X["v"][:80] > 0)


def test_held_out_rows_reach_no_calibration():
    settings = {"library": ["glm"], "calibrate": True, "learners": ["r"], "random_state": 0}
    first = compare_learners(d.X, d.y, treatment=d.a, **settings).rows
    y = np.where(first["held_out"], -d.y, d.y)
    assert_allclose(compare_learners(d.X, y, treatment=d.a, **settings).rows["q1"], first["q1"])


@pytest.mark.parametrize("seed", [5, 6, 7])
def test_on_80_rows_the_average_stays_near_the_truth(seed):
    small = study(80, seed)
    model = DRLearner(library="fast", effect_model=MeanRegressor(), random_state=0)
    effect = model.fit(small.X, small.y, treatment=small.a).average_effect()
    assert abs(effect.value - 1) < 1
    assert effect.upper - effect.lower < 3


def test_predictions_that_differ_only_by_rounding_are_one_step():
    predicted = np.repeat([0.5, np.nextafter(0.5, 1)], 50)
    assert_allclose(calibrate_chance(predicted, np.arange(100) % 2, Sampling(np.ones(100))), 0.5)


def test_a_trials_propensity_is_calibrated_on_its_participants_alone():
    model = linear(TransportLearner, calibrate=True)
    table = model.fit(d.X, d.y, treatment=d.a, trial=np.arange(600) % 2).nuisances_
    assert table["propensity"].mean() == pytest.approx(d.a[1::2].mean(), abs=0.03)
