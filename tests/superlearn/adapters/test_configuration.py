"""scikit-learn's configuration reaches every fit, and no fit changes the process's state."""

import multiprocessing
import random
import threading
import warnings

import numpy as np
import pytest
import sklearn
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from superlearn import SuperLearnerRegressor, learners
from superlearn._parallel.workers import run_tasks
from tests import helpers
from tests.superlearn.adapters.parts import X, search, y


@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.slow
def test_the_configuration_reaches_every_worker(backend):
    with sklearn.config_context(working_memory=7), parallel_config(backend=backend):
        found = run_tasks(lambda *_: sklearn.get_config(), None, range(2), n_jobs=2)
        assert [config for _, config in found] == [sklearn.get_config()] * 2


def test_a_model_fitted_with_frames_between_its_steps_predicts_anywhere():
    X, y = helpers.regression()
    by_name = make_column_transformer(("passthrough", ["a"]))
    library = ["gam", ("mine", make_pipeline(StandardScaler(), by_name, LinearRegression()))]
    model = SuperLearnerRegressor(library, metalearner=make_pipeline(StandardScaler(), Ridge()))
    with sklearn.config_context(transform_output="pandas"), parallel_config(backend="threading"):
        inside = model.set_params(cv=2, n_jobs=2).fit(X, y).predict(X)
    assert_array_equal(model.predict(X), inside)
    expected = LinearRegression().fit(X[["a"]], y).predict(X[["a"]])
    assert_allclose(model.predict_library(X)["mine"], expected)


@pytest.mark.parametrize(
    "library",
    [
        [*helpers.small_paper()[:3], "fast", "poisson", "svm", "nnet", learners.TweedieRegressor()],
        [helpers.Draws(), helpers.Average(), search(make_pipeline(Ridge()))],
    ],
)
@pytest.mark.slow
def test_a_fit_changes_no_global_state(library):
    def state():
        return (
            multiprocessing.get_start_method(allow_none=True),
            np.random.get_state()[1].tobytes(),
            np.random.get_state()[2],
            random.getstate(),
            sklearn.get_config(),
            np.geterr(),
            list(warnings.filters),
            [thread for thread in threading.enumerate() if "tqdm" in type(thread).__module__],
        )

    chosen = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(None, force=True)
    try:
        before = state()
        model = SuperLearnerRegressor(library, cv=2, n_jobs=2, verbose=True)
        with parallel_config(backend="threading"):
            model.set_params(metalearner=helpers.Draws()).fit(X, y).predict(X)
        assert state() == before
    finally:
        multiprocessing.set_start_method(chosen, force=True)
