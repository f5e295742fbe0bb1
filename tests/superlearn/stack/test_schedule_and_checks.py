"""What is decided, and what is said, before any learner is fitted."""

import numpy as np
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from superlearn import learners
from superlearn._stack import checks, schedule
from superlearn._stack.library import resolve_library
from superlearn._stack.tasks import Task, TrainingSplit
from superlearn.exceptions import SlowFitWarning
from superlearn.toolkit import Sample, read_table
from tests import helpers

X, y = helpers.regression(100)
ROWS = np.arange(100)
SAMPLE = Sample(read_table(X), y.to_numpy(), np.ones(100))
BOOSTING, GLMNET = learners.XGBoostRegressor(), learners.GlmnetClassifier()


@pytest.fixture
def scheduled(monkeypatch):
    """What `run_tasks` would be called with, for tasks of a learner with these sizes."""
    seen = {}

    def run_tasks(function, splits, tasks, **settings):
        seen.update(settings, order=[task.cells for task in tasks], split=splits[0])
        return []

    def run(learner, sizes, n_jobs=2, name="mine", room=np.inf):
        split = TrainingSplit(SAMPLE, ROWS, (), None, keep_model=False)
        tasks = [Task(0, name, learner, None, 0, cells) for cells in sizes]
        schedule.run_all([split], tasks, n_jobs, None, room)
        return seen

    monkeypatch.setattr(schedule, "run_tasks", run_tasks)
    return run


@pytest.mark.parametrize(
    ("learner", "sizes", "n_jobs", "threads", "start_here"),
    [
        (Ridge(), [10, 199_999], 2, False, True),
        (Ridge(), [10, 200_000], 2, False, False),
        (GLMNET, [10] * 9, 2, True, False),
        (GLMNET, [10] * 11, 2, False, False),
        (GLMNET, [200_000] * 11, 2, True, False),
        (BOOSTING, [100_000] * 7, 4, True, False),
        (BOOSTING, [100_000] * 7, 5, False, False),
        (BOOSTING, [100_000] * 5, 5, True, False),
    ],
)
def test_built_in_learners_run_on_threads_unless_these_would_queue(
    scheduled, learner, sizes, n_jobs, threads, start_here
):
    seen = scheduled(learner, sizes, n_jobs)
    assert (seen["threads"], seen["start_here"]) == (threads, start_here)
    assert (seen["split"].sample.table.original is not None) == isinstance(learner, Ridge)


def test_long_tasks_go_first_and_no_more_run_than_memory_holds(scheduled):
    assert scheduled(Ridge(), [1, 3, 2])["order"] == [3, 2, 1]
    assert [scheduled(Ridge(), [1], 4, room=room)["n_jobs"] for room in (2.5, 9)] == [2, 4]


def test_the_papers_library_warns_beyond_a_quarter_of_an_hour(scheduled):
    scheduled(BOOSTING, [35e6], name="xgboost")
    scheduled(BOOSTING, [48e6], name="mine")
    with pytest.warns(SlowFitWarning, match="roughly 20 minutes"):
        scheduled(BOOSTING, [48e6], name="xgboost")


def test_a_count_model_refuses_only_negative_outcomes_that_it_would_see():
    poisson = make_pipeline(learners.PoissonRegressor())
    with pytest.raises(ValueError, match="mine"):
        checks.check_learners({"mine": poisson}, SAMPLE, ROWS, False)
    unweighted = Sample(SAMPLE.table, SAMPLE.y, 1.0 * (SAMPLE.y > 0))
    for learner, sample, rows in [
        (TransformedTargetRegressor(poisson), SAMPLE, ROWS),
        (poisson, SAMPLE, ROWS[y > 0]),
        (poisson, unweighted, ROWS),
    ]:
        checks.check_learners({"mine": learner}, sample, rows, False)


@pytest.mark.parametrize(
    ("learner", "weighted", "groups", "said"),
    [
        (Ridge(), True, ROWS, None),
        (learners.GLMRegressor(), True, ROWS, None),
        (KNeighborsRegressor(), False, ROWS, None),
        (KNeighborsRegressor(), True, None, "so it is fitted without them"),
        (resolve_library("knn", 0)["knn"], True, None, "so it is fitted without them"),
        (make_pipeline(SelectKBest(), SelectKBest(), Ridge()), True, None, "in SelectKBest, where"),
        (GridSearchCV(Ridge(), {}, scoring=len), True, None, "in the scores of GridSearchCV,"),
        (SVC(probability=True), False, ROWS, "rows that SVC holds out"),
    ],
)
def test_what_weights_or_groups_miss_is_named_once(learner, weighted, groups, said):
    found = checks.check_missed_parts("mine", learner, weighted, groups)
    assert [said in finding.message for finding in found] == ([True] if said else [])
