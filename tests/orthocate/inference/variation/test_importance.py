from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.variation import importance
from orthocate._inference.variation.importance import modifier_importance
from tests.orthocate.inference.variation.stand_ins import predictor, record, trial


def shuffle(fitted, function):
    """The table, and the values of v that the predictor saw: as they are, and shuffled."""
    seen, everyone = [], np.ones(len(fitted.rows), dtype=bool)
    spy = predictor(lambda v, w: seen.append(v) or function(v))
    refits = [Refit(None, everyone, everyone), Refit(spy, ~everyone, everyone)]
    return modifier_importance(fitted, refits, 0.9), seen[0], seen[1].reshape(-1, len(seen[0]))


@pytest.mark.parametrize("slope", [1, -0.15])
def test_importance_is_the_covariance_with_the_score_that_a_shuffle_takes_away(slope):
    fitted = trial(400, "overlap", weighted=True)
    table, v, shuffled = shuffle(fitted, lambda v: 9 + slope * v)
    weight, rho, psi = fitted.rows.weight, fitted.score.curvature, fitted.score.psi

    def losses(g):
        g = g - np.average(g, weights=weight * fitted.score.weight)
        return -2 * weight * (psi - rho * (weight @ psi) / (weight @ rho)) * g

    rise = np.mean([losses(slope * other) for other in shuffled], axis=0) - losses(slope * v)
    value = rise.sum() / (weight @ rho)
    error = np.linalg.norm(rise - value * weight * rho) / (weight @ rho)
    found = table.loc["v"]
    assert found["value"] == pytest.approx(value)
    assert found["std_error"] == pytest.approx(error, rel=0.01)
    assert found["upper"] - value == pytest.approx(1.645 * error, rel=0.02)
    assert found["p_value"] == pytest.approx(stats.norm.sf(value / error), abs=0.002)
    assert table.loc["w"].tolist() == [0, 0, 0, 0, 1]
    assert list(table.index) == (["v", "w"] if slope > 0 else ["w", "v"])


def test_the_p_value_of_a_weak_modifier_is_half_the_two_sided_one():
    found = shuffle(trial(40), lambda v: v)[0].loc["v"]
    assert 0.01 < found["p_value"] < 0.4
    assert found["p_value"] == pytest.approx(
        stats.norm.sf(found["value"] / found["std_error"]), abs=0.02
    )


def test_a_change_that_is_the_same_for_all_rows_scales_the_averages_error():
    """A rise of −2·change·(ψ − average) keeps the allowance for unseen events, to scale."""
    fitted = trial(60, binary=True)
    small, large = (importance._rise_in_loss(fitted, np.full(60, c)) for c in (-0.5, 2))
    own = importance.sandwich.mean(importance.Evidence.of(fitted))
    assert_allclose([small, large], [[0, k * own.error[0], small[2]] for k in (1, 4)], atol=1e-12)


@pytest.mark.parametrize(("n_rows", "shuffles"), [(100, 10), (2500, 4), (10_002, 1)])
def test_about_ten_thousand_rows_are_shuffled_in_one_to_ten_rounds(n_rows, shuffles):
    assert len(shuffle(trial(n_rows), lambda v: v)[2]) == shuffles


def test_shuffled_values_come_from_the_target_population_by_the_learners_seed():
    weight = np.repeat([0, 1, 3], 100)
    fitted = trial(300, sample_weight=weight)
    v, shuffled = fitted.rows.table.values[:, 0], shuffle(fitted, lambda v: v)[2]
    shares = [np.isin(shuffled, v[weight == w]).mean() for w in (0, 1, 3)]
    assert shares == pytest.approx([0, 0.25, 0.75], abs=0.02) and shares[0] == 0
    reseeded = replace(fitted, plan=replace(fitted.plan, seed=1))
    assert (shuffle(reseeded, lambda v: v)[2] != shuffled).any()


def test_a_change_within_rounding_is_no_use_of_a_modifier():
    fitted = trial(100)
    assert shuffle(fitted, lambda v: 100 + 2e-8 * v)[0].loc["v", "p_value"] == 1
    assert shuffle(fitted, lambda v: 100 + 1e-7 * v)[0].loc["v", "p_value"] < 1


def related(make_w, effect, seed=0):
    """A trial of the modifiers v and w, where w is made from v and some noise."""
    v, noise, error = np.random.default_rng(seed).normal(size=(3, 1000))
    X, a = pd.DataFrame({"v": v, "w": make_w(v, noise)}), np.arange(1000) % 2
    return record(X, (a - 0.5) * effect * v + error, a)


def importance_of(fitted, function):
    everyone = np.ones(len(fitted.rows), dtype=bool)
    return modifier_importance(fitted, [Refit(predictor(function), ~everyone, everyone)], 0.95)


def test_correlated_columns_whose_coefficients_cancel_are_not_important():
    studies = (related(lambda v, e: v + 0.3 * e, 0, seed) for seed in range(30))
    p_values = [importance_of(fitted, lambda v, w: 2 * (v - w))["p_value"] for fitted in studies]
    assert np.mean(np.array(p_values) < 0.05) < 0.12


@pytest.mark.parametrize(
    ("make_w", "model"),
    [
        (lambda v, e: v + 0.5 * e, lambda v, w: (v + w) / 2),
        (lambda v, e: np.exp(v + 0.5 * e), lambda v, w: (v + np.log(w)) / 2),
        (lambda v, e: np.where(v + 0.5 * e > 0, "high", "low"), lambda v, w: v / 2 - w),
    ],
)
def test_a_column_that_only_goes_along_with_a_modifier_gets_no_credit(make_w, model):
    table = importance_of(related(make_w, 1.5), model)
    assert table.loc["v", "lower"] > 0 > table.loc["w", "lower"]
