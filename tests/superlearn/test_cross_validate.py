import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import KFold

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, cross_validate, plots
from superlearn._stack.losses import auc_with_influence
from superlearn.exceptions import LearnerFailedWarning
from tests import helpers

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
    with pytest.warns(LearnerFailedWarning) as caught:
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
