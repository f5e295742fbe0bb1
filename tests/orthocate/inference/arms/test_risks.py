"""Intervals for risks, against the textbook intervals of plain proportions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from orthocate import DRLearner, PotentialOutcomeLearner, SurvivalLearner, learn_policy
from orthocate._inference.arms.risks import korn_graubard, modified_wilson, wilson
from superlearn.learners import GLMClassifier, MeanClassifier, MeanRegressor
from tests.helpers import linear, study


def trial(events, sizes, coding=(0, 1), **rows):
    """With nuisances that are the arms' own risks, so that nothing is adjusted."""
    a = np.repeat([0, 1], sizes)
    happened = np.concatenate([np.arange(n) < k for k, n in zip(events, sizes, strict=True)])
    y = np.choose(happened, coding)
    table = pd.DataFrame({"fold": np.arange(len(a)) % 2, "propensity": a.mean()})
    table = table.assign(q0=y[a == 0].mean(), q1=y[a == 1].mean())
    X = np.arange(len(a))[:, None] % 3.0
    return DRLearner(effect_model=MeanRegressor()).fit(X, y, treatment=a, nuisances=table, **rows)


@pytest.mark.parametrize("events", [0, 1, 7, 40])
def test_the_limits_are_wilsons_and_clopper_and_pearsons(events):
    risk, count, z = np.array([events / 40]), np.array([40]), stats.norm.ppf(0.975)
    score, exact = (proportion_confint(events, 40, method=name) for name in ("wilson", "beta"))
    assert_allclose(np.ravel(wilson(risk, count, z)), score, atol=1e-9)
    assert_allclose(np.ravel(korn_graubard(risk, count, 0.025)), exact, atol=1e-9)
    one_sided = proportion_confint(events, 40, 0.1, method="beta")[0]
    assert modified_wilson(risk, count, z)[0] == pytest.approx(min(score[0], one_sided), abs=1e-9)


@pytest.mark.parametrize("events", [(0, 12), (15, 0), (15, 12), (60, 45), (200, 85)])
def test_without_adjustment_a_difference_gets_newcombes_interval(events):
    model = trial(events, (200, 100))
    expected = confint_proportions_2indep(events[1], 100, events[0], 200, method="newcomb")
    effect = model.average_effect()
    assert_allclose([effect.lower, effect.upper], expected, atol=0.01 * np.ptp(expected))
    means = model.arm_means()[["lower", "upper"]].T
    assert_allclose(means, proportion_confint(events, (200, 100), method="wilson"), atol=0.002)


@given(
    st.integers(0, 12), st.integers(1, 11), st.sampled_from(["difference", "ratio", "odds_ratio"])
)
def test_an_interval_stays_in_range_and_reaches_no_effect_at_its_p_value(untreated, treated, scale):
    untreated = untreated if scale == "difference" else untreated + 1
    model, null = trial((untreated, treated), (30, 12)), float(scale != "difference")
    means, effect = model.arm_means(), model.average_effect(scale)
    assert means[["lower", "upper"]].stack().between(0, 1).all()
    assert null - 1 <= effect.lower <= effect.value <= effect.upper
    if 1e-9 < effect.p_value < 0.999:
        edge = model.average_effect(scale, level=1 - effect.p_value)
        assert min(abs(edge.lower - null), abs(edge.upper - null)) < 1e-5


@pytest.mark.parametrize("scale", ["difference", "ratio", "odds_ratio"])
def test_overwhelming_evidence_gets_a_p_value_near_zero(scale):
    assert 0 <= trial((500, 19_999), (20_000, 20_000)).average_effect(scale).p_value < 1e-12


def test_any_two_values_are_a_risk_in_another_unit():
    plain, coded = (trial((2, 9), (50, 50), coding).arm_means() for coding in ((0, 1), (5, 105)))
    ends = ["value", "lower", "upper"]
    assert_allclose(coded[ends], 5 + 100 * plain[ends])


def test_clusters_of_copies_are_worth_one_row_each():
    d, copies = study(400), np.repeat(np.arange(400), 5)
    y, widths = d.y > 2, []
    for at, groups in ((np.arange(400), None), (copies, copies)):
        model = linear(DRLearner, outcome_model=GLMClassifier(), cv=at % 2)
        model.fit(
            d.X.iloc[at], y[at], treatment=d.a[at], groups=groups, propensity=d.propensity[at]
        )
        widths.append(model.average_effect().upper - model.average_effect().lower)
    assert widths[1] == pytest.approx(widths[0], rel=0.05)


def test_group_means_and_curves_of_a_rare_risk_stay_within_its_range():
    d = study(600)
    y = (d.X["v"] > 0.5) & (d.X["z"] > 1)
    model = linear(PotentialOutcomeLearner, outcome_model=MeanClassifier())
    model.fit(d.X, y, treatment=d.a)
    groups, curve = model.group_effects(d.X["v"] > 0), model.effect_curve("v")
    assert groups.loc[False, "lower"] == 0 < groups.loc[False, "upper"] < 0.1
    assert curve.drop(columns=["std_error", "p_value"]).stack().between(0, 1).all()


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
def test_only_those_who_are_followed_can_rule_out_a_risk(estimand):
    """Of 200 treated, 40 are followed through the time when events happen, and none has one."""
    place = np.arange(400)
    a, lost = place % 2, place % 10 > 1
    died = ~lost & (a == 0) & (place < 120)
    time = np.where(lost, 0.1 + place / 1000, np.where(died, 0.6 + place / 1000, 2))
    models = {"outcome_model": MeanClassifier(), "censoring_model": MeanClassifier()}
    model = linear(SurvivalLearner, 1, estimand=estimand, n_intervals=1, **models)
    model.fit(place[:, None] % 3.0, time, treatment=a, event=died, propensity=0.5)
    exact = proportion_confint(40, 40, method="wilson")[0]
    curve = model.survival_curves([0, 0.05, 1]).loc[1]
    assert_allclose(
        curve["lower"], [1, proportion_confint(200, 200, method="wilson")[0], exact], 0.005
    )
    assert (curve["band_lower"] <= curve["lower"]).all()
    later = model.survival_curves([0.05, 1]).loc[1, "band_lower"]
    assert_allclose(curve["band_lower"], [1, *later], atol=1e-3)
    row = model.arm_means().loc[1]
    assert (row.value, row.upper) == (1, 1)
    assert 0.9 < row.lower < (0.92 if estimand == "survival" else 0.985)


def test_sensitivity_and_a_blanket_rule_start_from_the_average_effects_interval():
    model = trial((1, 9), (60, 60))
    effect = model.average_effect()
    assert_allclose(model.sensitivity(0, 0).interval, [effect.lower, effect.upper])
    assert model.sensitivity(0.99, 0.99).interval == (-1, 1)
    for higher_is_better, rival in ((True, "treating nobody"), (False, "treating everyone")):
        gain = learn_policy(model, higher_is_better=higher_is_better, max_depth=0).value.loc[rival]
        assert_allclose(gain, list(vars(effect).values()))
