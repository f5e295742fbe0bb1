"""A fit leaves alone what the user's other threads share, and its numbers do not depend on them."""

import multiprocessing
import pickle
import random
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestRegressor
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info

from superlearn import SuperLearnerRegressor, learners
from superlearn._parallel.threads import one_thread
from superlearn._parallel.warning_filters import filters_kept, ignoring
from superlearn._stack.library import _NAMED
from superlearn.exceptions import LearnerFailedWarning
from superlearn.toolkit import contained
from tests import helpers

X, y = helpers.regression(60)


@pytest.fixture
def elsewhere():
    """Calls a function in one other thread, and waits for its result."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        yield lambda function, *arguments: pool.submit(function, *arguments).result()


@contextmanager
def overlapping(elsewhere, first, second):
    """Opens `first` elsewhere and then `second` here. The body runs once `first` has ended."""
    there = ExitStack()
    elsewhere(there.enter_context, first)
    with second as value:
        elsewhere(there.close)
        yield value


def test_what_another_thread_draws_during_a_fit_is_its_own_stream(elsewhere, monkeypatch):
    drawn, solve = [], learners.MeanRegressor._solve

    def solve_while_another_draws(self, problem):
        drawn.append(elsewhere(lambda: (np.random.rand(), random.random())))
        return solve(self, problem)

    monkeypatch.setattr(learners.MeanRegressor, "_solve", solve_while_another_draws)
    np.random.seed(1)
    random.seed(1)
    for _ in range(2):
        SuperLearnerRegressor(["glm", "mean", make_pipeline(learners.MeanRegressor())], cv=2).fit(
            X, y
        )
    numpy, python = np.random.RandomState(1), random.Random(1)
    assert drawn == [(numpy.rand(), python.random()) for _ in range(12)]


def generator_states():
    return pickle.dumps((np.random.get_state(), random.getstate()))


@pytest.mark.parametrize("name", _NAMED)
def test_no_built_in_learner_uses_the_global_generators(name):
    before = generator_states()
    for classify in {False, name not in ("poisson", "gamma", "tweedie")}:
        learner = _NAMED[name](classify)
        few = {"n_estimators": 2, "cv": 2, "n_lambda": 5}
        learner.set_params(**{key: few[key] for key in few if hasattr(learner, key)})
        learner.fit(X, y > y.median() if classify else np.exp(y / 9)).predict(X)
    assert generator_states() == before


@pytest.mark.slow
@pytest.mark.usefixtures("two_blas_threads")
@pytest.mark.parametrize("action", ["always", "error"])
def test_a_threaded_bootstrap_is_exact_and_quiet_and_leaves_the_process_as_it_was(action):
    def fit(seed):
        library = ["fast", "poisson", "nnet", RandomForestRegressor(2)]
        model = SuperLearnerRegressor(library, cv=2, random_state=seed)
        return model.fit(X, np.exp(y / 9)).cv_predictions_

    expected = [fit(seed) for seed in range(8)]
    with warnings.catch_warnings(record=True, action=action) as caught:
        before = list(warnings.filters), warnings.showwarning, threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            assert_array_equal(list(pool.map(fit, range(8))), expected)
        assert (warnings.filters, warnings.showwarning, threadpool_info()) == before
    assert not caught


def test_beside_other_threads_a_learners_warning_takes_its_usual_way(elsewhere):
    model = SuperLearnerRegressor(["mean", helpers.Grumbles()], cv=2)
    for fit in (model.fit, partial(elsewhere, model.fit)):
        with pytest.warns(UserWarning, match="too few") as caught:
            fit(X, y)
        assert {warning.category for warning in caught} == {UserWarning}
        with warnings.catch_warnings(action="ignore"):
            warnings.filterwarnings("error", ".*too few")
            warnings.simplefilter("ignore", LearnerFailedWarning)
            with pytest.raises(UserWarning, match="too few"):
                fit(X, y)


@pytest.mark.usefixtures("two_blas_threads")
def test_the_thread_limit_lasts_until_the_last_fit_ends_and_no_longer(elsewhere):
    before = threadpool_info(), elsewhere(threadpool_info)
    with overlapping(elsewhere, one_thread(), contained()):
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
    assert (threadpool_info(), elsewhere(threadpool_info)) == before


@pytest.mark.filterwarnings("error::UserWarning")
def test_another_threads_warning_takes_its_usual_way(elsewhere):
    with ignoring(UserWarning):
        warnings.warn("mine", stacklevel=1)
        with pytest.raises(UserWarning, match="theirs"):
            elsewhere(warnings.warn, "theirs")
    with pytest.warns(UserWarning, match="theirs"), ignoring(UserWarning):
        elsewhere(warnings.warn, "theirs")


@pytest.mark.filterwarnings("error::UserWarning")
def test_overlapping_blocks_leave_the_filters_as_the_user_set_them(elsewhere):
    before = list(warnings.filters)
    with overlapping(elsewhere, ignoring(UserWarning), ignoring(UserWarning)):
        elsewhere(warnings.simplefilter, "ignore", BytesWarning)
        warnings.warn("mine", stacklevel=1)
    assert warnings.filters == [("ignore", None, BytesWarning, None, 0), *before]


def test_filters_that_a_dependency_leaves_behind_in_overlapping_fits_are_dropped(elsewhere):
    before = list(warnings.filters)
    racing = warnings.catch_warnings(action="ignore"), warnings.catch_warnings()
    with overlapping(elsewhere, filters_kept(), filters_kept()), overlapping(elsewhere, *racing):
        pass
    assert warnings.filters == before


def test_the_filters_that_an_estimator_sets_end_with_its_fit():
    class Hushes(helpers.Average):
        def fit(self, X, y):
            warnings.simplefilter("ignore")
            return super().fit(X, y)

    before = list(warnings.filters)
    SuperLearnerRegressor(["glm", Hushes()], cv=2).fit(X, y)
    assert warnings.filters == before


def test_a_start_method_that_is_chosen_during_a_fit_stays(monkeypatch):
    solve = learners.MeanRegressor._solve

    def choose_and_solve(self, problem):
        if len(problem.y) == len(y):
            multiprocessing.set_start_method("spawn")
        return solve(self, problem)

    monkeypatch.setattr(learners.MeanRegressor, "_solve", choose_and_solve)
    chosen = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(None, force=True)
    try:
        SuperLearnerRegressor(["mean", "glm"], cv=2).fit(X, y)
        assert multiprocessing.get_start_method(allow_none=True) == "spawn"
    finally:
        multiprocessing.set_start_method(chosen, force=True)
