import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from orthocate import DRLearner, IPWLearner, PSDRLearner, RLearner, WeightedLearner
from orthocate.exceptions import CollinearityWarning
from tests.helpers import linear, study, warns

d = study(1200)
X = d.X.assign(ward=np.resize(["east", "north", "south"], 1200), year=2020 + np.arange(1200) % 2)
weight, groups = np.linspace(0.5, 2, 1200), np.arange(1200) // 10


def fit(learner=RLearner, X=X, **rows):
    return linear(learner, modifiers=["v", "ward"]).fit(X, d.y, treatment=d.a, **rows)


@pytest.mark.parametrize("clusters", [None, groups])
def test_projections_equal_weighted_least_squares_with_a_sandwich(clusters):
    model = fit(sample_weight=weight, groups=clusters)
    units = np.arange(1200) if clusters is None else clusters
    for columns in ([], ["v", "year", "ward"]):
        basis = np.column_stack([np.ones(1200), pd.get_dummies(X, drop_first=True, dtype=float)])
        basis = basis[:, [0, 1, 4, 5, 6]] if columns else basis[:, :1]
        reference = sm.WLS(model.pseudo_outcome_, basis, weight * model.regression_weight_).fit(
            cov_type="cluster", cov_kwds={"groups": units, "use_correction": False}
        )
        ours = model.linear_projection(columns) if columns else vars(model.average_effect())
        assert_allclose(ours["value"], reference.params, rtol=1e-6)
        # test_sandwich.py has the exact correction, which is a few units' worth.
        excess = (ours["std_error"] / reference.bse) ** 2 - 1
        assert ((excess * units.max() > 1) & (excess * units.max() < 4 * basis.shape[1])).all()
    assert list(model.linear_projection().index) == [
        "intercept",
        "v",
        "ward = north",
        "ward = south",
    ]


def test_the_average_is_the_aipw_estimate():
    model = fit(DRLearner)
    estimate, pseudo = model.average_effect(level=0.9), pd.Series(model.pseudo_outcome_)
    assert (estimate.value, estimate.std_error) == pytest.approx((pseudo.mean(), pseudo.sem()))
    assert 1.644854 < (estimate.upper - estimate.value) / pseudo.sem() < 1.65  # t, on over 300
    assert estimate.p_value < 1e-10
    with pytest.raises(ValueError, match="level"):
        model.average_effect(level=95)


def test_intervals_always_come_from_an_orthogonal_score():
    treated = linear(WeightedLearner, "treated").fit(X, d.y, treatment=d.a).average_effect()
    assert vars(fit(PSDRLearner).average_effect()) == pytest.approx(vars(treated))
    assert np.isnan(fit(IPWLearner).average_effect().std_error)
    assert fit(IPWLearner).group_effects("ward")["lower"].isna().all()
    assert fit(IPWLearner, propensity=d.propensity).average_effect().std_error > 0


def test_group_effects_are_averages_within_groups():
    model = fit(DRLearner)
    expected = pd.Series(model.pseudo_outcome_).groupby(X["ward"]).agg(["mean", "sem"])
    assert_allclose(model.group_effects("ward")[["value", "std_error"]], expected, rtol=2e-3)
    assert_allclose(model.group_effects(list(X["ward"]))["value"], expected["mean"])
    bands = model.group_effects(pd.qcut(X["v"], 2, labels=["low", "high"]).mask(X.index < 50))
    assert list(bands.index) == ["low", "high", "(missing)"]
    with pytest.raises(ValueError, match="effect_curve"):
        model.group_effects("v")


def test_collinear_terms_are_named_and_get_no_interval():
    model = fit(X=X.assign(twice=2 * X["v"], one=0.1))
    with warns(CollinearityWarning, match=r"\['twice', 'one'\]") as caught:
        table = model.linear_projection(["v", "twice", "one"])
    assert [warning.filename for warning in caught] == [__file__]
    assert table.loc[["twice", "one"]].isna().all(axis=None)
    assert_allclose(table[:2], model.linear_projection("v"))


@pytest.mark.filterwarnings("ignore:The arms still differ in group")
def test_a_group_with_one_arm_gets_no_interval():
    labels = np.where((d.a == 1) & (X["v"] > 1.3), "all treated", "rest")
    with pytest.warns(CollinearityWarning, match="all treated"):
        table = fit().group_effects(labels)
    assert list(table["std_error"].isna()) == [True, False]


def test_the_curve_follows_a_bend_and_its_band_is_wider_than_its_intervals():
    big = study(20_000, seed=1)
    X = big.X.assign(z=big.X["z"].mask(big.X.index % 10 == 0))
    y = big.y + big.a * np.cos(1.5 * big.X["z"])
    curve = linear(DRLearner).fit(X, y, treatment=big.a).effect_curve("z", n_knots=5)
    truth = 1 + np.cos(1.5 * curve.index)
    assert ((curve["band_lower"] < truth) & (truth < curve["band_upper"])).all()
    assert ((curve["band_upper"] - curve["value"]) / curve["std_error"]).between(2.4, 3.1).all()
    assert curve["std_error"].max() < 0.08


def test_a_curve_with_two_knots_is_the_linear_projection():
    model = fit()
    at_zero = model.effect_curve("v", n_knots=2, grid=[0]).iloc[0, :5]
    assert_allclose(at_zero, model.linear_projection("v").iloc[0], atol=1e-9)
    with pytest.raises(ValueError, match="group_effects"):
        model.effect_curve("ward")
