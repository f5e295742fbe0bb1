"""The threads of a Dask worker share its memory."""

import threading
from contextlib import suppress
from functools import partial
from unittest.mock import Mock

import pytest
from distributed import Client
from joblib import parallel_config

from superlearn import SuperLearnerRegressor
from superlearn._parallel.admission import admitted, on_worker
from superlearn._stack import size
from tests import helpers

# Dask's own deprecations and unclosed sockets, in its own threads.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
MEETING = {}


class WaitsForAnother(helpers.Average):
    def fit(self, X, y):
        with suppress(threading.BrokenBarrierError):
            MEETING["barrier"].wait()
        return super().fit(X, y)


def test_a_worker_runs_as_many_fits_at_once_as_its_memory_holds(monkeypatch):
    X, y = helpers.regression(100)
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    client = Client(
        processes=False, n_workers=1, threads_per_worker=3, memory_limit=2e9, **settings
    )
    with client, parallel_config("dask"):
        for each, patience, expected in [(0.6e9, 60, ["met"]), (0.7e9, 0.5, [])]:
            met = []
            MEETING["barrier"] = threading.Barrier(3, partial(met.append, "met"), patience)
            monkeypatch.setattr(size, "estimate_memory", Mock(return_value=size.Memory(each, 0)))
            SuperLearnerRegressor([WaitsForAnother()], cv=2, metalearner="cc_ls").fit(X, y)
            assert met == expected


def test_a_fit_within_an_admitted_fit_does_not_wait_for_it():
    with on_worker("nested", limit=10), admitted(8), admitted(8):
        pass
