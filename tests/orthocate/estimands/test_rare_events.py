"""Weights that depend on the outcome: every case counts as an event, however small its weight."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from orthocate import DRLearner, SurvivalLearner
from orthocate._estimands.rare_events import RareEvents
from orthocate._inputs.reading import read_rows


def case_control(seed=0, population=100_000, slope=0.0):
    """Half of the cases and one in a hundred of the others, with the true difference and ratio."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=population)
    a = rng.binomial(1, expit(0.5 * x))
    risks = expit(-5 + 0.5 * x + np.outer([0, 1], 0.7 + slope * x))
    y = rng.binomial(1, np.choose(a, risks))
    weight = np.where(y, 2.0, 100.0)
    keep = rng.uniform(size=population) < 1 / weight
    rows = {"y": y, "treatment": a, "sample_weight": weight}
    rows = {"X": pd.DataFrame({"x": x[keep]})} | {name: v[keep] for name, v in rows.items()}
    without, treated = risks.mean(axis=1)
    return rows, treated - without, treated / without


def fit(rows):
    return DRLearner(library=["glm"], n_jobs=1, random_state=0).fit(**rows)


def test_an_event_has_the_weight_of_a_case_in_whichever_row_it_falls():
    rows = read_rows(**case_control()[0])
    risk, case = np.average(rows.y, weights=rows.weight), rows.weight.min()
    expected = (1 - risk) * case + risk * rows.weight.max()
    assert_allclose(RareEvents.of(rows).relative_weight * rows.weight, expected)


@pytest.mark.parametrize("by", ["lot", "treatment"])
def test_weights_that_do_not_depend_on_the_outcome_stay_the_rows_own(by):
    rows = case_control()[0]
    lot = np.random.default_rng(1).lognormal(size=len(rows["y"]))
    rows["sample_weight"] = lot if by == "lot" else 1.0 + 9 * rows["treatment"]
    assert_allclose(RareEvents.of(read_rows(**rows)).relative_weight, 1)


def test_with_many_cases_the_error_is_the_sandwichs():
    rows = case_control()[0]
    model, weight = fit(rows), rows["sample_weight"]
    effect = model.average_effect()
    sandwich = np.linalg.norm(weight * (model.pseudo_outcome_ - effect.value)) / weight.sum()
    assert effect.std_error == pytest.approx(sandwich, rel=0.1)
    assert model.average_effect(scale="ratio").lower > 1
    assert "few_events" not in set(model.findings_["kind"])


def test_a_case_cohort_sample_is_nearly_as_precise_as_its_whole_cohort():
    rng = np.random.default_rng(0)
    X, a = rng.normal(size=(20_000, 1)), rng.binomial(1, 0.5, 20_000)
    time = rng.exponential(100 / (1 + a))
    event = time < 1.2
    weight = np.where(event, 1.0, 10.0)
    keep, errors = rng.uniform(size=20_000) < 1 / weight, []
    for at, own in [(slice(None), None), (keep, weight[keep])]:
        model = SurvivalLearner(1, library=["glm"], n_intervals=2, n_jobs=1, random_state=0)
        model.fit(
            X[at], time.clip(max=1.2)[at], treatment=a[at], event=event[at], sample_weight=own
        )
        errors.append(model.average_effect().std_error)
    assert 1 < errors[1] / errors[0] < 1.3


@pytest.mark.slow
def test_the_intervals_cover_and_are_as_wide_as_the_estimates_spread():
    found = []
    for seed in range(200):
        rows, difference, ratio = case_control(seed, 50_000)
        model = fit(rows)
        effect, relative = model.average_effect(), model.average_effect(scale="ratio")
        covered = effect.lower < difference < effect.upper, relative.lower < ratio < relative.upper
        found.append([effect.value, effect.std_error, *covered])
    value, error, *covered = np.transpose(found)
    assert 0.85 < error.mean() / value.std() < 1.15
    assert all(0.92 <= own.mean() <= 0.98 for own in covered)


def test_the_test_of_variation_sees_a_ratio_that_varies():
    assert fit(case_control(slope=0.8)[0]).heterogeneity_test(scale="ratio").p_value < 0.01
