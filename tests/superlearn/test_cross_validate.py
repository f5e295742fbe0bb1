from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import KFold
from statsmodels.regression.linear_model import WLS

from superlearn import (
    CrossValidation,
    SuperLearnerClassifier,
    SuperLearnerRegressor,
    cross_validate,
    plots,
    toolkit,
)
from superlearn._inputs.folds import make_folds
from superlearn._stack.losses import auc_with_influence
from superlearn.exceptions import LearnerFailedWarning, NoDataError
from tests import helpers
from tests.helpers import warns

X, y = helpers.mixed()
weight = np.linspace(0.5, 2, len(y))


def test_it_equals_refitting_the_ensemble_in_each_fold():
    model = SuperLearnerRegressor(["glm", "mean", "gam"], cv=KFold(3))
    result = cross_validate(model, X, y, cv=KFold(4), sample_weight=weight)
    for fold, (train, test) in enumerate(KFold(4).split(X)):
        refitted = clone(model).fit(X.iloc[train], y.iloc[train], weight[train])
        library = refitted.predict_library(X.iloc[test])
        assert_allclose(result.predictions["ensemble"].iloc[test], refitted.predict(X.iloc[test]))
        assert_allclose(
            result.predictions["discrete"].iloc[test], library[refitted.cv_risk_.idxmin()]
        )
        assert_allclose(result.weights.loc[fold], refitted.weights_)
    errors = (result.predictions["glm"] - y) ** 2
    assert result.summary().loc["glm", "risk"] == pytest.approx(np.average(errors, weights=weight))


