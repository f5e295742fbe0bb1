"""What cannot fit in memory is refused before any fit, and what can is not."""

import tracemalloc

import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from superlearn import (
    SuperLearnerClassifier,
    SuperLearnerRegressor,
    cross_validate,
    learners,
    toolkit,
)
from superlearn._inputs import design, memory
from superlearn._stack import schedule
from superlearn.learners._glm import by_glum
from superlearn.screeners import CorrelationScreener
from tests import helpers

pytestmark = pytest.mark.filterwarnings("ignore:Column 'clinic' has 20000 different values")
CLINIC = np.arange(60_000) % 20_000
X = pd.DataFrame({"age": np.sin(np.arange(60_000)), "clinic": pd.Categorical(CLINIC)})
y = X["age"].to_numpy() + (CLINIC < 10_000)


@pytest.fixture
def eight_gigabytes(monkeypatch):
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "8")


def test_the_limit_is_at_most_the_machines_memory():
    assert 0 < memory.memory_limit() <= psutil.virtual_memory().total


@pytest.mark.usefixtures("eight_gigabytes")
@pytest.mark.parametrize("library", ["paper", "fast", "glm", "glm_interaction", Ridge()])
def test_too_many_dummies_are_refused_with_column_size_and_cure(library):
    message = r"'clinic' has 20,000 levels.* [\d,.]+ GB of memory, but there is 8.0 GB.*'ranger'"
    with pytest.raises(ValueError, match=message):
        SuperLearnerRegressor([library, helpers.NeverFitted()]).fit(X, y)


@pytest.mark.usefixtures("eight_gigabytes")
def test_every_way_in_has_the_limit():
    sample = toolkit.Sample(toolkit.read_table(X), y, np.ones(len(y)))
    for attempt in (
        lambda: learners.LassoRegressor().fit(X, y),
        lambda: cross_validate(SuperLearnerRegressor(["lasso"]), X, y),
        lambda: toolkit.fit_jobs([toolkit.Job("outcome_model", helpers.NeverFitted(), sample, 0)]),
        lambda: toolkit.Design.fit(sample.table, sample.weight, "contrasts").matrix(sample.table),
    ):
        with pytest.raises(ValueError, match="'clinic' has 20,000 levels"):
            attempt()


@pytest.mark.usefixtures("eight_gigabytes")
def test_learners_that_need_no_dummies_take_the_same_column():
    encoded = make_pipeline(OneHotEncoder(handle_unknown="ignore"), Ridge(1e4))
    forest = learners.RangerRegressor(n_estimators=1, max_features=2)
    model = SuperLearnerRegressor(["mean", ("ranger", forest), encoded], cv=2, random_state=0)
    assert model.fit(X.round(1), y).failures_ == {}
    assert model.cv_risk_["ranger"] < 0.02 * model.cv_risk_["mean"]


@pytest.mark.usefixtures("eight_gigabytes")
def test_a_wide_sparse_matrix_is_refused_in_fitting_and_in_prediction():
    wide = sparse.eye_array(60_000, 500_000, format="csr")
    message = "X is sparse.*60,000 rows and 500,000 columns would need about 960.0 GB.*TruncatedSVD"
    with pytest.raises(ValueError, match=message):
        SuperLearnerRegressor(["mean"]).fit(wide, y)
    with pytest.raises(ValueError, match=message):
        learners.MeanRegressor().fit([[0], [1]], [0, 1]).predict(wide)


def test_fewer_fits_run_at_once_if_memory_holds_no_more(monkeypatch):
    def run_tasks(*arguments, n_jobs, **settings):
        raise SystemExit(n_jobs)

    monkeypatch.setattr(schedule, "run_tasks", run_tasks)
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "60")
    with pytest.raises(SystemExit, match="2"):  # each takes three times 9.6 GB
        SuperLearnerRegressor([Ridge()], n_jobs=8).fit(X, y)


def test_predicting_in_chunks_changes_nothing(monkeypatch):
    X, y = helpers.mixed()
    model = SuperLearnerRegressor(["glm", "lasso", Ridge()], cv=2).fit(X, y)
    whole = model.predict_library(X)
    monkeypatch.setattr(design, "_CHUNK_CELLS", 100)
    assert_allclose(model.predict_library(X), whole)


@pytest.mark.usefixtures("eight_gigabytes")
@pytest.mark.parametrize(
    "model", [SuperLearnerClassifier("fast"), learners.MeanClassifier(), CorrelationScreener()]
)
def test_thousands_of_classes_are_refused_before_anything_large_is_built(model):
    labels = np.char.add("z", (CLINIC % 19_000).astype(str))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"y has 19,000 classes.* GB.*the right column"):
            model.fit(X[["age"]].to_numpy(), labels)
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_a_forest_is_judged_by_the_trees_that_its_outcome_gives(monkeypatch):
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "0.7")
    rng = np.random.default_rng(0)
    x = rng.normal(size=(5_000, 1))
    forest = learners.RangerClassifier(n_estimators=5_000)
    with pytest.raises(ValueError, match=r"would need about 1\.\d GB.*lower n_estimators"):
        forest.fit(x, rng.integers(2, size=len(x)))
    clear = toolkit.Sample(toolkit.read_table(x), 1 * (x[:, 0] > 0), np.ones(5_000), None, [0, 1])
    assert forest._memory(clear, np.arange(len(x))).kept == 5_000 * 3 * 80


def test_the_models_that_an_ensemble_keeps_count_together(monkeypatch):
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "0.1")
    forests = [learners.RangerRegressor(n_estimators=5_000)] * 5  # of 30 MB each
    with pytest.raises(ValueError, match=r"Together, the fitted models.*fewer learners"):
        SuperLearnerRegressor(forests).fit(*helpers.regression(100))


def test_a_wide_count_model_needs_no_gram_matrix_and_finds_the_same_slopes(monkeypatch):
    rng = np.random.default_rng(0)
    wide, counts = rng.normal(size=(20, 60)), 1 + rng.poisson(2, 20)
    expected = learners.PoissonRegressor().fit(wide, counts).coef_
    monkeypatch.setattr(by_glum, "_WIDE", 50)
    monkeypatch.setattr(by_glum, "_independent_terms", None)
    assert_allclose(learners.PoissonRegressor().fit(wide, counts).coef_, expected, atol=1e-6)
