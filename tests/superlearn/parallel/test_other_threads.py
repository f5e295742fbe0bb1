"""A fit leaves alone what the user's other threads share, and its numbers do not depend on them."""

import multiprocessing
import random
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_selection import SelectKBest, mutual_info_regression
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVR
from threadpoolctl import threadpool_info

from superlearn import SuperLearnerRegressor, learners
from superlearn._parallel import global_state, seeding
from superlearn._parallel.thread_warnings import filters_kept, ignoring, recording
from superlearn._parallel.threads import one_thread
from superlearn._stack.library import _NAMED
from superlearn.exceptions import LearnerWarning
from superlearn.toolkit import once_each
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


@pytest.mark.usefixtures("elsewhere")
@pytest.mark.parametrize("name", _NAMED)
def test_no_built_in_learner_uses_the_global_generators(name):
    before = global_state.generator_states()
    for classify in {False, name not in ("poisson", "gamma", "tweedie")}:
        learner = _NAMED[name](classify)
        few = {"n_estimators": 2, "cv": 2, "n_lambda": 5}
        learner.set_params(**{key: few[key] for key in few if hasattr(learner, key)})
        learner.fit(X, y > y.median() if classify else np.exp(y / 9)).predict(X)
    assert global_state.generator_states() == before


@pytest.mark.slow
def test_fits_in_threads_equal_those_in_turn_though_a_learner_draws_globally():
    def fit(seed):
        own = RandomForestRegressor(2) if seed else helpers.UsesGlobalSeed()
        model = SuperLearnerRegressor(["lasso", "poisson", own], cv=2, random_state=seed)
        return model.fit(X, np.exp(y / 9)).cv_predictions_

    with global_state.declared_alone(True):
        expected = [fit(seed) for seed in range(4)]
    before = list(warnings.filters), warnings.showwarning, threadpool_info()
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(list(pool.map(fit, range(4))), expected)
    assert (warnings.filters, warnings.showwarning, threadpool_info()) == before


@pytest.mark.usefixtures("elsewhere")
def test_a_learner_that_cannot_be_seeded_is_named(monkeypatch):
    def cannot_pickle(*arguments):
        raise TypeError

    monkeypatch.setattr(seeding, "_in_helper", cannot_pickle)
    monkeypatch.setattr(seeding, "_known_to_draw", set())
    SuperLearnerRegressor([helpers.Average(), SVR()], cv=2).fit(X, y)
    with pytest.warns(LearnerWarning, match="UsesGlobalSeed.*give it a random_state"):
        SuperLearnerRegressor(["glm", helpers.UsesGlobalSeed()], cv=2).fit(X, y)


def test_only_functions_and_other_packages_estimators_are_suspected_of_drawing():
    assert not list(seeding._unknown_code(make_pipeline(learners.GLMRegressor(), SVR())))
    nested = SuperLearnerRegressor([make_pipeline(SelectKBest(mutual_info_regression), SVR())])
    assert list(seeding._unknown_code(nested)) == ["mutual_info_regression"]


@pytest.mark.parametrize(("module", "alone"), [("ipykernel.iostream", True), ("__main__", False)])
def test_a_notebooks_own_threads_are_no_company(monkeypatch, module, alone):
    scope = {"__name__": module, "began": threading.Event(), "end": threading.Event()}
    thread = threading.Thread(target=eval("lambda: (began.set(), end.wait())", scope))
    monkeypatch.setattr(threading, "enumerate", lambda: [threading.current_thread(), thread])
    thread.start()
    scope["began"].wait()
    found = global_state.is_alone()
    scope["end"].set()
    thread.join()
    assert found == alone


@pytest.mark.usefixtures("two_blas_threads")
def test_the_thread_limit_lasts_until_the_last_fit_ends_and_no_longer(elsewhere):
    before = threadpool_info(), elsewhere(threadpool_info)
    with overlapping(elsewhere, one_thread(), once_each()):
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
    assert (threadpool_info(), elsewhere(threadpool_info)) == before


@pytest.mark.parametrize("block", [recording, lambda: ignoring(UserWarning)])
@pytest.mark.filterwarnings("error::UserWarning")
def test_another_threads_warning_takes_its_usual_way(elsewhere, block):
    with block():
        warnings.warn("mine", stacklevel=1)
        with pytest.raises(UserWarning, match="theirs"):
            elsewhere(warnings.warn, "theirs")
    with pytest.warns(UserWarning, match="theirs"), block():
        elsewhere(warnings.warn, "theirs")


def test_overlapping_blocks_leave_the_filters_as_the_user_set_them(elsewhere):
    before = list(warnings.filters)
    with overlapping(elsewhere, recording(), recording()) as caught:
        elsewhere(warnings.simplefilter, "ignore", BytesWarning)
        warnings.warn("mine", stacklevel=1)
    assert list(map(str, caught)) == ["mine"]
    assert warnings.filters == [("ignore", None, BytesWarning, None, 0), *before]


def test_filters_that_a_dependency_leaves_behind_in_overlapping_fits_are_dropped(elsewhere):
    before = list(warnings.filters)
    racing = warnings.catch_warnings(action="ignore"), warnings.catch_warnings()
    with overlapping(elsewhere, filters_kept(), filters_kept()), overlapping(elsewhere, *racing):
        pass
    assert warnings.filters == before


@pytest.mark.filterwarnings("error::UserWarning")
def test_only_the_named_message_is_ignored():
    with ignoring(UserWarning, message="known"):
        warnings.warn("known to be harmless", stacklevel=1)
        with pytest.raises(UserWarning, match="news"):
            warnings.warn("news", stacklevel=1)


def test_the_filters_that_an_estimator_sets_end_with_its_fit():
    class Hushes(helpers.Average):
        def fit(self, X, y):
            warnings.simplefilter("ignore")
            return super().fit(X, y)

    before = list(warnings.filters)
    with global_state.declared_alone(True):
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
