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
from superlearn.exceptions import LearnerFailedWarning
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
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "120")
    with pytest.raises(SystemExit, match="2"):  # each takes five times 9.6 GB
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


@pytest.mark.usefixtures("eight_gigabytes")
@pytest.mark.parametrize("kind", [learners.RangerRegressor, learners.ExtraTreesRegressor])
def test_far_too_many_trees_are_refused(kind):
    with pytest.raises(ValueError, match=r"GB of memory.*lower n_estimators"):
        kind(n_estimators=100_000).fit(X[["age"]], y)


@pytest.mark.usefixtures("eight_gigabytes")
def test_a_glm_with_too_many_products_is_dropped_with_its_cure():
    model = SuperLearnerRegressor(["mean", "glm_interaction"], cv=2)
    with pytest.warns(LearnerFailedWarning, match="GB of memory.*fewer columns"):
        model.fit(helpers.normal(1000, 1500), y[:1000])


@pytest.mark.parametrize(
    ("library", "n_rows", "risk", "n_levels"),
    [
        ("fast", 1_000_000, None, 2),
        ("best", 1_000_000, 0.5, 2),
        ("paper", 100_000, None, 2),
        ("paper", 100_000, 0.5, 2),
        ("paper", 1_000_000, 0.01, 2),
        ("glm", 1_000_000, 0.5, 2_000),
        (learners.RangerRegressor(min_node_size=200), 1_000_000, None, 2),
    ],
)
@pytest.mark.filterwarnings("ignore:Column 19 has 2000 different values")
def test_ordinary_large_fits_run_four_at_once(monkeypatch, library, n_rows, risk, n_levels):
    def run_tasks(*arguments, n_jobs, **settings):
        raise SystemExit(n_jobs)

    monkeypatch.setattr(schedule, "run_tasks", run_tasks)
    monkeypatch.setattr(schedule, "_SLOW_SECONDS", np.inf)
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "16")
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((n_rows, 20)))
    frame[19] = pd.Categorical(rng.integers(n_levels, size=n_rows))
    outcome, kind, classes = rng.random(n_rows), SuperLearnerRegressor, None
    if risk:
        outcome, kind, classes = 1 * (outcome < risk), SuperLearnerClassifier, np.arange(2)
    sample = toolkit.Sample(toolkit.read_table(frame), outcome, np.ones(n_rows), None, classes)
    with pytest.raises(SystemExit, match="4"):
        toolkit.fit_jobs([toolkit.Job("large", kind(library), sample, 0)], n_jobs=4)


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
