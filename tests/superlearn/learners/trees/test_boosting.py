from types import SimpleNamespace

import numpy as np
import pytest
import xgboost
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from sklearn.metrics import log_loss

from superlearn.learners import BoostingRegressor
from superlearn.learners._base import Problem
from superlearn.learners._trees.boosted_splits import BoostedSplits, Run, Stage, category_settings
from superlearn.learners._trees.boosting import _stumps_then_trees


def problem(n_rows=300, n_columns=2, binary=False, n_folds=3):
    """Columns with so few values that each has a bin of its own."""
    rng = np.random.default_rng(0)
    X = rng.integers(0, 5, (n_rows, n_columns)).astype(float)
    y = 3 + X[:, 0] + 2 * rng.normal(size=n_rows)
    weight = rng.uniform(1, 5, n_rows)
    folds = np.arange(n_rows) % n_folds
    return Problem(X, 1.0 * (y > 5) if binary else y, weight, None, folds, binary, seed=7)


def splits_of(p):
    return BoostedSplits(p)


@pytest.mark.parametrize("binary", [False, True])
def test_the_splits_boosted_together_are_xgboost_on_each_training_split(binary, monkeypatch):
    p = problem(binary=binary)
    settings = {"max_depth": 2, "eta": 0.1, "lambda": 20, "max_bin": 32, "nthread": 1}

    def two_runs(splits, *runs):
        run = Run(settings | {"base_score": 0.0}, rounds=2, least_gain=0)
        return splits.boost(splits.boost(splits.start_stage(), run), run)

    monkeypatch.setattr("superlearn.learners._trees.boosting._stumps_then_trees", two_runs)
    model, held_out = BoostingRegressor()._solve_and_validate(p)
    margins = []
    for fold in range(3):
        train, weight = p.folds != fold, p.weight / p.weight.mean()
        start = np.average(p.y[train], weights=weight[train])
        objective = "binary:logistic" if binary else "reg:squarederror"
        data = xgboost.DMatrix(p.X[train], p.y[train], weight=weight[train])
        alone = xgboost.train(settings | {"objective": objective, "base_score": start}, data, 4)
        margins.append(alone.predict(xgboost.DMatrix(p.X), output_margin=True))
    link = expit if binary else np.asarray
    assert_allclose(held_out.predictions, link(np.choose(p.folds, margins)), atol=1e-4)
    assert_allclose(model.predict(p.X), link(np.mean(margins, axis=0)), atol=1e-4)
    asked = np.arange(300) % 4 - 1
    expected = np.choose(asked + 1, [np.mean(margins, axis=0), *margins])
    assert_allclose(held_out.predict(p.X, asked, None), link(expected), atol=1e-4)


@pytest.mark.parametrize("binary", [False, True])
def test_the_risk_is_the_weighted_loss_of_the_held_out_predictions(binary):
    p = problem(binary=binary)
    means = [np.average(p.y[p.folds != k], weights=p.weight[p.folds != k]) for k in range(3)]
    predicted = np.take(means, p.folds)
    if binary:
        expected = 2 * log_loss(p.y, predicted, sample_weight=p.weight)
    else:
        variance = np.cov(p.y, aweights=p.weight, ddof=0)
        expected = np.average((p.y - predicted) ** 2, weights=p.weight) / variance
    assert splits_of(p).start_stage().risk == pytest.approx(300 * expected, rel=1e-5)


@pytest.mark.parametrize("y", [0, 1])
def test_a_split_with_one_class_starts_a_millionth_from_certainty(y):
    p = problem(binary=True)
    p.y[p.folds > 0] = y
    assert splits_of(p).start[0] == pytest.approx(logit(abs(y - 1e-6)), abs=0.1)


@pytest.mark.parametrize(("n_rows", "n_splits"), [(300_000, 5), (300_001, 3)])
def test_beyond_300_000_rows_the_folds_are_merged_into_three(n_rows, n_splits):
    weight = splits_of(problem(n_rows, 1, n_folds=5)).split_weight
    assert ((weight[:5] == 0) == np.eye(n_splits)[np.arange(5) % n_splits]).all()


@pytest.mark.parametrize(
    ("risks", "limits", "kept", "tried"),
    [
        ([9, 8, 7, 6], {"rounds": 3}, 3, 3),
        ([9, 8, *[8] * 9], {}, 2, 8),
        ([9, *[9.5] * 5, 7, *[9] * 9], {}, 7, 13),
        ([8.9, 8.1, *[9] * 9], {"least_gain": 0.1}, 1, 7),
        ([9, 8, 7, 6], {"stop_below": 7.5}, 3, 3),
        ([0.9, 0.8, 0.7], {"rounds": 3}, 3, 3),
        ([11] * 9, {}, 0, 6),
    ],
    ids=["limit", "patience", "late gain", "small gain", "low enough", "low", "no gain"],
)
def test_boosting_stops_early_and_keeps_the_best_round(risks, limits, kept, tried):
    splits, left = splits_of(problem(30)), list(risks)
    start = Stage([], splits.start_stage().margin, risk=10)
    splits.risk = lambda margin: left.pop(0)
    run = Run({"nthread": 1, "max_bin": 32}, limits.get("rounds", 20), limits.get("least_gain", 0))
    stop = {name: limits[name] for name in limits if name == "stop_below"}
    best = splits.boost(start, run, **stop)
    assert len(risks) - len(left) == tried
    assert sum(booster.num_boosted_rounds() for booster in best.boosters) == kept
    assert best.risk == [10, *risks][kept]


