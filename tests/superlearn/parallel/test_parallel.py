import os
import threading
from types import SimpleNamespace

import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestRegressor, VotingRegressor
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info

from superlearn import SuperLearnerRegressor
from superlearn._parallel import workers
from superlearn._parallel.workers import run_tasks
from superlearn.exceptions import LearnerWarning
from tests import helpers


@pytest.mark.parametrize("backend", ["loky", "sequential"])
@pytest.mark.slow
def test_the_backend_changes_nothing(backend):
    X, y = helpers.mixed()
    library = ["fast", RandomForestRegressor(3), helpers.Draws()]
    model = SuperLearnerRegressor(library, cv=3, n_jobs=2, random_state=0)
    expected = model.fit(X, y).predict_library(X)
    with parallel_config(backend=backend):
        assert_array_equal(model.fit(X, y).predict_library(X), expected)


def test_a_small_job_starts_no_processes():
    results = run_tasks(helpers.process_id, None, range(3), n_jobs=2, start_here=True)
    assert {pid for _, pid in results} == {os.getpid()}


@pytest.mark.parametrize(("pace", "count", "here"), [(0.125, 12, 12), (0.125, 13, 3), (1, 2, 1)])
def test_tasks_leave_this_process_once_they_look_slower_than_a_start(
    monkeypatch, pace, count, here
):
    done = []
    monkeypatch.setattr(workers, "time", SimpleNamespace(perf_counter=lambda: 5 + pace * len(done)))
    monkeypatch.setattr(workers, "_on_joblib", lambda *arguments: [])
    list(run_tasks(list.append, done, range(count), n_jobs=2, start_here=True))
    assert done == list(range(count))[::-1][:here]


@pytest.mark.parametrize("n_jobs", [0, 1.5])
def test_a_wrong_n_jobs_is_refused(n_jobs):
    with pytest.raises(ValueError, match="n_jobs must be"):
        workers.count_workers(n_jobs)


def test_one_job_runs_the_tasks_here_and_in_order():
    assert workers.count_workers(None) == 1
    assert list(run_tasks(pow, 2, range(3))) == [(0, 1), (1, 2), (2, 4)]


@pytest.mark.usefixtures("two_blas_threads")
def test_n_jobs_bounds_all_threads():
    def look(shared, task):
        return threading.get_ident(), max(pool["num_threads"] for pool in threadpool_info())

    before = threadpool_info()
    seen = [result for _, result in run_tasks(look, None, range(8), n_jobs=2, threads=True)]
    assert len({thread for thread, _ in seen}) <= 2
    assert {count for _, count in seen} == {1}
    assert threadpool_info() == before
    greedy = SuperLearnerRegressor([RandomForestRegressor(2, n_jobs=-1)], cv=2)
    assert greedy.fit(*helpers.regression()).learners_["RandomForestRegressor"].n_jobs == 1


def test_every_unset_random_state_is_seeded_however_deep_and_a_set_one_is_kept():
    def fitted_seeds(seed):
        members = [("unset", make_pipeline(helpers.Draws())), ("set", helpers.Draws(7))]
        model = SuperLearnerRegressor({"vote": VotingRegressor(members)}, cv=2, random_state=seed)
        pipeline, draws = model.fit(*helpers.regression()).learners_["vote"].estimators_
        return pipeline[-1].random_state, draws.random_state

    first, again, other = map(fitted_seeds, [0, 0, 1])
    assert first == again != other
    assert first[1] == other[1] == 7


@pytest.mark.slow
def test_a_learners_warning_comes_once_from_worker_processes():
    model = SuperLearnerRegressor([helpers.Grumbles()], n_jobs=2)
    with helpers.warns(LearnerWarning, match="Grumbles") as caught, parallel_config("loky"):
        model.fit(*helpers.regression())
    assert len(caught) == 1
