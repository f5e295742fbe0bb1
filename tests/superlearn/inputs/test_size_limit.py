"""What cannot fit in memory is refused before any fit, and what can is not."""

import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from superlearn import SuperLearnerRegressor, cross_validate, learners, toolkit
from superlearn._inputs import design, memory
from superlearn._stack import schedule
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