STUMPS, TREES = Run({"eta": 0.6}, 40, 0.002), Run({"eta": 0.2}, 300, 0.001)
FAST_STUMPS, FAST_TREES = Run({"eta": 1}, 16, 0.002, 4), Run({"eta": 0.4}, 300, 0.001, 4)
FINER = Run({"eta": 0.2, "max_bin": 256}, 300, 0.001)


@pytest.mark.parametrize(
    ("n_rows", "risks", "runs", "stop_below"),
    [
        (2000, [86, 80], [(100, STUMPS), (86, TREES)], 85),
        (2000, [84, 70, 60], [(100, STUMPS), (84, FAST_STUMPS), (100, FAST_TREES)], 85),
        (
            2000,
            [84, 70, 75, 65],
            [(100, STUMPS), (84, FAST_STUMPS), (100, FAST_TREES), (70, TREES)],
            85,
        ),
        (2001, [84, 60], [(100, STUMPS), (100, TREES)], 0),
        (2001, [59, 50], [(100, STUMPS), (100, FINER)], 0),
    ],
    ids=["weak", "strong, trees win", "strong, stumps win", "strong in more rows", "quiet"],
)
def test_trees_follow_stumps_or_on_a_strong_signal_replace_them(n_rows, risks, runs, stop_below):
    calls, stops = [], []

    def boost(stage, run, stop_below=0):
        calls.append((stage.risk, run))
        stops.append(stop_below)
        return Stage([], None, risks[len(calls) - 1])

    splits = SimpleNamespace(y=range(n_rows), start_stage=lambda: Stage([], None, 100), boost=boost)
    assert _stumps_then_trees(splits, STUMPS, TREES, FINER).risk == risks[-1]
    assert calls == runs
    assert stops[0] == pytest.approx(stop_below)


def runs_for(n_rows, n_columns=1, binary=False, **parameters):
    X, y = np.broadcast_to(0.0, (n_rows, n_columns)), np.arange(n_rows) % 2
    return BoostingRegressor(**parameters)._runs(Problem(X, y, None, None, None, binary, seed=7))


@pytest.mark.parametrize(
    ("n_rows", "depth", "bins", "penalty", "gain"),
    [
        (2001, 4, 64, 20, 5e-4),
        (30_000, 4, 64, 100, 5 / 30_000),
        (50_000, 4, 64, 500 / 3, 1e-4),
        (50_100, 5, 128, 167, 1e-4),
        (600_000, 5, 128, 1000, 1e-4),
    ],
)
def test_the_settings_grow_with_the_rows(n_rows, depth, bins, penalty, gain):
    stumps, trees = runs_for(n_rows)
    both = {
        "min_child_weight": 10,
        "lambda": penalty,
        "max_bin": bins,
        **category_settings(group_levels=False),
    }
    assert stumps.settings == pytest.approx(both | {"max_depth": 1, "eta": 0.3})
    assert trees.settings == pytest.approx(both | {"max_depth": depth, "eta": 0.2})
    assert (stumps.rounds, trees.rounds) == (40, 300)
    assert (stumps.least_gain, trees.least_gain) == pytest.approx((2 * gain, gain))


@pytest.mark.parametrize(("n_columns", "drawn"), [(4, 4), (16, 10), (40, 20)])
def test_up_to_2000_rows_a_level_draws_half_the_columns_but_at_least_ten(n_columns, drawn):
    settings = runs_for(2000, n_columns)[1].settings
    assert settings["colsample_bylevel"] * n_columns == pytest.approx(drawn)
    assert (settings["max_depth"], settings["max_bin"], settings["seed"]) == (3, 32, 7)


def test_a_binary_outcomes_penalty_goes_by_its_variance():
    settings = runs_for(60_000, binary=True)[1].settings
    assert (settings["lambda"], settings["min_child_weight"]) == (60_000 / 4 / 300, 1)


def test_the_users_parameters_replace_the_defaults():
    stumps, trees = runs_for(100, max_rounds=9, max_depth=7, learning_rate=0.8)
    assert (stumps.rounds, stumps.settings["max_depth"], stumps.settings["eta"]) == (9, 1, 1)
    assert (trees.rounds, trees.settings["max_depth"], trees.settings["eta"]) == (9, 7, 0.8)
    assert BoostingRegressor().cv == 5
