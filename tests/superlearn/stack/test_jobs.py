"""Jobs, against the same fits written out with scikit-learn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, learners
from superlearn._inputs.folds import derive_seed, make_folds
from superlearn.exceptions import LearnerFailedWarning, LearnerWarning, NoDataError
from superlearn.toolkit import (
    Job,
    OwnFolds,
    Sample,
    check_model,
    fit_jobs,
    read_table,
    without_data,
)
from tests import helpers

X, y = (part.to_numpy() for part in helpers.regression(60))
ROWS = np.arange(60)
TABLE, FOLDS, WEIGHT = read_table(X), ROWS % 3, 1 + ROWS / 20
SAMPLE = Sample(TABLE, y, WEIGHT)


def test_a_stack_is_weighted_nnls_on_out_of_fold_predictions():
    model = SuperLearnerRegressor(["mean", "glm"], cv=FOLDS).fit(X, y, WEIGHT)
    Z = np.column_stack(
        [
            cross_val_predict(m, X, y, cv=PredefinedSplit(FOLDS), params={"sample_weight": WEIGHT})
            for m in (helpers.Average(), LinearRegression())
        ]
    )
    shares = nnls(Z * np.sqrt(WEIGHT)[:, None], y * np.sqrt(WEIGHT))[0]
    assert_allclose(model.cv_predictions_, Z)
    assert_allclose(model.weights_, shares / shares.sum())
    assert_allclose(model.cv_risk_, np.average((Z - y[:, None]) ** 2, axis=0, weights=WEIGHT))
    assert_allclose(model.predict(X), model.predict_library(X) @ model.weights_)
    assert list(model.summary()) == ["cv_risk", "weight"]


def test_each_job_trains_on_its_rows_and_answers_its_queries():
    queries = ((TABLE, ROWS[40:]), (TABLE, ROWS[:1]))
    models = LinearRegression(), SuperLearnerRegressor(["glm"], cv=2)
    jobs = [Job("a", models[0], SAMPLE, 0, ROWS[:40], queries, keep_model=True)]
    jobs.append(Job("b", models[1], SAMPLE, 0, ROWS[:30], queries))
    plain, ensemble = fit_jobs(jobs)
    for fit, end in ((plain, 40), (ensemble, 30)):
        expected = LinearRegression().fit(X[:end], y[:end], WEIGHT[:end]).predict(X)
        assert_allclose(fit.answers[0], expected[40:])
        assert_allclose(fit.answers[1], expected[:1])
    assert_allclose(plain.predict(TABLE)[40:], plain.answers[0])
    assert plain.summary() is None
    assert ensemble.summary()["weight"].to_dict() == {"glm": 1}
    assert ensemble._model.models == {"glm": None}
    assert fit_jobs([]) == []


@pytest.mark.parametrize(
    ("library", "count", "method"), [(["glm", "mean"], 10, "nnls"), ("fast", 5, "cc_ls")]
)
def test_the_library_sets_the_default_folds_and_metalearner(library, count, method):
    model = SuperLearnerRegressor(library, random_state=4).fit(X, y)
    assert_array_equal(model.folds_, make_folds(count, 0 * ROWS, None, derive_seed(4, 0)))
    assert_array_equal(model.weights_, model.reweight(method).weights_)


@pytest.mark.parametrize(
    ("learner", "reason"),
    [(helpers.Raises(), "RuntimeError: out of luck"), (helpers.ReturnsNaN(), "ValueError: bad")],
)
def test_a_learner_that_fails_is_dropped_with_its_reason(learner, reason):
    model = SuperLearnerRegressor([("bad", learner), "glm"], cv=2)
    with pytest.warns(LearnerFailedWarning, match=reason):
        model.fit(X, y)
    assert model.weights_.to_dict() == {"bad": 0, "glm": 1}
    assert model.summary()["failure"].str.startswith(reason).tolist() == [True, False]
    assert model.cv_risk_.isna().tolist() == [True, False]
    assert model.predict_library(X).isna().all().tolist() == [True, False]
    bare = without_data(model)
    assert bare.failures_ == {"bad": reason.partition(":")[0]}
    assert bare.summary()["cv_risk"].equals(model.cv_risk_)
    with pytest.raises(NoDataError, match="reweight needs"):
        bare.reweight("nnls")


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (helpers.Raises(), RuntimeError, "^out of luck"),
        (SuperLearnerRegressor([helpers.Raises()]), RuntimeError, "Every learner of job"),
        (SuperLearnerRegressor([helpers.Raises(MemoryError), "glm"]), MemoryError, "luck"),
    ],
)
def test_an_error_that_no_other_learner_makes_up_for_is_raised(model, error, message):
    with pytest.raises(error, match=message):
        fit_jobs([Job("job", model, SAMPLE, 0)])


def test_a_learners_warning_is_passed_on_under_its_name():
    (finding,) = fit_jobs([Job("job", helpers.Grumbles(), SAMPLE, 0)])[0].findings
    assert finding.category is LearnerWarning
    assert finding.message.startswith("'job' warned. UserWarning: 60 rows")


def test_an_outcome_that_is_constant_where_there_is_weight_is_predicted_as_it_is():
    for count, model in ((1, SuperLearnerRegressor(["glm"])), (9, helpers.NeverFitted())):
        sample = Sample(TABLE, np.where(count > ROWS, 7.0, y), 1.0 * (count > ROWS))
        (fit,) = fit_jobs([Job("job", model, sample, 0)])
        assert_array_equal(fit.predict(TABLE), 7)
        assert fit.summary() is None


def test_two_rows_with_weight_are_enough_for_an_ensemble():
    sample = Sample(TABLE, y, 1.0 * (ROWS < 2))
    (fit,) = fit_jobs(
        [Job("job", SuperLearnerRegressor(["mean"], metalearner="cc_ls", cv=FOLDS), sample, 0)]
    )
    assert fit.summary()["cv_risk"]["mean"] == pytest.approx((y[0] - y[1]) ** 2)


def test_jobs_that_cannot_be_fitted_are_refused():
    with pytest.raises(ValueError, match="job has no rows with weight"):
        fit_jobs([Job("job", LinearRegression(), Sample(TABLE, y, 0 * WEIGHT), 0)])
    with pytest.raises(ValueError, match="own_folds needs a Super Learner"):
        fit_jobs([Job("job", LinearRegression(), SAMPLE, 0, own_folds=OwnFolds(FOLDS))])
    with pytest.raises(ValueError, match=r"job \(KNeighborsRegressor\) cannot take sample weights"):
        fit_jobs([Job("job", KNeighborsRegressor(), SAMPLE, 0)])
    for model in (LogisticRegression(), SuperLearnerRegressor(["glm"], metalearner="auc")):
        with pytest.raises(ValueError, match=r"continuous outcome|needs classes"):
            check_model("job", model, n_classes=0, weighted=False)


def test_weights_of_zero_and_one_suit_a_model_that_takes_none():
    (fit,) = fit_jobs([Job("job", KNeighborsRegressor(), Sample(TABLE, y, 1.0 * (ROWS < 30)), 0)])
    assert_allclose(fit.predict(TABLE), KNeighborsRegressor().fit(X[:30], y[:30]).predict(X))


def test_three_classes_have_a_column_for_each_learner_and_class():
    labels = np.array(list("aaabbc"))[ROWS % 6]
    model = SuperLearnerClassifier(["mean", LogisticRegression()], cv=2).fit(X, labels)
    library = model.predict_library(X)
    assert_allclose(library["mean"], [[1 / 2, 1 / 3, 1 / 6]] * 60)
    assert_allclose(
        library["LogisticRegression"], LogisticRegression().fit(X, labels).predict_proba(X)
    )


def test_only_a_library_of_count_models_is_kept_from_predicting_below_zero():
    counts = [make_pipeline(learners.PoissonRegressor()), "poisson"]
    for library, floored in ((counts, True), ([*counts, "glm"], False)):
        model = SuperLearnerRegressor(library, cv=2, metalearner=lambda Z, y, w: -(Z[0] ** 2))
        predictions = model.fit(X, np.exp(y)).predict(X)
        assert (predictions == 0).all() if floored else (predictions < 0).any()
