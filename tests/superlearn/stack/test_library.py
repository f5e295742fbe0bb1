import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from superlearn import expand_grid, learners
from superlearn._stack.library import resolve_library


@pytest.mark.parametrize(
    ("library", "names"),
    [
        ("paper", ["glm", "ranger", "glmnet", "xgboost"]),
        (["glm", "glm", ("mine", "glm"), "glm"], ["glm", "glm_2", "mine", "glm_3"]),
        ({"a": "mean", "b": Ridge()}, ["a", "b"]),
        (make_pipeline(StandardScaler(), Ridge()), ["StandardScaler+Ridge"]),
    ],
)
def test_every_learner_gets_a_name_of_its_own(library, names):
    assert list(resolve_library(library, 0)) == names


def test_a_name_gives_the_learner_for_the_kind_of_outcome():
    for n_classes, kind in ((0, learners.GlmnetRegressor), (2, learners.GlmnetClassifier)):
        found = resolve_library(["ridge", "elastic_net"], n_classes).values()
        assert [(type(learner), learner.alpha) for learner in found] == [(kind, 0), (kind, 0.5)]
    assert list(resolve_library(Ridge(), 2)) == ["Ridge"]


@pytest.mark.parametrize(
    ("library", "n_classes", "message"),
    [
        ([], 0, "is empty"),
        (["forest"], 0, "Unknown learner 'forest'"),
        ([("a", "glm", 1)], 0, "A pair"),
        ([(1, "glm")], 0, "A pair"),
        ([("ensemble", "glm")], 0, "is taken"),
        (["glm", ("glm", "mean")], 0, "is taken"),
        ([Ridge], 0, "is a class"),
        ([StandardScaler()], 0, "with fit and predict"),
        ([LogisticRegression()], 0, "is a classifier"),
        ([LinearSVC()], 2, "no predict_proba"),
        ([Ridge()], 3, "cannot predict 3 classes"),
    ],
)
def test_a_library_that_cannot_work_is_refused(library, n_classes, message):
    with pytest.raises(ValueError, match=message):
        resolve_library(library, n_classes)


def test_a_grid_gives_a_named_copy_for_each_combination():
    pairs = expand_grid(Ridge(), {"alpha": [2, 3], "tol": [1]})
    assert [(name, model.alpha) for name, model in pairs] == [
        ("Ridge(alpha=2, tol=1)", 2),
        ("Ridge(alpha=3, tol=1)", 3),
    ]
    assert expand_grid(Ridge(), {"alpha": [2]}, name="r")[0][0] == "r(alpha=2)"
    with pytest.raises(ValueError, match="needs an estimator object"):
        expand_grid(Ridge, {})
