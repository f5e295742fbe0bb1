"""Small-sample variances and degrees of freedom, against dense matrices and textbook cases."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orthocate import DRLearner, RLearner, SurvivalLearner, WeightedLearner, validate
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.evidence import Evidence
from orthocate._learners.base import record_of
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.learners import MeanClassifier, MeanRegressor
from tests.helpers import linear, study, unbalanced

d = study(400)
place = np.arange(400)


def quantile(row):
    return (row.upper - row.value) / row.std_error


def trial(y, a, learner=DRLearner, **rows):
    """With nuisances that are the arms' own means, as in a plain comparison."""
    table = pd.DataFrame({"fold": np.arange(len(y)) // 2 % 2, "propensity": a.mean()})
    if "groups" in rows:
        table["fold"] = rows["groups"] % 2
    table = table.assign(q0=y[a == 0].mean(), q1=y[a == 1].mean())
    X = np.random.default_rng(0).normal(size=(len(y), 1))
    return learner(effect_model=MeanRegressor()).fit(X, y, treatment=a, nuisances=table, **rows)


@pytest.mark.parametrize("name", ["overlap", "trimmed"])
@pytest.mark.parametrize("groups", [None, np.sqrt(place).astype(int)])
def test_the_correction_equals_bell_and_mccaffreys_on_dense_matrices(name, groups):
    weight = np.linspace(0.2, 1.8, 400)
    y = d.y + (0 if groups is None else d.a * np.sin(groups) * 3)
    model = linear(WeightedLearner, name).fit(
        d.X, y, treatment=d.a, sample_weight=weight, groups=groups
    )
    evidence, H = Evidence.of(record_of(model)), np.c_[np.ones(400), d.X[["v", "w"]]]
    rho, psi = weight * evidence.score.curvature, weight * evidence.score.psi
    G = np.eye(400) if groups is None else np.eye(20)[groups].T
    assert (evidence.cluster_variance > 0) == (groups is not None)
    working = np.diag(weight**2 * evidence.noise) + evidence.cluster_variance * np.outer(
        rho, rho
    ) * (G.T @ G)
    solver = np.linalg.solve(H.T @ (rho[:, None] * H), H.T)
    residual_maker = np.eye(400) - rho[:, None] * H @ solver
    for (_, row), leverage in zip(
        model.linear_projection(["v", "w"]).iterrows(), solver, strict=True
    ):
        totals = G * leverage @ residual_maker
        C = totals @ working @ totals.T
        variance = np.sum((totals @ psi) ** 2) * (leverage @ working @ leverage) / np.trace(C)
        assert (row.value, row.std_error) == pytest.approx((leverage @ psi, variance**0.5))
        assert quantile(row) == pytest.approx(stats.t.ppf(0.975, np.trace(C) ** 2 / np.sum(C**2)))


def test_with_many_terms_the_shortcut_is_near_the_exact_correction(monkeypatch):
    model = linear(RLearner).fit(d.X, d.y, treatment=d.a)
    exact = model.linear_projection()
    monkeypatch.setattr("superlearn._sampling.working_model._MOST_PRODUCTS", 0)
    assert_allclose(model.linear_projection()["upper"], exact["upper"], atol=0.005)


def test_a_small_arm_gets_about_welchs_interval():
    a = (place < 8) * 1
    y = d.X["z"].to_numpy() * (1 + 2 * a)
    welch, ours = (
        stats.ttest_ind(y[a == 1], y[a == 0], equal_var=False),
        trial(y, a).average_effect(),
    )
    assert quantile(ours) == pytest.approx(stats.t.ppf(0.975, welch.df), rel=0.04)
    assert ours.upper == pytest.approx(welch.confidence_interval().high, rel=0.12)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_subgroup_in_few_clusters_gets_the_t_test_of_their_means(count):
    groups = place // 10
    model = trial(d.y, place % 2, groups=groups)
    row = model.group_effects(groups < count).loc[True]
    means = model.pseudo_outcome_.reshape(40, 10).mean(axis=1)[:count]
    test = stats.ttest_1samp(means, 0)
    assert_allclose(
        [row.lower, row.upper, row.p_value], [*test.confidence_interval(), test.pvalue], rtol=1e-6
    )


def test_a_level_in_few_clusters_gets_few_degrees_of_freedom_in_a_projection_too():
    groups = place // 10
    model = linear(DRLearner).fit(d.X.assign(few=groups < 3), d.y, treatment=d.a, groups=groups)
    assert 3 < quantile(model.linear_projection("few").loc["few"]) <= stats.t.ppf(0.975, 2)


@pytest.mark.parametrize("coding", [(0, 1), (11, 12), (100, 0)])
@pytest.mark.parametrize("events", [0, 1, 3])
def test_few_events_give_an_interval_like_the_exact_one_under_any_coding(events, coding):
    a, happened = (np.arange(4000) < 40) * 1, np.arange(4000) % 40 == 0
    happened[:40] = np.arange(40) < events
    effect, unit = trial(np.choose(happened, coding), a).average_effect(), np.diff(coding)[0]
    exact = stats.binomtest(events, 40).proportion_ci().high
    highest_risk = max(effect.lower / unit, effect.upper / unit) + happened[40:].mean()
    assert highest_risk == pytest.approx(exact, rel=0.25)
    assert effect.p_value > 0.05


@unbalanced
def test_no_events_in_an_arm_make_no_finding_in_survival_or_validation():
    a = (place % 20 == 0) * 1
    happened = (place % 20 == 1) & (place < 300)
    models = {"outcome_model": MeanClassifier(), "propensity_model": MeanClassifier()}
    survival = linear(SurvivalLearner, 2, **models)
    survival.fit(d.X, np.where(happened, 1, 3), treatment=a, event=happened)
    assert survival.average_effect().p_value > 0.2
    assert survival.survival_curves([2]).loc[1, "lower"].iloc[0] < 0.87  # exactly, 0.83
    other = study(400, seed=1)
    model = linear(DRLearner, **models).fit(other.X, other.y > 1, treatment=other.a)
    result = validate(model.set_params(effect_model=None), d.X, happened, treatment=a)
    assert (
        min(
            result.average.p_value,
            *result.quantiles["p_value"].dropna(),
            *result.areas["p_value"].fillna(1),
        )
        > 0.1
    )


def test_rows_beyond_an_arms_reach_add_the_variance_of_their_extrapolation():
    chance = np.where(d.X["z"] > 1.2, 0.1, d.propensity)
    a = d.a * (chance > 0.1)
    model = linear(DRLearner).fit(d.X, d.y, treatment=a, propensity=chance)
    evidence = Evidence.of(record_of(model))
    plain = sandwich.mean(replace(evidence, unreached=evidence.unreached & False)).error[0]
    expected = 0
    for arm, own in enumerate([1 - chance, chance]):
        share = np.mean(own < own[a == arm].min())
        squares = (d.y - model.nuisances_[f"q{arm}"])[a == arm] ** 2
        expected += share**2 * squares.mean() / 2 * (share * len(squares) > 10)
    assert expected > 0
    assert model.average_effect().std_error ** 2 - plain**2 == pytest.approx(expected)


def test_a_band_does_not_depend_on_how_densely_its_range_is_drawn():
    model = linear(DRLearner, outcome_model=MeanClassifier()).fit(d.X, d.y > 3, treatment=d.a)
    coarse, fine = (
        model.effect_curve("v", grid=np.linspace(-1.4, 1.4, count)).iloc[count // 2]
        for count in (51, 501)
    )
    assert fine.band_upper == pytest.approx(coarse.band_upper, rel=0.01)


def test_unequal_dropout_leaves_the_error_of_those_who_stay():
    rng = np.random.default_rng(0)
    X, a = rng.normal(size=(4000, 2)), rng.binomial(1, 0.5, 4000)
    seen = rng.uniform(size=4000) < np.where(a, 0.9, 0.75)
    y = np.where(seen, X[:, 0] + rng.normal(size=4000), np.nan)
    model = linear(DRLearner, missing_outcome="adjust", calibrate=True)
    error = model.fit(X, y, treatment=a, propensity=0.5).average_effect().std_error
    assert error == pytest.approx(np.sum(1 / np.bincount(a[seen])) ** 0.5, rel=0.05)


@pytest.mark.parametrize(
    ("rare", "lost"), [("z", ["site = z"]), ("Z", ["intercept", "site = a", "site = b"])]
)
@unbalanced
def test_a_level_without_an_arm_gets_no_coefficient_nor_do_those_compared_with_it(rare, lost):
    site = np.where((d.a == 0) & (place < 20), rare, np.resize(["a", "b"], 400))
    model = linear(RLearner, propensity_model=MeanClassifier()).fit(
        d.X.assign(site=site), d.y, treatment=d.a
    )
    with pytest.warns(CollinearityWarning, match="no row of an arm"):
        table = model.linear_projection(["site", "v"])
    assert list(table.index[table["value"].isna()]) == lost
    with pytest.warns(CollinearityWarning, match="no row of an arm"):
        assert model.group_effects("site").loc[rare, "value":"p_value"].isna().all()


@unbalanced
def test_a_curve_has_no_interval_where_an_arm_has_no_rows():
    model = linear(DRLearner, propensity_model=MeanClassifier())
    model.fit(d.X, d.y, treatment=d.a * (d.X["z"] < 0.5))
    with pytest.warns(OverlapWarning, match="extrapolated"):
        curve = model.effect_curve("z", grid=[-1, 0, 1])
    assert list(curve["band_upper"].isna()) == [False, False, True]
