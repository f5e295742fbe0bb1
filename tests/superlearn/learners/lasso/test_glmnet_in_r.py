"""Agreement with the recordings of R's SuperLearner."""

import pytest
from numpy.testing import assert_allclose

from benchmarks.parity import CASES, load_case, predict
from superlearn import learners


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
