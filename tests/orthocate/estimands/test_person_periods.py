"""The case-base sample of very many person-periods."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands import survival
from orthocate._estimands.hazards import Timeline
from orthocate._estimands.person_periods import PersonPeriods
from superlearn.learners import GLMClassifier, MeanRegressor
from tests.orthocate.competing import HORIZON, cohort, learner
from tests.orthocate.estimands.hand_made import make_rows


def all_and_sampled(time, event, arm):
    grid = Timeline.of(time, event, HORIZON).intervals("event", np.ones(len(time)), 10)
    every = PersonPeriods(*grid.person_periods())
    return every, every.case_base_sample(grid.hazard, make_rows(time, arm)), grid.hazard


def test_it_keeps_every_exit_and_each_persons_expected_exits():
    d = cohort(120_000)
    every, sample, hazard = all_and_sampled(d.time, d.status > 0, d.arm)
    assert_array_equal(sample.person[sample.y == 1], every.person[every.y == 1])
    assert np.bincount(sample.person[sample.y == 0]).max() == 1
    expected = [np.bincount(p.person, p.weight * hazard[p.period]) for p in (every, sample)]
    assert_allclose(*expected)
    totals = [np.bincount(p.period + 10 * d.arm[p.person], p.weight) for p in (every, sample)]
    assert_allclose(*totals, rtol=0.01)


def test_a_small_arm_and_a_period_with_one_event_keep_their_rows():
    rng = np.random.default_rng(0)
    time, arm = rng.choice([0.5, 1.5, 3], 30_000), np.arange(30_000) < 300
    time[-1] = 1
    every, sample, _ = all_and_sampled(time, time < 3, arm)
    assert np.sum(sample.period == 1) > 900
    assert arm[sample.person].sum() > 0.9 * arm[every.person].sum()
    assert_allclose(*(np.bincount(p.period, p.weight) for p in (every, sample)), rtol=0.02)


@pytest.mark.parametrize(
    ("settings", "without_forest"),
    [
        ({"library": "fast"}, {"event", "censoring", "cause"}),
        ({"library": "fast", "censoring_model": GLMClassifier()}, {"event", "cause"}),
        ({"library": ["lasso", "extra_trees"]}, set()),
    ],
)
def test_only_the_fast_librarys_own_models_are_sampled(settings, without_forest, monkeypatch):
    d = cohort(600)
    model = learner(cause=1, effect_model=MeanRegressor(), n_intervals=3, **settings)
    whole = model.fit(**d.rows).average_effect()
    monkeypatch.setattr(survival, "_MOST_UNSAMPLED", 599)
    found = model.fit(**d.rows).average_effect()
    names = model.ensembles_.reset_index().groupby("model")["learner"].agg(set)
    assert {name for name in names.index if "extra_trees" not in names[name]} == without_forest
    assert found.value == pytest.approx(
        whole.value, abs=0.2 * whole.std_error * bool(without_forest)
    )


def test_walking_in_blocks_changes_nothing(monkeypatch):
    rows = cohort(300).rows
    whole = learner(cause=2).fit(**rows).nuisances_
    monkeypatch.setattr(survival, "_ROWS_PER_WALK", 170)
    assert_allclose(learner(cause=2).fit(**rows).nuisances_, whole, atol=1e-14)
