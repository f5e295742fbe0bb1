"""Agreement with the recordings of R's SuperLearner."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.parity import CASES, compare, load_case, pooled_ratio, predict
from superlearn import SuperLearnerRegressor, learners
from superlearn._stack import losses
from superlearn._stack.metalearners import combine


def test_the_papers_library_is_as_close_to_r_as_r_is_to_itself():
    table = pd.concat([compare(name) for name in CASES])
    largest = table.set_index(["learner", "case"])["largest"].sort_index()
    assert largest["glm"].drop("wide").max() < 1e-6  # more columns than rows determine no fit
    assert largest["xgboost"].max() < 1e-5
    assert pooled_ratio(table, "ranger", "out of fold") < 1.25
    assert pooled_ratio(table, "stack", "test") < 1.5


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("which", [0, 1], ids=["lasso", "elastic net"])
def test_glmnet_chooses_rs_penalty(name, which):
    case = load_case(name)
    recorded = case.record["glmnet"][which]
    kind = learners.GlmnetClassifier if case.binary else learners.GlmnetRegressor
    model = kind(alpha=recorded["alpha"], cv=case.fold).fit(case.X, case.y, case.weight)
    assert model.lambda_ == pytest.approx(recorded["lambda_min"], rel=1e-7)
    assert_allclose(predict(model, case.X_test), recorded["predictions"], atol=1e-3, rtol=0)
    model.set_params(rule="1se").fit(case.X, case.y, case.weight)
    assert model.lambda_ == pytest.approx(recorded["lambda_1se"], rel=1e-7)


def recorded_fit(name, method):
    case = load_case(name)
    data = np.array(case.record["stack"]["cv_predictions"]), case.y.to_numpy(float)
    data = (*data, case.weight.to_numpy(float))
    return case, data, combine(method.lower(), *data, seed=0)


@pytest.mark.parametrize(
    ("name", "method", "tolerance"),
    [(name, "NNLS", 1e-8) for name in CASES]
    + [(name, "CC_LS", 1e-3) for name in CASES]
    + [(name, method, 1e-3) for name in CASES[2:4] for method in ("NNloglik", "CC_nloglik")],
)
def test_metalearners_match_r_or_beat_its_objective(name, method, tolerance):
    case, (Z, y, weight), ours = recorded_fit(name, method)
    recorded = case.record["metalearners"][method]
    theirs = type(ours)(np.array(recorded["coef"]), ours.loss, ours.on_log_odds)
    test = np.array(case.record["stack"]["library_predictions"])
    predictions = theirs.predict(test[:, theirs.needed], classify=case.binary)
    assert_allclose(predictions, recorded["predictions"], atol=1e-8)
    if method.startswith("CC") and np.abs(ours.weights - theirs.weights).max() > tolerance:
        fitted = (c.predict(Z[:, c.needed], classify=case.binary) for c in (ours, theirs))
        own, rs = (losses.risk(ours.loss, y, values, weight) for values in fitted)
        assert own <= rs
    else:
        assert_allclose(ours.weights, theirs.weights, atol=tolerance, rtol=0)


@pytest.mark.parametrize("name", CASES[2:4])
def test_the_auc_metalearner_matches_or_beats_r(name):
    case, (Z, y, weight), ours = recorded_fit(name, "AUC")
    theirs = Z @ case.record["metalearners"]["AUC"]["coef"]
    assert losses.risk("auc", y, Z @ ours.weights, weight) <= losses.risk("auc", y, theirs, weight)


def test_the_risk_is_rs_divided_by_the_mean_weight():
    case = load_case("gaussian_weighted")
    model = SuperLearnerRegressor(["glm"], cv=case.fold).fit(case.X, case.y, case.weight)
    recorded = case.record["stack"]["cv_risk"][0]
    assert model.cv_risk_["glm"] * case.weight.mean() == pytest.approx(recorded)
