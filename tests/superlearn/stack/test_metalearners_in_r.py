"""Agreement with the recordings of R's SuperLearner."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.parity import CASES, load_case
from superlearn import SuperLearnerRegressor
from superlearn._stack import losses
from superlearn._stack.metalearners import combine
from tests.helpers import told

combine = told(combine)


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
