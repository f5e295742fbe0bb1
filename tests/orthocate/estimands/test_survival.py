import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.duration.survfunc import SurvfuncRight

from orthocate import PotentialOutcomeLearner, SurvivalLearner, validate
from superlearn.learners import GLMClassifier, MeanClassifier
from tests.helpers import NeverFitted, expects, linear, study


def follow_up(n_rows, seed=0):
    d, rng = study(n_rows, seed), np.random.default_rng(seed + 100)
    v = d.X["v"].to_numpy()
    d.rates = 0.8 * np.exp(0.6 * v - 0.5 * np.arange(2)[:, None])
    d.time = rng.exponential(1 / d.rates[d.a, np.arange(n_rows)])
    censoring = rng.exponential(np.exp(0.3 - 0.5 * v))
    d.y, d.event = np.minimum(d.time, censoring), d.time <= censoring
    return d


def learner(horizon=1, **settings):
    return linear(SurvivalLearner, horizon, **{"outcome_model": GLMClassifier()} | settings)


d = follow_up(800)


def test_without_censoring_it_is_the_potential_outcome_score():
    model = learner(arm=1, censoring_model=NeverFitted())
    model.fit(d.X, d.time, treatment=d.a, event=np.ones(800))
    shared = pd.DataFrame(dict(model.nuisances_.rename(columns={"s1": "q1"})))
    plain = linear(PotentialOutcomeLearner, 1).fit(d.X, d.time > 1, treatment=d.a, nuisances=shared)
    assert_allclose(model.pseudo_outcome_, plain.pseudo_outcome_, atol=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {"n_intervals": 2},
        {"outcome_model": MeanClassifier()},
        {"censoring_model": MeanClassifier()},
    ],
    ids=["coarse grid", "wrong event hazard", "wrong censoring hazard"],
)
@pytest.mark.slow
def test_continuous_times_cause_no_bias(settings):
    big = follow_up(15_000, seed=1)
    alive = np.exp(-big.rates[0])
    for estimand, truth in (("survival", alive), ("rmst", (1 - alive) / big.rates[0])):
        model = learner(arm=0, estimand=estimand, **settings)
        estimate = model.fit(big.X, big.y, treatment=big.a, event=big.event).average_effect()
        assert abs(estimate.value - truth.mean()) < 3 * estimate.std_error < 0.03


def test_in_a_trial_with_tied_times_it_agrees_with_kaplan_meier():
    rng = np.random.default_rng(0)
    a, time, censoring = rng.integers(2, size=3000), *np.ceil(rng.exponential(20, (2, 3000)))
    y, event = np.minimum(time, censoring), time <= censoring
    model = learner(15, arm=1).fit(np.ones((3000, 1)), y, treatment=a, event=event, propensity=0.5)
    curve = SurvfuncRight(y[a == 1], event[a == 1])
    at = np.searchsorted(curve.surv_times, 15)
    assert model.average_effect().value == pytest.approx(curve.surv_prob[at], abs=0.003)
    assert model.average_effect().std_error == pytest.approx(curve.surv_prob_se[at], rel=0.1)


@expects("far outside its range")
def test_ensembles_give_the_hazards_and_predictions_stay_in_range():
    model = SurvivalLearner(1, arm=0, library=["glm", "mean"], modifiers="v", random_state=0)
    model.fit(d.X, d.y, treatment=d.a, event=d.event)
    assert set(model.ensembles_.index.unique(0)) == {"propensity", "event", "censoring", "effect"}
    predictions = model.predict(10 * d.X)
    assert (predictions.min(), predictions.max()) == (0, 1)
    test = follow_up(1500, seed=2)
    result = validate(model, test.X, test.y, treatment=test.a, event=test.event)
    assert result.calibration["p_heterogeneity"].iloc[0] < 0.001


@pytest.mark.parametrize(
    ("settings", "rows", "message"),
    [
        ({"horizon": 99}, {"event": d.event & (d.y < 1)}, "Nobody in arm 0 is followed"),
        ({"horizon": 0}, {}, "horizon"),
        ({"estimand": "hazard"}, {}, "estimand"),
        ({}, {"y": d.y - 0.1}, "negative"),
        ({}, {"event": d.event + 1}, "If 2 is the event, write event = pd.Series"),
    ],
)
def test_bad_survival_input_is_refused(settings, rows, message):
    model = SurvivalLearner(1, library=[NeverFitted()]).set_params(**settings)
    with pytest.raises(ValueError, match=message):
        model.fit(d.X, **{"y": d.y, "treatment": d.a, "event": d.event} | rows)


def test_an_event_tied_with_a_censoring_was_never_at_risk_of_it():
    """A quarter die at time 1, when a third of the others are censored."""
    y, event = np.resize([1, 1, 2, 2], 800), np.resize([1, 0, 0, 0], 800)
    model = learner(2, arm=1, censoring_model=MeanClassifier(), cv=np.arange(800) // 8 % 2)
    model.fit(d.X, y, treatment=np.arange(800) // 4 % 2, event=event)
    assert_allclose(model.nuisances_["uncensored"][6::8], 2 / 3)
