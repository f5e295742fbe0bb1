import os
import threading

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestRegressor
from threadpoolctl import threadpool_info

from superlearn import SuperLearnerRegressor
from superlearn.toolkit import run_tasks
from tests import helpers


@pytest.mark.parametrize("backend", ["loky", "sequential"])
def test_the_backend_changes_nothing(backend):
    X, y = helpers.mixed()
    library = ["fast", RandomForestRegressor(3), helpers.UsesGlobalSeed()]
    model = SuperLearnerRegressor(library, cv=3, n_jobs=2, random_state=0)
    expected = model.fit(X, y).predict_library(X)
    with parallel_config(backend=backend):
        assert_array_equal(model.fit(X, y).predict_library(X), expected)


def test_a_small_job_starts_no_processes():
    results = run_tasks(helpers.process_id, None, range(3), n_jobs=2, start_here=True)
    assert {pid for _, pid in results} == {os.getpid()}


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


def test_the_global_generator_is_left_alone():
    state = np.random.get_state()
    SuperLearnerRegressor(["fast", helpers.UsesGlobalSeed()], cv=2).fit(*helpers.regression())
    assert_array_equal(np.random.get_state()[1], state[1])
    assert np.random.get_state()[2] == state[2]
