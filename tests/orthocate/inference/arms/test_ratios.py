"""Arm means, ratios, subgroup tables and survival curves."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.stats.contingency_tables import Table2x2

from orthocate import DRLearner, PotentialOutcomeLearner, RLearner, SurvivalLearner, plots
from orthocate.exceptions import CollinearityWarning, OverlapWarning
from superlearn.exceptions import DataWarning
from superlearn.learners import GLMClassifier, MeanClassifier
from tests.helpers import linear, study, unbalanced
from tests.orthocate.estimands.test_survival import follow_up

d = study(3000)
X = d.X.assign(sex=np.resize(["f", "m"], 3000), old=d.X["z"] > 0)
y = d.y > 1.5


@pytest.fixture(scope="module")
def model():
    return linear(DRLearner, outcome_model=GLMClassifier()).fit(X, y, treatment=d.a)


@unbalanced
def test_without_adjustment_the_ratios_are_those_of_the_two_by_two_table():
    table = pd.DataFrame({"fold": np.arange(3000) % 2, "propensity": d.a.mean()})
    table = table.assign(q0=y[d.a == 0].mean(), q1=y[d.a == 1].mean())
    plain = linear(DRLearner).fit(X, y, treatment=d.a, nuisances=table)
    counts = Table2x2(pd.crosstab(1 - d.a, ~y).to_numpy())
    for scale, name in (("ratio", "riskratio"), ("odds_ratio", "oddsratio")):
        found = plain.average_effect(scale)
        assert found.value == pytest.approx(getattr(counts, name))
        assert_allclose(
            [found.lower, found.upper], getattr(counts, f"{name}_confint")(), rtol=0.004
        )
        assert found.std_error / found.value == pytest.approx(
            getattr(counts, f"log_{name}_se"), rel=0.01
        )
    assert_allclose(plain.arm_means()["value"], [y[d.a == 0].mean(), y[d.a == 1].mean()])


def test_a_ratio_honours_the_weight_sample_weights_and_clusters():
    weight, groups, outcome = np.linspace(0.2, 1.8, 3000), np.arange(3000) // 5, np.exp(d.y / 2)
    rows = {"treatment": d.a, "sample_weight": weight, "groups": groups}
    model = linear(RLearner).fit(X, outcome, **rows)
    arms = [
        linear(PotentialOutcomeLearner, a, weight="overlap").fit(X, outcome, **rows) for a in (0, 1)
    ]
    assert_allclose(model.arm_means(), [list(vars(arm.average_effect()).values()) for arm in arms])
    mass = weight * model.regression_weight_ * (X["sex"] == "f")
    means = [np.average(arm.pseudo_outcome_, weights=mass) for arm in arms]
    influence = mass * (arms[1].pseudo_outcome_ / means[1] - arms[0].pseudo_outcome_ / means[0])
    error = np.linalg.norm(np.bincount(groups, influence)) / mass.sum()
    row = model.group_effects("sex", scale="ratio").loc["f"]
    assert row.value == pytest.approx(means[1] / means[0])
    assert row.std_error / row.value == pytest.approx(error, rel=0.005)
    assert row.lower * row.upper == pytest.approx(row.value**2)


def test_a_ratio_that_makes_no_sense_is_refused_or_withheld(model):
    for learner, outcome, scale, reason in (
        (DRLearner, d.y, "ratio", "never negative"),
        (DRLearner, np.abs(d.y), "odds_ratio", "not 0/1"),
        (PotentialOutcomeLearner, y, "ratio", "mean of one"),
        (DRLearner, y, "hazard", "scale must be"),
    ):
        with pytest.raises(ValueError, match=reason):
            linear(learner).fit(X, outcome, treatment=d.a).average_effect(scale=scale)
    eventless = (np.arange(3000) < 200) & ~(y & (d.a == 0))
    with pytest.warns(CollinearityWarning, match="without events"):
        assert list(model.group_effects(eventless, scale="ratio")["value"].isna()) == [False, True]


def test_several_columns_give_each_ones_groups_in_turn_with_counts(model):
    table = model.group_effects(["sex", "old"], counts=True)
    assert list(table.index) == [("sex", "f"), ("sex", "m"), ("old", 0), ("old", 1)]
    assert_allclose(table.loc["sex"].iloc[:, :6], model.group_effects("sex"))
    assert_allclose(model.group_effects(X[["sex", "old"]], counts=True), table)
    women = X["sex"] == "f"
    expected = [np.sum(women & (d.a == a) & kind) for a in (0, 1) for kind in (True, y)]
    assert list(table.loc[("sex", "f"), "rows_untreated":]) == expected
    assert list(model.group_effects("sex"))[-2:] == ["p_value", "rows"]
    with pytest.raises(ValueError, match="no \\['age'\\]"):
        model.group_effects(["sex", "age"])


def test_the_forest_plot_shows_the_table(model):
    table = model.group_effects(["sex", "old"], counts=True, scale="ratio")
    ax = plots.plot_forest(table, model.average_effect("ratio"), ax=Figure().subplots())
    assert ax.get_xscale() == "log"
    assert_allclose(ax.lines[0].get_xdata()[1:], table["value"])
    row, written = table.iloc[0], [text.get_text().strip() for text in ax.texts]
    assert {"Overall", "sex", "f", f"{row.events_treated:.0f}/{row.rows_treated:.0f}"} <= {*written}
    plain = plots.plot_forest(model.group_effects("sex"), ax=Figure().subplots())
    assert plain.get_xscale() == "linear"


@pytest.mark.parametrize("draw", [plots.plot_forest, plots.plot_estimates])
@pytest.mark.parametrize("scale", ["difference", "ratio", "odds_ratio"])
def test_a_table_is_drawn_on_its_scale_after_a_join_or_a_file(model, draw, scale):
    table = model.group_effects("sex", scale=scale)
    stored = pd.read_csv(io.StringIO(table.to_csv()), index_col=0)
    for changed in (table, table.join(X["sex"].value_counts()), stored):
        with warnings.catch_warnings():
            warnings.simplefilter("error" if changed is table else "ignore", DataWarning)
            ax = draw(changed, ax=Figure().subplots())
        assert ax.get_xscale() == ("linear" if scale == "difference" else "log")
    with pytest.warns(DataWarning, match="Pass scale="):  # every group's effect is clear
        draw(stored, ax=Figure().subplots())
    assert draw(stored, ax=Figure().subplots(), scale="ratio").get_xscale() == "log"


def test_survival_curves_follow_the_truth_under_confounding_and_never_rise():
    s = follow_up(3000)
    weight = np.exp(0.5 * s.X["v"])
    model = linear(
        SurvivalLearner, 1, estimand="rmst", outcome_model=MeanClassifier(), n_intervals=3
    )
    curves = model.fit(
        s.X, s.y, treatment=s.a, event=s.event, sample_weight=weight
    ).survival_curves()
    for arm in (0, 1):
        curve = curves.loc[arm]
        truth = np.average(np.exp(-np.outer(curve.index, s.rates[arm])), axis=1, weights=weight)
        ordered = curve[["band_lower", "lower", "value", "upper", "band_upper"]]
        assert ((curve["band_lower"] <= truth) & (truth <= curve["band_upper"])).all()
        assert (np.diff(ordered, axis=0) <= 0).all() and (np.diff(ordered, axis=1) >= 0).all()
        assert 2.3 < ((curve["band_upper"] - curve["value"]) / curve["std_error"]).iloc[-1] < 3.4
        assert list(curve["at_risk"].iloc[[0, -1]]) == [
            np.sum((s.a == arm) & (s.y >= t)) for t in (0, 1)
        ]
    ax = plots.plot_survival_curves(curves, ax=Figure().subplots())
    assert_allclose(ax.lines[1].get_ydata(), curves.loc[1, "value"])
    assert f"{s.a.sum():,}" in [text.get_text() for text in ax.texts]
    with pytest.raises(ValueError, match="horizon"):
        model.survival_curves([2])


def test_with_calibration_a_ratio_near_one_is_as_certain_as_the_difference():
    X = d.X.assign(v=np.where(d.X["v"] < -1.3, -3.5, d.X["v"]))
    a, outcome = d.a * (X["v"] > -3), np.random.default_rng(1).uniform(size=3000) < 0.2
    model = linear(DRLearner, outcome_model=MeanClassifier(), calibrate=True)
    with pytest.warns(OverlapWarning):
        model.fit(X, outcome, treatment=a)
    difference, ratio = model.average_effect(), model.average_effect("ratio")
    risk = model.arm_means()["value"][1]
    assert ratio.std_error / ratio.value == pytest.approx(difference.std_error / risk, rel=0.05)
