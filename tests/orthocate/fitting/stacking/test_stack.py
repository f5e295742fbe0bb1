"""How the candidates are put together, once their weights are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import NAMED
from orthocate._fitting import chain
from orthocate._fitting.final import final_folds
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.stacking import blend, candidates
from orthocate._fitting.stacking.stack import stack_weights
from tests.helpers import told
from tests.orthocate.fitting.small_fits import DATA, ROWS, WEIGHT, glm_plan, least_squares, record

plug_ins = told(candidates.plug_ins)


@pytest.mark.parametrize(
    ("weights", "shares"),
    [((0, 0.5, 0.1, 0.2), (0.2, 0, 0.5, 0.1, 0.2)), ((0, 1, 0, 0.25), (0, 0, 0.8, 0, 0.2))],
)
def test_the_stack_is_the_weighted_sum_shifted_to_the_orthogonal_average(
    weights, shares, monkeypatch
):
    monkeypatch.setattr(blend, "posterior_weights", lambda *_: np.array(weights, dtype=float))
    fitted = record(ArmEstimand(NAMED["overlap"]), plan=glm_plan(stacks=True))
    outcome, weight = fitted.score.pseudo_outcome, WEIGHT * fitted.score.curvature
    found = plug_ins(fitted, final_folds(fitted, SeedStage.STACK), KeptFits())
    s_and_t = [found[name].model.predict(ROWS.table) for name in "ST"]
    expected = np.dot(weights[1:], [least_squares(DATA.X, outcome, weight), *s_and_t])
    expected += np.average(outcome - expected, weights=weight)
    predictor = chain.final_stage(fitted).predictor
    assert_allclose(predictor.predict(ROWS.table), expected)
    assert stack_weights(predictor).tolist() == pytest.approx(shares)


def test_the_plain_regression_has_no_shares():
    with pytest.raises(AttributeError, match="needs a stack"):
        stack_weights(chain.final_stage(record()).predictor)
