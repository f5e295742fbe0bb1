import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from orthocate import DRLearner, validate
from orthocate._inference.variation.validation import judge
from superlearn.learners import MeanRegressor
from tests.helpers import linear, study, told
from tests.orthocate.inference.variation.stand_ins import trial

judge = told(judge)

train, test = study(3000), study(6000, seed=1)


def fit(learner=DRLearner, y=train.y, **settings):
    return linear(learner, **settings).fit(train.X, y, treatment=train.a)


@pytest.fixture(scope="module")
def result():
    learners = {
        "right": fit(modifiers="v"),
        "doubled": fit(y=2 * train.y, modifiers="v"),
        "noise": fit(modifiers="z"),
        "constant": fit(effect_model=MeanRegressor()),
    }
    return validate(learners, test.X, test.y, treatment=test.a)


def test_calibration_is_the_robust_regression_of_the_score_on_the_centred_prediction():
    fitted = trial(1000, "overlap", weighted=True)
    (v, w), score, weight = fitted.rows.table.values.T, fitted.score, fitted.rows.weight
    g = 1.1 + 0.9 * v
    table = judge(fitted, pd.DataFrame({"g": g, "w": w, "flat": 100 + 1e-8 * v})).calibration
    centre = np.average(g, weights=weight * score.weight)
    model = sm.WLS(score.pseudo_outcome, sm.add_constant(g - centre), weight * score.curvature)
    line, found = model.fit(cov_type="HC2"), table.loc["g"]
    assert_allclose(found[["bias", "slope"]], [centre - line.params[0], line.params[1]])
    assert_allclose(found[["bias_std_error", "slope_std_error"]], line.bse, rtol=0.005)
    joint = line.wald_test((np.eye(2), [centre, 1]), scalar=True)
    assert found["p_calibration"] == pytest.approx(joint.pvalue, abs=0.005)
    slope, error, p_value = table.loc["w", ["slope", "slope_std_error", "p_heterogeneity"]]
    assert p_value == pytest.approx(stats.norm.sf(slope / error), abs=0.002)
    assert np.isnan(table.loc["flat", "slope"])


def test_quantile_groups_are_equal_parts_of_the_population_numbered_from_the_lowest():
    weight = np.repeat([3, 1, 0], [20, 60, 2])
    fitted, g = trial(82, sample_weight=weight), np.arange(82.0)
    result = judge(fitted, pd.DataFrame({"g": g}), n_quantiles=2)
    table, psi = result.quantiles.loc["g"], fitted.score.psi
    assert table["rows"].to_dict() == {1: 20, 2: 62}
    assert_allclose(
        table[["predicted", "value"]], [[9.5, psi[:20].mean()], [49.5, psi[20:80].mean()]]
    )
    assert result.average.value == pytest.approx(np.average(psi, weights=weight))
    assert repr(result).startswith("Validation under the uniform weight")
    by_default = judge(fitted, pd.DataFrame({"g": g}))
    assert len(by_default.quantiles) == 5
    assert by_default.average == judge(fitted, pd.DataFrame({"g": g}), level=0.95).average


def test_differences_in_loss_estimate_differences_in_true_error(result):
    errors = (result.predictions.sub(test.effect, axis=0) ** 2).mean()
    miss = (result.loss["excess"] - (errors - errors["right"])).abs()
    assert (miss <= 3 * result.loss["excess_std_error"]).all()
    assert result.loss["excess"].idxmin() == "right"


def test_calibration_tells_right_from_wrong(result):
    table = result.calibration
    assert_allclose(table["slope"][:2], [1, 0.5], atol=0.12)
    assert table["p_calibration"]["doubled"] < 1e-6 < 0.01 < table["p_calibration"]["right"]
    assert table["p_heterogeneity"]["right"] < 1e-6 < 0.01 < table["p_heterogeneity"]["noise"]
    assert np.isnan(table["slope"]["constant"])
    groups = result.quantiles.loc["right"]
    assert list(groups["rows"]) == [1200] * 5
    assert ((groups["value"] - groups["predicted"]).abs() < 0.25).all()


def test_toc_and_qini_match_their_closed_forms(result):
    """The effect is uniform over a range of 3, so TOC(q) = 1.5 (1 − q)."""
    curves, areas = result.curves.loc["right"], result.areas
    assert ((curves["toc"] - 1.5 * (1 - curves.index)).abs() <= 3 * curves["toc_std_error"]).all()
    for name, truth in (("right", [0.75, 0.25]), ("noise", [0, 0]), ("constant", [0, 0])):
        assert ((areas.loc[name]["value"] - truth).abs() <= 3 * areas.loc[name]["std_error"]).all()
    assert areas["std_error"].max() < 0.05


def test_copies_in_a_cluster_add_no_precision():
    model, rows = fit(), np.repeat(np.arange(1000), 4)
    once = validate(model, test.X[:1000], test.y[:1000], treatment=test.a[:1000])
    copies = validate(model, test.X.iloc[rows], test.y[rows], treatment=test.a[rows], groups=rows)
    for name in ("areas", "loss"):
        assert_allclose(getattr(copies, name)["std_error"], getattr(once, name)["std_error"], 0.1)


def test_rows_that_coincide_by_chance_do_not_warn():
    model = linear(DRLearner).fit(train.X.round(), train.y.round(), treatment=train.a)
    result = validate(model, test.X.round(), test.y.round(), treatment=test.a)
    assert result.calibration["p_heterogeneity"].iloc[0] < 1e-6
