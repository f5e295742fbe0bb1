import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate import (
    DRLearner,
    validate,
)
from superlearn.learners import MeanRegressor
from tests.helpers import linear, study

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