def test_standard_errors_are_those_of_a_mean_and_cluster_by_group():
    model = SuperLearnerRegressor(["glm"], cv=2, random_state=0)
    for groups in (np.arange(len(y)), np.arange(len(y)) // 4):
        result = cross_validate(model, X, y, cv=3, groups=groups)
        errors = ((result.predictions["glm"] - y) ** 2).groupby(groups).mean()
        assert result.summary().loc["glm", "std_error"] == pytest.approx(errors.sem())


def test_log_loss_and_auc_agree_with_scikit_learn():
    model = SuperLearnerClassifier(["lasso", "mean"], cv=2, random_state=0)
    result = cross_validate(model, X, y > 1, cv=3, loss="log_loss", sample_weight=weight)
    p = result.predictions["ensemble"]
    expected = log_loss(y > 1, p, sample_weight=weight)
    assert result.summary().loc["ensemble", "risk"] == pytest.approx(expected)
    tests = [result.folds == fold for fold in range(3)]
    areas = [roc_auc_score(y[t] > 1, p[t], sample_weight=weight[t]) for t in tests]
    row = result.summary("auc").loc["ensemble", ["risk", "min", "max"]]
    assert_allclose(row, [np.mean(areas), min(areas), max(areas)])
    assert result.summary("auc").loc["mean", "risk"] == pytest.approx(0.5)


def test_the_aucs_standard_error_matches_its_spread():
    rng, target = np.random.default_rng(0), (np.arange(200) < 60).astype(float)
    runs = [
        auc_with_influence(target, target + rng.normal(size=200), np.ones(200)) for _ in range(500)
    ]
    errors = [np.linalg.norm(influence) for _, influence in runs]
    assert np.mean(errors) == pytest.approx(np.std([area for area, _ in runs]), rel=0.1)


def test_three_classes():
    model = SuperLearnerClassifier(["glm", "mean"], cv=2, random_state=0)
    result = cross_validate(model, X[["a"]], X["ward"], cv=3, loss="log_loss")
    expected = log_loss(X["ward"], result.predictions["glm"])
    assert result.summary().loc["glm", "risk"] == pytest.approx(expected)


def test_a_failing_learner_warns_once_and_has_no_risk():
    with warns(LearnerFailedWarning) as caught:
        result = cross_validate(SuperLearnerRegressor(["glm", helpers.Raises()], cv=2), X, y, cv=3)
    assert len(caught) == 1
    assert list(result.summary()["risk"].isna()) == [False, False, False, True]


def test_a_loss_for_classes_is_refused_for_numbers():
    with pytest.raises(ValueError, match="loss must be"):
        cross_validate(SuperLearnerRegressor([helpers.NeverFitted()]), X, y, loss="auc")


@pytest.mark.usefixtures("close_figures")
def test_plots_show_the_results():
    model = SuperLearnerRegressor(["glm", ("$x$", "mean")], cv=2)
    result = cross_validate(model, X, y, cv=2)
    assert_allclose(result.plot().lines[0].get_xdata().astype(float), result.summary()["risk"])
    ax = plots.plot_weights(model.fit(X, y))
    assert_allclose([bar.get_width() for bar in ax.patches], model.weights_)
    assert not ax.get_yticklabels()[1].get_parse_math()
    assert plots.plot_risks(model, ax=ax) is ax


def by_hand(target, prediction, folds, weight=None, groups=None):
    """A result in which every learner gave this prediction."""
    return CrossValidation(
        predictions=pd.DataFrame(dict.fromkeys(["ensemble", "discrete", "glm"], prediction)),
        weights=pd.DataFrame({"glm": np.ones(max(folds) + 1)}),
        best=pd.Series(["glm"] * (max(folds) + 1)),
        folds=np.array(folds),
        loss="squared_error",
        _target=np.array(target, dtype=float),
        _weight=np.ones(len(folds)) if weight is None else np.array(weight),
        _groups=None if groups is None else np.array(groups),
    )


def test_weighted_risks_and_clustered_errors_agree_with_statsmodels_and_ignore_weight_zero():
    losses = np.array([1.0, 4, 9, 0, 25, 16, 49])
    weight, groups = [0.5, 1, 2, 1, 3, 0.5, 0], [0, 0, 1, 2, 2, 3, 4]
    result = by_hand(np.sqrt(losses), np.zeros(7), [0, 0, 0, 1, 1, 1, 2], weight, groups)
    mean = WLS(losses[:6], np.ones(6), weight[:6])
    mean = mean.fit(cov_type="cluster", cov_kwds={"groups": np.array(groups[:6])})
    expected = [mean.params[0], mean.bse[0], 22.5 / 3.5, 83 / 4.5]
    assert_allclose(result.summary().loc["glm", ["risk", "std_error", "min", "max"]], expected)


def test_the_auc_is_averaged_over_the_folds_with_two_classes_and_has_delongs_error():
    target = [0, 0, 1, 1, 0, 1, 1, 1]
    prediction = [0.1, 0.5, 0.4, 0.9, 0.2, 0.8, 0.3, 0.6]
    result = by_hand(target, prediction, [0, 0, 0, 0, 1, 1, 2, 2])
    # Only the first fold has any error: ±1/8 a row on its own AUC, so ±1/16 on the mean of two.
    std_error = np.sqrt(4 / 16**2 * 8 / 7)
    assert_allclose(result.summary("auc").loc["glm"], [0.875, std_error, 0.75, 1])
    with pytest.raises(ValueError, match="No fold holds two classes"):
        by_hand([0, 0, 1, 1], prediction[:4], [0, 0, 1, 1]).summary("auc")


def test_one_missing_prediction_leaves_no_risk_and_only_zeros_and_ones_have_an_auc():
    assert by_hand([0, 1], [0.5, np.nan], [0, 1]).summary().isna().all(axis=None)
    result = by_hand([0, 1, 2], [0, 0, 0], [0, 1, 1])
    with pytest.raises(ValueError, match=r"one of \['squared_error'\], not 'auc'"):
        result.summary("auc")
    with pytest.raises(FrozenInstanceError):
        result.loss = "auc"


def test_without_its_rows_a_result_keeps_just_the_losses_that_it_had():
    result = by_hand([0, 1, 2], [0, 0, 0], [0, 1, 1])
    shared = toolkit.without_data(result)
    assert repr(shared) == f"Cross-validated squared_error, 2 folds\n{result.summary()}"
    assert shared.best.equals(result.best)
    assert not hasattr(shared, "anything")
    with pytest.raises(ValueError, match=r"one of \['squared_error'\] here, not 'auc'"):
        shared.summary("auc")
    with pytest.raises(NoDataError, match="folds needs the training rows"):
        _ = shared.folds


@pytest.mark.usefixtures("close_figures")
@pytest.mark.parametrize(("loss", "label"), [(None, "squared error"), ("auc", "AUC")])
def test_the_plot_names_its_loss(loss, label):
    result = by_hand([0, 1, 0, 1], [0.2, 0.6, 0.1, 0.7], [0, 0, 1, 1])
    assert result.plot(loss).get_xlabel() == f"Cross-validated {label}, 95% interval"


def test_seeds_threads_and_progress_are_the_estimators_unless_given(monkeypatch):
    calls = []

    def spy(jobs, **settings):
        calls.append(([job.seed for job in jobs], settings))
        return toolkit.fit_jobs(jobs)

    monkeypatch.setattr("superlearn._cross_validate.fit_jobs", spy)
    model = SuperLearnerRegressor(["mean"], cv=2, n_jobs=3, random_state=5)
    results = [cross_validate(model, X, y), cross_validate(model, X, y, n_jobs=2, random_state=6)]
    for seed, n_jobs, result, call in zip((5, 6), (3, 2), results, calls, strict=True):
        # Published results rest on these paths from the seed, so they must not change.
        folds = make_folds(10, np.zeros(len(y)), None, toolkit.derive_seed(seed, 2))
        seeds = [toolkit.derive_seed(seed, 3, fold) for fold in range(10)]
        assert_allclose(result.folds, folds)
        assert call == (seeds, {"n_jobs": n_jobs, "progress": None})
    cross_validate(model, X, y, cv=2, verbose=True)
    cross_validate(model.set_params(verbose=True), X, y, cv=2)
    assert [settings["progress"] for _, settings in calls[2:]] == ["Cross-validation"] * 2


@pytest.mark.parametrize(
    ("estimator", "cv", "message"),
    [
        (helpers.NeverFitted(), 2, "must be a SuperLearnerRegressor"),
        (SuperLearnerRegressor(["mean"], cv=[0, 1] * 60), 2, "own cv is a label per row"),
        (SuperLearnerRegressor(["mean"]), pd.Series([0, 1] * 60)[::-1], "index of cv differs"),
    ],
)
def test_what_cannot_be_cross_validated_is_refused(estimator, cv, message):
    with pytest.raises(ValueError, match=message):
        cross_validate(estimator, X, y, cv=cv)
