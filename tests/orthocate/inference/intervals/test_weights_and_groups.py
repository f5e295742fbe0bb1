"""A weight of k gives the estimate of k copies, and copies in one cluster add no precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orthocate import RLearner, SurvivalLearner, compare_learners, validate
from superlearn.learners import MeanClassifier
from tests.helpers import linear, study
from tests.orthocate.estimands.test_survival import follow_up

d, place = study(300, seed=1), np.arange(300)
counts = 1 + 3 * (d.X["v"] > 0).to_numpy() + place % 2
copies = np.repeat(place, counts)
weighted = {"X": d.X, "y": d.y, "treatment": d.a, "sample_weight": counts}
copied = {"X": d.X.iloc[copies], "y": d.y[copies], "treatment": d.a[copies], "groups": copies}


def test_in_a_curve():
    curves = [
        linear(RLearner, cv=at % 2).fit(**rows).effect_curve("w", n_knots=2, grid=[-1, 1])
        for at, rows in ((place, weighted), (copies, copied))
    ]
    assert_allclose(curves[0]["value"], curves[1]["value"])
    assert_allclose(curves[0]["std_error"], curves[1]["std_error"], rtol=0.02)


def test_in_validation():
    train = study(300)
    model = linear(RLearner).fit(train.X, train.y, treatment=train.a)
    table = linear(RLearner).fit(**weighted).nuisances_
    first = validate(model, **weighted, nuisances=table)
    second = validate(model, **copied, nuisances=table.iloc[copies])
    assert_allclose(first.loss, second.loss)
    assert_allclose(first.calibration[["slope", "bias"]], second.calibration[["slope", "bias"]])
    assert_allclose(first.areas, second.areas, rtol=0.05, atol=1e-3)
    assert_allclose(first.curves, second.curves)
    g, p = first.predictions.iloc[:, 0], table["propensity"]
    bias = np.average(g, weights=counts * p * (1 - p)) - first.average.value
    assert first.calibration["bias"].iloc[0] == pytest.approx(bias, abs=0.05)


def test_in_survival_curves_and_their_bands():
    s, curves = follow_up(300), []
    for at, rows in ((place, {"sample_weight": counts}), (copies, {"groups": copies})):
        models = {"outcome_model": MeanClassifier(), "censoring_model": MeanClassifier()}
        model = linear(SurvivalLearner, 1, n_intervals=1, cv=at % 2, **models)
        model.fit(
            s.X.iloc[at],
            s.y[at],
            treatment=s.a[at],
            event=s.event[at],
            propensity=s.propensity[at],
            **rows,
        )
        curves.append(model.survival_curves([0.3, 0.6, 1]))
    assert_allclose(curves[0]["value"], curves[1]["value"])
    assert_allclose(curves[0]["band_lower"], curves[1]["band_lower"], atol=0.01)


def test_a_band_knows_that_a_clusters_rows_move_together():
    """Each cluster has a death at every time, in the same share, so the times agree fully."""
    cluster, time = place // 6, 1 + place // 2 % 3
    early = np.random.default_rng(0).uniform(size=50)[cluster] < 0.5
    model = linear(SurvivalLearner, 3, outcome_model=MeanClassifier(), arm=1)
    rows, excess = {"treatment": place % 2, "event": early, "propensity": 0.5}, []
    for groups in (cluster, None):
        model.fit(d.X, np.where(early, time, 10), groups=groups, **rows)
        last = model.survival_curves([1, 2, 3]).iloc[-1]
        excess.append((last.band_upper - last.upper) / (last.upper - last.value))
    assert excess[0] < 0.7 * excess[1]


def test_the_comparisons_summary_is_weighted():
    found = compare_learners(**weighted, learners=["dr"], library=["glm"], random_state=0)
    g, weight = found.validation.predictions["dr"], counts[found.rows["held_out"]]
    assert found.summary.loc["dr", "predicted_mean"] == pytest.approx(np.average(g, weights=weight))
