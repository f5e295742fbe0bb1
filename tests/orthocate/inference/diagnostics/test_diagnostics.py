import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate import DRLearner, RLearner
from tests.helpers import linear, study, unbalanced

d = study(4000)
X = d.X.assign(sex=np.where(d.X["z"] > 0, "f", "m"), z=d.X["z"].mask(d.X.index % 4 == 0))
p = d.propensity


def fit(learner, **rows):
    return linear(learner).fit(X, d.y, treatment=d.a, propensity=p, **rows)


def test_the_population_table():
    weight = np.linspace(1, 3, 4000)
    table = fit(RLearner, sample_weight=weight).population_table()
    means = [np.average(X["v"], weights=weight * w) for w in (1, d.a, p * (1 - p))]
    assert_allclose(table.loc["v", ["observed", "treated", "weighted"]].astype(float), means)
    table = fit(RLearner).population_table()
    assert table.loc["z", "observed_sd"] == pytest.approx(X["z"].std(ddof=0))
    assert table.loc["sex = f", "treated"] == pytest.approx((X["sex"][d.a == 1] == "f").mean())
    assert table.loc["z (missing)", "observed"] == pytest.approx(0.25)


@pytest.mark.parametrize("learner", [DRLearner, RLearner])
def test_true_weights_restore_balance(learner):
    balance, arms = fit(learner).balance(), X["v"].groupby(d.a)
    expected = arms.mean().diff()[1] / arms.var(ddof=0).mean() ** 0.5
    assert balance.loc["v", "before"] == pytest.approx(expected)
    assert balance["after"].abs().max() < 0.1 < expected


def test_effective_sample_size_and_largest_weights():
    row, inverse = fit(DRLearner).weight_summary().loc["treated"], 1 / p[d.a == 1]
    assert row["effective_size"] == pytest.approx(inverse.sum() ** 2 / (inverse @ inverse))
    assert row["largest_over_mean"] == pytest.approx(inverse.max() / inverse.mean())


def test_theorem_1s_multipliers_have_their_closed_forms():
    table = fit(RLearner).error_multipliers()
    assert table.loc["uniform", "treated_max"] == pytest.approx(1 / p.min())
    assert table.loc["overlap", "treated_max"] == pytest.approx(p.max() / np.mean(p * (1 - p)))
    assert table.loc["treated", "treated_rms"] == 0
    assert table.loc["treated", "untreated_max"] == pytest.approx(1 / (1 - p.max()) / p.mean())


@unbalanced
def test_balance_and_the_weights_summary_honour_sample_weights():
    weight = np.exp(X["v"] * (2 * d.a - 1))
    model = fit(DRLearner, sample_weight=weight)
    arms = [weight * (d.a == arm) for arm in (0, 1)]
    deviation = np.mean([np.cov(X["v"], aweights=arm, ddof=0) for arm in arms]) ** 0.5
    for column, inverse in (("before", 1), ("after", 1 / np.where(d.a, p, 1 - p))):
        means = [np.average(X["v"], weights=arm * inverse) for arm in arms]
        assert model.balance().loc["v", column] == pytest.approx(np.diff(means)[0] / deviation)
    total = arms[1] / p
    size = model.weight_summary().loc["treated", "effective_size"]
    assert size == pytest.approx(total.sum() ** 2 / (total @ total))
    mean = model.error_multipliers().loc["treated", "mean_weight"]
    assert mean == pytest.approx(np.average(p, weights=weight))
