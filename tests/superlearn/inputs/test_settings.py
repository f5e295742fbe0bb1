"""Absurd settings are refused before any fit, and merely large ones work."""

import threading

import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from superlearn import SuperLearnerRegressor, cross_validate, learners
from superlearn._parallel.workers import run_tasks
from superlearn.screeners import ForestScreener
from tests import helpers

X, y = helpers.regression(30)
NEVER = helpers.NeverFitted()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SuperLearnerRegressor([NEVER], cv=10**9), "cv=1,000,000,000 .*Use 5 to 20 folds"),
        (SuperLearnerRegressor([NEVER], n_jobs=10**6), "n_jobs=1,000,000 .*-1 gives"),
        (learners.GlmnetRegressor(n_lambda=10**9), "n_lambda=.* in GlmnetRegressor.*100 penalties"),
        (
            SuperLearnerRegressor({"a": NEVER, "b": learners.XGBoostRegressor(n_estimators=10**8)}),
            "n_estimators=100,000,000 in Learner 'b'.*trees are enough",
        ),
        (
            SuperLearnerRegressor([make_pipeline(ForestScreener(n_estimators=10**9), Ridge())]),
            "n_estimators=1,000,000,000 in",
        ),
    ],
)
def test_an_absurd_setting_is_refused_with_cause_and_cure(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


def test_absurd_outer_folds_are_refused():
    with pytest.raises(ValueError, match="cv=1,000,000,000"):
        cross_validate(SuperLearnerRegressor([NEVER]), X, y, cv=10**9)


@pytest.mark.parametrize("cv", [30, 31, 99_999])
def test_more_folds_than_rows_leave_out_one_row_at_a_time(cv):
    assert sorted(SuperLearnerRegressor(["glm"], cv=cv).fit(X, y).folds_) == list(range(30))


def test_thousands_of_workers_are_not_started_for_a_few_tasks(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    before = threading.active_count()
    counts = run_tasks(lambda *_: threading.active_count(), 0, range(3), n_jobs=999, threads=True)
    assert max(count for _, count in counts) <= before + 3 + 3  # a pool has three of its own
