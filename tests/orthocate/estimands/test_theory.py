"""The paper's lemmas on whole populations: a row per (x, a), weighted by its probability.

The scores are linear in y, so its mean stands in for it, and nothing here is random.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from sklearn.base import BaseEstimator, ClassifierMixin

from orthocate import (
    IPWLearner,
    PotentialOutcomeLearner,
    PSDRLearner,
    SurvivalLearner,
    TransportLearner,
    WeightedLearner,
)
from orthocate.weights import Weight
from tests.helpers import expects, linear

pytestmark = expects("are copies")  # the two folds of a population

LAMBDAS = {
    "uniform": lambda p: 1 + 0 * p,
    "overlap": lambda p: p * (1 - p),
    "treated": lambda p: p,
    "controls": lambda p: 1 - p,
    "entropy": lambda p: -p * np.log(p) - (1 - p) * np.log(1 - p),
    "trimmed": lambda p: expit(20 * (p - 0.1)) - expit(20 * (p - 0.9)),
    "own": lambda p: p**2 * (1 - p),
}


def weight_named(name):
    return Weight(LAMBDAS["own"]) if name == "own" else name


def population(**more):
    """Every combination of values, twice over so that there are two identical folds."""
    axes = {"v": np.linspace(-1, 1, 5), "w": np.linspace(-1.5, 1.5, 6), "a": [0, 1], **more}
    rows = pd.MultiIndex.from_product([[0, 1], *axes.values()], names=["fold", *axes]).to_frame(
        False
    )
    rows["propensity"] = expit(0.4 + 0.8 * rows.v + rows.w)
    rows["q0"] = np.sin(rows.w) + rows.v**2
    rows["q1"] = rows.q0 + 1 + rows.v + 2 * rows.w
    rows["mass"] = np.where(rows.a, rows.propensity, 1 - rows.propensity)
    return rows.assign(y=np.where(rows.a, rows.q1, rows.q0))


def nuisances(rows, error, wrong=("propensity", "participation", "q0", "q1")):
    table = rows.filter(["fold", "participation", "propensity", "q0", "q1"])
    for k, name in enumerate(table.columns.intersection(wrong)):
        change = error * (1 + 0.5 * np.cos(k + rows.w) + 0.3 * rows.v) * (-1) ** k
        table[name] = expit(logit(table[name]) + change) if name[0] == "p" else table[name] + change
    return table


def fit(model, rows, table, **more):
    X = rows[["v", "w"]]
    model.fit(X, rows.y, treatment=rows.a, sample_weight=rows.mass, nuisances=table, **more)
    return model.predict(X)


def projection(rows, estimand, weight):
    return np.polyval(np.polyfit(rows.v, estimand, 1, w=np.sqrt(weight * rows.mass)), rows.v)


def order_of_bias(bias):
    """The power of the nuisance error in the bias, which must vanish with it."""
    assert np.abs(bias(0)).max() < 1e-7
    small, large = (np.abs(bias(error)).max() for error in (0.002, 0.02))
    return np.log10(large / small)


ROWS = population()


def test_lemma_1_ipw_has_the_unweighted_target():
    predictions = fit(linear(IPWLearner, modifiers="v"), ROWS, nuisances(ROWS, 0))
    assert_allclose(predictions, 1 + ROWS.v, atol=1e-10)


@pytest.mark.parametrize("name", LAMBDAS)
def test_lemma_2_all_weights_share_the_target_when_v_is_x(name):
    predictions = fit(linear(WeightedLearner, weight_named(name)), ROWS, nuisances(ROWS, 0))
    assert_allclose(predictions, ROWS.q1 - ROWS.q0, atol=1e-7)


@pytest.mark.parametrize("arm", [None, 0, 1])
@pytest.mark.parametrize("name", LAMBDAS)
@expects("far off on average")  # they are wrong on purpose
def test_lemmas_3_and_4_each_weight_reaches_its_own_target_with_second_order_bias(name, arm):
    if arm is None:
        model, estimand = linear(WeightedLearner), ROWS.q1 - ROWS.q0
    else:
        model, estimand = linear(PotentialOutcomeLearner, arm), ROWS[f"q{arm}"]
    model.set_params(weight=weight_named(name), modifiers=["v"])
    weight = LAMBDAS[name](ROWS.propensity)
    target = projection(ROWS, estimand, weight)
    assert name == "uniform" or np.abs(target - projection(ROWS, estimand, 1)).max() > 0.03
    assert np.abs(fit(model, ROWS, nuisances(ROWS, 0)) - target).max() < 1e-7
    average = np.average(estimand, weights=weight * ROWS.mass)
    assert model.average_effect().value == pytest.approx(average)
    # One arm's mean in that arm's own population needs no nuisance, and has no bias at all.
    if (name, arm) in (("treated", 1), ("controls", 0)):
        fit(model, ROWS, nuisances(ROWS, 0.3))
        assert model.average_effect().value == pytest.approx(average)
    assert order_of_bias(lambda e: fit(model, ROWS, nuisances(ROWS, e)) - target) > 1.9


@pytest.mark.parametrize(("learner", "name"), [(IPWLearner, "uniform"), (PSDRLearner, "treated")])
def test_ipw_and_the_papers_psdr_have_first_order_bias(learner, name):
    target = projection(ROWS, ROWS.q1 - ROWS.q0, LAMBDAS[name](ROWS.propensity))
    model = linear(learner, modifiers="v")
    order = order_of_bias(lambda error: fit(model, ROWS, nuisances(ROWS, error)) - target)
    assert order == pytest.approx(1, abs=0.05)


def trial_population():
    rows = population(trial=[0, 1])
    rows["participation"] = expit(0.5 * rows.v - 0.7 * rows.w)
    rows["mass"] *= np.where(rows.trial, rows.participation, 1 - rows.participation)
    return rows.assign(a=rows.a.where(rows.trial == 1), y=rows.y.where(rows.trial == 1))


@pytest.mark.parametrize("arm", [None, 0, 1])
@expects("far off on average")  # they are wrong on purpose
def test_transport_is_orthogonal_and_doubly_robust(arm):
    rows, model = trial_population(), linear(TransportLearner, arm, modifiers="v")
    estimand = rows.q1 - rows.q0 if arm is None else rows[f"q{arm}"]
    target = projection(rows, estimand, 1 - rows.participation)
    assert (
        order_of_bias(lambda e: fit(model, rows, nuisances(rows, e), trial=rows.trial) - target)
        > 1.9
    )
    truth = np.average(estimand, weights=rows.mass * (1 - rows.trial))
    biases = []
    for wrong in (["q0", "q1"], ["participation", "propensity"], ["participation", "q0", "q1"]):
        fit(model, rows, nuisances(rows, 0.5, wrong), trial=rows.trial)
        biases.append(abs(model.average_effect().value - truth))
    assert max(biases[:2]) < 1e-10 < 0.01 < biases[2]


def event_hazard(a, period, v, w):
    return expit(-1 - 0.6 * a + 0.2 * period + 0.5 * v + 0.4 * w * a)


def censoring_hazard(a, period, v, w):
    return expit(-1.5 + 0.3 * a + 0.5 * w)


class KnownHazard(ClassifierMixin, BaseEstimator):
    def __init__(self, hazard=None, error=0.0):
        self.hazard, self.error = hazard, error

    def fit(self, X, y, sample_weight=None):
        return self

    def predict_proba(self, X):
        a, period, *_, v, w = X.T
        hazard = expit(logit(self.hazard(a, period, v, w)) + self.error * (1 + 0.5 * w + a))
        return np.column_stack([1 - hazard, hazard])


def survival_population():
    """Events at times 1 to 3 or later, censoring at 1, 2 or later; ties count as events."""
    rows = population(t=[1, 2, 3, 4], c=[1, 2, 4])
    for column, hazard, periods in (("t", event_hazard, 3), ("c", censoring_hazard, 2)):
        for period in range(periods):
            h = hazard(rows.a, period, rows.v, rows.w)
            time = rows[column]
            rows["mass"] *= np.where(time == period + 1, h, np.where(time > period + 1, 1 - h, 1))
    return rows.assign(y=np.minimum(rows.t, rows.c), event=rows.t <= rows.c)


def fit_survival(rows, estimand, weight, event_error, censoring_error, propensity_error):
    model = linear(SurvivalLearner, 3, estimand=estimand, weight=weight, modifiers="v").set_params(
        outcome_fit="pooled",
        outcome_model=KnownHazard(event_hazard, event_error),
        censoring_model=KnownHazard(censoring_hazard, censoring_error),
    )
    return fit(model, rows, nuisances(rows, propensity_error), event=rows.event)


def survival_effect(rows, estimand):
    periods = np.arange(3)[:, None]
    v, w = rows.v.to_numpy(), rows.w.to_numpy()
    arms = [np.cumprod(1 - event_hazard(a, periods, v, w), axis=0) for a in (0, 1)]
    return (
        (arms[1] - arms[0])[-1] if estimand == "survival" else (arms[1] - arms[0])[:2].sum(axis=0)
    )


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
@pytest.mark.parametrize("name", LAMBDAS)
def test_survival_has_second_order_bias(estimand, name):
    rows = survival_population()
    target = projection(rows, survival_effect(rows, estimand), LAMBDAS[name](rows.propensity))
    weight = weight_named(name)
    assert order_of_bias(lambda e: fit_survival(rows, estimand, weight, e, e, e) - target) > 1.9


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
def test_survival_is_doubly_robust(estimand):
    rows = survival_population()
    target = projection(rows, survival_effect(rows, estimand), 1)
    biases = [
        np.abs(fit_survival(rows, estimand, "uniform", *errors) - target).max()
        for errors in ((0.5, 0, 0), (0, 0.3, 0.3), (0.5, 0.3, 0))
    ]
    assert max(biases[:2]) < 1e-9 < 1e-3 < biases[2]


def second_cause(a, period, v, w):
    """The chance that an event is of cause 2."""
    return expit(0.3 - 0.8 * a + 0.3 * period + 0.6 * w - 0.4 * v * a)


class KnownEvents(KnownHazard):
    """The hazard of any event, or when it is fitted on the events alone, their causes."""

    def __init__(self, error=0.0, cause_error=0.0):
        self.error, self.cause_error = error, cause_error

    def fit(self, X, y, sample_weight=None):
        # Half of the population's events are of each cause, but far fewer periods end in one.
        causes = np.mean(y) == 0.5
        known = (second_cause, self.cause_error) if causes else (event_hazard, self.error)
        self.known_ = KnownHazard(*known)
        return self

    def predict_proba(self, X):
        return self.known_.predict_proba(X)


def competing_population():
    rows = survival_population()
    share = second_cause(rows.a, rows.t - 1, rows.v, rows.w)
    halves = [
        rows.assign(cause=1, mass=rows.mass * (1 - share)),
        rows.assign(cause=2, mass=rows.mass * share),
    ]
    rows = pd.concat(halves, ignore_index=True)
    return rows.assign(event=rows.event * rows.cause)


COMPETING = competing_population()


def fit_cause(cause, estimand, weight, event, causes, censoring, propensity):
    """The last four arguments are the errors that are put into those nuisances."""
    model = linear(SurvivalLearner, 3, cause=cause, estimand=estimand, weight=weight, modifiers="v")
    model.set_params(
        outcome_fit="pooled",
        outcome_model=KnownEvents(event, causes),
        censoring_model=KnownHazard(censoring_hazard, censoring),
    )
    return fit(model, COMPETING, nuisances(COMPETING, propensity), event=COMPETING.event)


def effect_on_cause(cause, estimand):
    periods, v, w = np.arange(3)[:, None], COMPETING.v.to_numpy(), COMPETING.w.to_numpy()
    risks = []
    for a in (0, 1):
        hazard, second = event_hazard(a, periods, v, w), second_cause(a, periods, v, w)
        ending = np.cumprod(1 - hazard, axis=0) / (1 - hazard) * hazard
        risks.append(np.cumsum(ending * (second if cause == 2 else 1 - second), axis=0))
    effect = risks[1] - risks[0]
    return effect[-1] if estimand == "risk" else effect[:2].sum(axis=0)


@pytest.mark.parametrize(("cause", "estimand"), [(1, "risk"), (2, "rmst")])
@pytest.mark.parametrize("name", ["uniform", "overlap", "treated", "trimmed"])
def test_the_risk_of_a_cause_has_second_order_bias(cause, estimand, name):
    weight = LAMBDAS[name](COMPETING.propensity)
    target = projection(COMPETING, effect_on_cause(cause, estimand), weight)
    assert order_of_bias(lambda e: fit_cause(cause, estimand, name, e, e, e, e) - target) > 1.9


@pytest.mark.parametrize(("cause", "estimand"), [(2, "risk"), (1, "rmst")])
def test_the_risk_of_a_cause_is_doubly_robust(cause, estimand):
    target = projection(COMPETING, effect_on_cause(cause, estimand), 1)
    biases = [
        np.abs(fit_cause(cause, estimand, "uniform", *errors) - target).max()
        for errors in ((0.5, 0.5, 0, 0), (0, 0, 0.3, 0.3), (0, 0.5, 0.3, 0), (0.5, 0, 0, 0.3))
    ]
    assert max(biases[:2]) < 1e-9 < 1e-3 < min(biases[2:])
