"""Outcomes missing at random, on whole populations and on samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from orthocate import (
    DRLearner,
    IPWLearner,
    PotentialOutcomeLearner,
    PSDRLearner,
    RLearner,
    SurvivalLearner,
    TLearner,
    TransportLearner,
    WeightedLearner,
    compare_learners,
    validate,
)
from orthocate.exceptions import OverlapWarning
from superlearn.learners import GLMClassifier, MeanClassifier, MeanRegressor
from tests.helpers import NeverFitted, expects, linear, study
from tests.orthocate.estimands import test_theory as theory
from tests.orthocate.estimands.test_survival import follow_up

ADJUST = {"missing_outcome": "adjust"}


def thinned(rows):
    """Every row once with its outcome and once without."""
    both = rows.loc[rows.index.repeat(2)].reset_index(drop=True)
    seen = both.index % 2 == 0
    both["observation"] = expit(1 + both.v + 0.5 * both.w - 0.7 * both.a.fillna(0))
    both["mass"] *= np.where(seen, both.observation, 1 - both.observation)
    return both.assign(y=both.y.where(seen))


def nuisances(rows, error, observation_error):
    wrong = expit(logit(rows.observation) + observation_error * (1 + 0.4 * rows.w))
    return theory.nuisances(rows, error).assign(observation=wrong)


ROWS = thinned(theory.ROWS)


@pytest.mark.parametrize("name", theory.LAMBDAS)
@expects("are copies")
def test_every_weight_keeps_its_target_with_second_order_bias(name):
    model = linear(WeightedLearner, theory.weight_named(name), modifiers="v", **ADJUST)
    target = theory.projection(ROWS, ROWS.q1 - ROWS.q0, theory.LAMBDAS[name](ROWS.propensity))
    assert (
        theory.order_of_bias(lambda e: theory.fit(model, ROWS, nuisances(ROWS, e, e)) - target)
        > 1.9
    )


@expects("are copies")
@expects("far off on average")  # they are wrong on purpose
def test_either_the_outcome_model_or_the_chances_may_be_wrong():
    model, target = linear(DRLearner, modifiers="v", **ADJUST), 1 + ROWS.v
    wrong_means = {name: ROWS[name] + k * ROWS.w + 1 for k, name in enumerate(("q0", "q1"))}
    tables = nuisances(ROWS, 0, 0.8), nuisances(ROWS, 0, 0).assign(**wrong_means)
    for table in tables:
        assert_allclose(theory.fit(model, ROWS, table), target, atol=1e-9)
    assert np.abs(theory.fit(model, ROWS, tables[0].assign(**wrong_means)) - target).max() > 0.05


@expects("are copies")
def test_the_other_estimands_keep_their_targets():
    effect, table = ROWS.q1 - ROWS.q0, nuisances(ROWS, 0, 0)
    for learner, estimand, weight in (
        (IPWLearner, effect, 1),
        (PSDRLearner, effect, ROWS.propensity),
        (PotentialOutcomeLearner, ROWS.q1, 1),
    ):
        model = linear(learner, modifiers="v", **ADJUST)
        assert_allclose(
            theory.fit(model, ROWS, table), theory.projection(ROWS, estimand, weight), atol=1e-9
        )
        assert model.average_effect().value == pytest.approx(
            np.average(estimand, weights=weight * ROWS.mass)
        )
    rows, model = (
        thinned(theory.trial_population()),
        linear(TransportLearner, modifiers="v", **ADJUST),
    )
    target = theory.projection(rows, rows.q1 - rows.q0, 1 - rows.participation)
    assert (
        theory.order_of_bias(
            lambda e: theory.fit(model, rows, nuisances(rows, e, e), trial=rows.trial) - target
        )
        > 1.9
    )


d = study(5000)
seen = np.random.default_rng(1).uniform(size=5000) < expit(1 + 1.3 * d.X["v"] - 0.5 * d.a)
y = np.where(seen, d.y, np.nan)


@pytest.mark.parametrize(
    "wrong", [{"outcome_model": MeanRegressor()}, {"observation_model": MeanClassifier()}]
)
def test_its_own_fits_find_the_truth_that_dropping_rows_misses(wrong):
    model = linear(DRLearner, **ADJUST, **wrong).fit(d.X, y, treatment=d.a)
    effect = model.average_effect()
    assert abs(effect.value - 1) < 2.5 * effect.std_error < 0.2
    assert (
        linear(DRLearner).fit(d.X[seen], y[seen], treatment=d.a[seen]).average_effect().lower > 1.1
    )
    assert list(model.nuisances_) == ["fold", "propensity", "observation", "q0", "q1"]
    assert (
        model.group_effects(d.X["v"] > 0, counts=True)["missing_treated"].sum() == d.a[~seen].sum()
    )


def test_the_balancing_weights_stand_in_for_those_without_an_outcome():
    model = linear(DRLearner, **ADJUST).fit(d.X, y, treatment=d.a)
    weights = model.balancing_weights_
    assert not weights[~seen].any()
    assert np.average(d.X["v"], weights=weights) == pytest.approx(0, abs=0.04)


def test_a_missing_time_or_event_is_a_missing_outcome():
    s = follow_up(5000)
    model = linear(
        SurvivalLearner, 1, arm=0, outcome_model=MeanClassifier(), n_intervals=3, **ADJUST
    )
    lost = ~seen & (np.arange(5000) % 2 == 0)
    model.fit(
        s.X,
        np.where(lost, np.nan, s.y),
        treatment=s.a,
        event=np.where(seen | lost, s.event, np.nan),
    )
    effect = model.average_effect()
    assert abs(effect.value - np.exp(-s.rates[0]).mean()) < 2.5 * effect.std_error < 0.05


def test_complete_outcomes_are_unchanged_by_adjusting():
    model = linear(RLearner, observation_model=NeverFitted(), **ADJUST).fit(d.X, d.y, treatment=d.a)
    assert model.average_effect() == linear(RLearner).fit(d.X, d.y, treatment=d.a).average_effect()


def test_validation_and_the_comparison_take_them():
    model = linear(DRLearner, **ADJUST).fit(d.X[:2500], y[:2500], treatment=d.a[:2500])
    result = validate(model, d.X[2500:], y[2500:], treatment=d.a[2500:])
    assert result.calibration["slope"].iloc[0] == pytest.approx(1, abs=0.25)
    found = compare_learners(
        d.X, y, treatment=d.a, learners=["dr", "t"], library="glm", random_state=0, **ADJUST
    )
    assert_allclose(found.summary["average"], 1, atol=0.15)


def test_small_chances_of_being_observed_warn():
    rare = np.where((d.X["v"] < -0.7) & (np.arange(5000) % 100 > 0), np.nan, d.y)
    model = linear(RLearner, observation_model=GLMClassifier(), calibrate=True, **ADJUST)
    with pytest.warns(OverlapWarning, match="chance of being observed"):
        model.fit(d.X, rare, treatment=d.a)


@pytest.mark.parametrize(
    ("learner", "outcome", "message"),
    [
        (DRLearner(), y, f'y has {np.sum(~seen)} missing.*bias.*missing_outcome="adjust"'),
        (TLearner(), y, 'missing_outcome="adjust"'),
        (DRLearner(**ADJUST), np.where(seen, d.y, np.inf), "infinite"),
        (DRLearner(**ADJUST), np.where(d.a, np.nan, d.y), "No outcome is observed in the arm 1"),
        (
            DRLearner(**ADJUST),
            np.where(d.a * d.a.cumsum() > 1, np.nan, d.y),
            "no treated rows with an outcome",
        ),
        (DRLearner(missing_outcome="drop"), y, "missing_outcome must be"),
    ],
)
def test_refusals(learner, outcome, message):
    with pytest.raises(ValueError, match=message):
        learner.set_params(library=[NeverFitted()]).fit(d.X, outcome, treatment=d.a)
