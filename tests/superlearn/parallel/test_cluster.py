"""Fits on a real Dask cluster of worker processes, on loopback."""

import logging
import os

import pytest
from distributed import Client, KilledWorker, LocalCluster
from joblib import parallel_config
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestRegressor

from benchmarks import simulation
from benchmarks.replicates import run_replicates
from orthocate import RLearner
from superlearn import SuperLearnerRegressor
from superlearn._parallel.workers import run_tasks
from tests import helpers

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("cluster"),
    # Dask's own deprecations and unclosed sockets, in its own threads.
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning"),
]


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"allowed_failures": 1, "dashboard_address": "127.0.0.1:0"},
            **settings,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def on_cluster(client):
    client.wait_for_workers(2)
    return lambda: parallel_config(backend="dask")


def test_results_equal_the_local_ones(on_cluster, tmp_path):
    d = helpers.study(200)
    library = ["fast", RandomForestRegressor(3)]

    def results(folder):
        ensemble = SuperLearnerRegressor(library, cv=3, random_state=0).fit(d.X, d.y)
        learner = RLearner(library="fast", random_state=0).fit(d.X, d.y, treatment=d.a)
        settings = {"library": "glm", "learners": ["r"]}
        errors = run_replicates(simulation.replicate, settings, [(1, 1), (2, 1)], tmp_path / folder)
        return ensemble.predict(d.X), learner.predict(d.X), errors["mse"]

    local = results("local")
    with on_cluster():
        for remote, expected in zip(results("remote"), local, strict=True):
            assert_array_equal(remote, expected)


def test_the_data_reach_each_worker_once(on_cluster, tmp_path):
    log = tmp_path / "arrivals"
    with on_cluster():
        results = run_tasks(helpers.process_id, helpers.CountsItsTravels(log), range(30))
        workers = {str(pid) for _, pid in results}
    assert len(workers - {str(os.getpid())}) == 2
    arrivals = log.read_text().split()
    assert [arrivals.count(worker) for worker in workers] == [1, 1]


def test_a_fit_survives_a_killed_worker(on_cluster, tmp_path):
    X, y = helpers.regression()
    killer = helpers.KillsItsWorker(tmp_path / "killed")
    model = SuperLearnerRegressor([killer, "glm"], random_state=0)
    with on_cluster():
        predictions = model.fit(X, y).predict(X)
    assert (tmp_path / "killed").exists()
    assert model.failures_ == {}
    assert_array_equal(predictions, model.fit(X, y).predict(X))


def test_a_failing_cluster_is_an_error_and_never_a_failed_learner(on_cluster):
    model = SuperLearnerRegressor([helpers.KillsItsWorker(), "glm"], cv=2)
    with on_cluster(), pytest.raises(KilledWorker):
        model.fit(*helpers.regression())
