import os

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads spin, and so hold up the other worker
settings.register_profile("quick", max_examples=20, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    """Fail on our own unexpected warnings. A dependency's are shown, and fail only in .ci/run."""
    for rule in (
        "error::superlearn.exceptions.SuperLearnWarning",
        r"error::RuntimeWarning:(superlearn|orthocate)\.",
        "default:.*(Future|Deprecation)Warning:superlearn.exceptions.LearnerWarning",
    ):
        config.addinivalue_line("filterwarnings", rule)


@pytest.fixture(scope="module")
def coarse_curves():
    """A study's curves at few times, since they take most of a small study's time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("orthocate._inference.events.curves.MOST_EVENT_TIMES", 4)
        yield


@pytest.fixture
def two_blas_threads():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(2, "blas"):
        yield


@pytest.fixture
def close_figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")
