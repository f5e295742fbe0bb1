import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.variation.loss import best_constant, loss_table, orthogonal_loss
from tests.orthocate.inference.variation.stand_ins import record, trial


def test_a_loss_worked_by_hand():
    """ψ is (−2, 4, −6, 8), and the weights are 1 : 1 : 1 : 2."""
    X = np.arange(4.0)[:, None]
    fitted = record(X, [1, 2, 3, 4], [0, 1, 0, 1], sample_weight=[1, 1, 1, 2])
    assert orthogonal_loss(fitted, np.array([1, 2, 0, 3])) == pytest.approx((5 - 12 - 2 * 39) / 5)
    assert best_constant(fitted) == pytest.approx(12 / 5)


def test_losses_and_paired_excesses_have_the_errors_of_clustered_weighted_means():
    groups = np.arange(120) // 4
    fitted = trial(120, "overlap", weighted=True, groups=groups)
    score, (v, w) = fitted.score, fitted.rows.table.values.T
    predictions = pd.DataFrame({"wrong": 2 * w, "right": 1 + v, "flat": 0 * v})
    terms = predictions.apply(lambda g: (score.curvature * g**2 - 2 * score.psi * g) / score.weight)

    def mean(values):
        model = sm.WLS(values.to_numpy(), np.ones(120), fitted.rows.weight * score.weight)
        found = model.fit(cov_type="cluster", cov_kwds={"groups": groups})
        return found.params[0], found.bse[0]

    expected = [[*mean(terms[name]), *mean(terms[name] - terms["right"])] for name in terms]
    assert_allclose(loss_table(fitted, Evidence.of(fitted), predictions), expected)
    assert orthogonal_loss(fitted, 1 + v) == pytest.approx(expected[1][0])


def test_with_a_binary_outcome_each_arm_adds_the_variance_of_one_more_event():
    """An event moves ψ by 2, and so the loss of a constant g by 4g / n."""
    fitted = trial(50, binary=True)
    predictions = pd.DataFrame({"best": np.full(50, 0.3), "other": 3.0})
    table = loss_table(fitted, Evidence.of(fitted), predictions)
    variance = 4 * fitted.score.psi.var(ddof=1) / 50 + 2 * (4 / 50) ** 2
    assert_allclose(table["std_error"], np.sqrt(variance) * np.array([0.3, 3]))
    assert_allclose(table["excess_std_error"], np.sqrt(variance) * np.array([0, 2.7]))
