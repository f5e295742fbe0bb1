"""Weights and groups reach every part of a nested estimator, or that part is named."""

import importlib
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import impute
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.ensemble import (
    AdaBoostRegressor,
    BaggingRegressor,
    HistGradientBoostingRegressor,
    StackingClassifier,
    StackingRegressor,
    VotingRegressor,
)
from sklearn.feature_selection import (
    RFE,
    RFECV,
    SelectFromModel,
    SelectKBest,
    VarianceThreshold,
    f_regression,
)
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LassoCV, LogisticRegression, Ridge, RidgeCV
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import (
    KFold,
    LeavePGroupsOut,
    LeavePOut,
    RepeatedKFold,
    cross_val_predict,
)
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import StandardScaler, TargetEncoder
from sklearn.tree import DecisionTreeRegressor

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, learners
from superlearn._adapters.nested import is_router
from superlearn._adapters.routing import find_route, fit_estimator, takes_weights
from superlearn.exceptions import UngroupedLearnerWarning, UnweightedLearnerWarning
from superlearn.screeners import CorrelationScreener, LassoScreener
from tests import helpers
from tests.helpers import warns
from tests.superlearn.adapters.parts import (
    GROUPS,
    ROWS,
    WEIGHT,
    Witness,
    Wrapper,
    X,
    calls,
    fit,
    search,
    y,
)

if "IterativeImputer" not in impute.__all__:  # before scikit-learn 1.10
    importlib.import_module("sklearn.experimental.enable_iterative_imputer")

NESTED = {
    "search of a pipeline": search(make_pipeline(StandardScaler(), Witness())),
    "search in a search": search(
        search(make_pipeline(CorrelationScreener(), Witness())), scoring="r2"
    ),
    "candidates": search(Pipeline([("model", Ridge())]), {"model": [Witness()]}),
    "selector": make_pipeline(SelectFromModel(Witness()), Witness()),
    "selector with folds": RFECV(Witness(), cv=RepeatedKFold(n_splits=2, n_repeats=2)),
    "stack": StackingRegressor(
        [("a", make_pipeline(StandardScaler(), Witness()))], Witness(), cv=2
    ),
    "vote": VotingRegressor([("a", search(make_pipeline(Witness())))]),
    "target": TransformedTargetRegressor(make_pipeline(Witness())),
    "selector in a search": search(make_pipeline(SelectFromModel(Witness()), Witness())),
    "wrapper": make_pipeline(Wrapper(make_pipeline(StandardScaler(), Witness()))),
    "search of a wrapper": search(Wrapper(Witness())),
    "beside one without routing": make_pipeline(
        SelectFromModel(Witness()), AdaBoostRegressor(n_estimators=2)
    ),
}


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("name", NESTED)
def test_every_inner_fit_and_score_gets_its_rows_weights_and_whole_groups(name):
    before = repr(NESTED[name])
    assert fit(NESTED[name], sample_weight=WEIGHT, groups=GROUPS).failures_ == {}
    assert len(calls) >= 3
    for _, rows, weight in calls:
        assert_array_equal(weight, WEIGHT[rows])
        assert set(np.bincount(GROUPS[rows])) <= {0, 4}
    assert repr(NESTED[name]) == before


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("scoring", [None, "r2", ["r2", "explained_variance"]])
def test_a_search_scores_by_the_weighted_loss(scoring):
    model = search(make_pipeline(Ridge(900)), scoring=scoring, refit="r2")
    results = fit(model, sample_weight=WEIGHT).learners_["mine"].cv_results_
    train, test = next(KFold(2).split(X))
    alone = Ridge(900).fit(X[train], y[train], WEIGHT[train])
    found = results["split0_test_r2" if isinstance(scoring, list) else "split0_test_score"]
    assert_allclose(found, alone.score(X[test], y[test], WEIGHT[test]))


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize(
    "model",
    [
        AdaBoostRegressor(n_estimators=2, random_state=0),
        BaggingRegressor(n_estimators=2, random_state=0),
        VotingRegressor(
            [("a", Ridge(900)), ("b", AdaBoostRegressor(n_estimators=2, random_state=0))]
        ),
    ],
)
def test_a_model_that_routing_cannot_serve_is_weighted_and_comes_back_as_itself(model):
    fitted = fit(search(make_pipeline(model)), sample_weight=WEIGHT).learners_["mine"]
    with sklearn.config_context(enable_metadata_routing=False):
        train, test = next(KFold(2).split(X))
        alone = clone(model).fit(X[train], y[train], sample_weight=WEIGHT[train])
        whole = clone(model).fit(X, y, sample_weight=WEIGHT)
    assert_allclose(
        fitted.cv_results_["split0_test_score"], alone.score(X[test], y[test], WEIGHT[test])
    )
    assert_allclose(fitted.predict(X), whole.predict(X))
    assert b"StandIn" not in pickle.dumps(fitted)


@pytest.mark.parametrize("model", [RFE(Witness()), search(Witness())])
def test_a_searchs_scores_are_weighted_or_else_named(model):
    calls.clear()
    fit_estimator(search(model), X, y, WEIGHT, None, None, 0)
    weighted = all(weight is not None for kind, _, weight in calls if kind == "score")
    assert weighted != bool(find_route(search(model), 0, True, None).missed["sample_weight"])


@pytest.mark.parametrize(
    ("model", "takes"),
    [
        (make_pipeline(SelectKBest(), Ridge()), True),
        (make_pipeline(impute.IterativeImputer(KNeighborsRegressor()), Ridge()), True),
        (search(Ridge(), scoring=len), True),
        (learners.GLMRegressor(), True),
        (make_pipeline(StandardScaler(), KNeighborsRegressor()), False),
        (Wrapper(KNeighborsRegressor()), False),
        (StackingRegressor([("a", Ridge())], KNeighborsRegressor()), False),
        (search(Pipeline([("m", KNeighborsRegressor())]), {"m": [Ridge()]}), False),
    ],
)
def test_a_model_takes_weights_if_all_that_make_its_prediction_do(model, takes):
    assert takes_weights(model) == takes


def test_an_estimator_that_routing_serves_needs_no_stand_in_and_so_no_copy():
    model = search(make_pipeline(StandardScaler(), Ridge()))
    assert not find_route(model, 0, True, GROUPS).has_stand_ins


@pytest.mark.parametrize("wrap", [clone, make_pipeline, Wrapper])
def test_another_packages_model_gets_the_groups_that_it_takes(wrap):
    class Clustered(helpers.Average):
        def fit(self, X, y, groups=None):
            self.mean_ = groups.sum()
            return self

    fitted = fit_estimator(wrap(Clustered()), X, y, np.ones(60), GROUPS, None, 0)
    assert_array_equal(fitted.predict(X), GROUPS.sum())


@pytest.mark.parametrize(
    ("model", "missed"),
    [
        (LassoCV(), []),
        (make_pipeline(PCA(), VarianceThreshold(), LassoScreener(), Ridge()), []),
        (search(Ridge()).set_params(cv=LeavePGroupsOut(1)), []),
        (search(Ridge()).set_params(cv=LeavePOut(1)), ["GridSearchCV"]),
        (AdaBoostRegressor(LassoCV()), ["LassoCV"]),
        (search(StackingRegressor([("a", Ridge())], Ridge())), ["StackingRegressor"]),
        (StackingRegressor([("a", Ridge())], LassoCV()), []),
        (StackingRegressor([("a", learners.LassoRegressor())], Ridge()), ["LassoRegressor"]),
        (StackingRegressor([("a", learners.ExtraTreesRegressor())]), ["ExtraTreesRegressor"]),
        (StackingRegressor([("a", learners.GLMRegressor())]), []),
    ],
)
def test_only_parts_that_need_groups_and_lack_them_are_listed(model, missed):
    found = find_route(model, 0, True, GROUPS).missed
    assert [type(part).__name__ for part in found["groups"]] == missed
    assert found["sample_weight"] == []


def test_a_selector_with_folds_scores_by_the_weighted_loss():
    fitted = fit_estimator(RFECV(Ridge(900), cv=2), X, y, WEIGHT, None, None, 0)
    train, test = next(KFold(2).split(X))
    expected = (
        Ridge(900).fit(X[train], y[train], WEIGHT[train]).score(X[test], y[test], WEIGHT[test])
    )
    assert fitted.cv_results_["split0_test_score"][-1] == pytest.approx(expected)


OLD_BAGGING = tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 8)


@pytest.mark.skipif(OLD_BAGGING, reason="it draws rows by their weights from scikit-learn 1.8")
def test_bagging_draws_rows_by_weight_for_a_model_that_takes_none():
    model = make_pipeline(BaggingRegressor(KNeighborsRegressor()))
    assert find_route(model, 0, True, None).arguments == ["sample_weight"]


def test_a_searched_bag_of_pipelines_is_weighted_under_any_version():
    model = search(BaggingRegressor(make_pipeline(SelectKBest(f_regression, k=1), Ridge()), 20))
    odd = ROWS % 2.0
    fitted = fit_estimator(model, X, odd, 0.2 + 1.6 * odd, None, None, 0)
    assert fitted.predict(X).mean() == pytest.approx(0.9, abs=0.03)


def test_an_imputers_model_gets_no_weights_and_is_not_named():
    holes = np.where((ROWS % 7 == 0)[:, None] & [False, True], np.nan, X)
    model = make_pipeline(impute.IterativeImputer(Ridge(), tol=1), Ridge())
    fitted = fit_estimator(model, holes, y, WEIGHT, None, None, 0)
    filled = clone(model[0]).fit_transform(holes)
    assert_allclose(fitted[-1].coef_, Ridge().fit(filled, y, WEIGHT).coef_)
    assert find_route(model, 0, True, None).missed == {"sample_weight": []}


def test_a_model_or_scorer_that_declines_the_weights_is_named():
    with sklearn.config_context(enable_metadata_routing=True):
        model = Ridge().set_fit_request(sample_weight=False)
        scorer = make_scorer(r2_score).set_score_request(sample_weight=False)
    with pytest.warns(UnweightedLearnerWarning, match="in Ridge,"):
        fit(search(model), sample_weight=WEIGHT)
    with pytest.warns(UnweightedLearnerWarning, match="in the scores of GridSearchCV,"):
        fit(search(Ridge(), scoring=scorer), sample_weight=WEIGHT)


@pytest.mark.usefixtures("routing")
def test_a_metalearner_gets_weights_and_groups_also_when_reweighting():
    model = SuperLearnerRegressor(
        ["glm", "mean"], metalearner=search(make_pipeline(Witness())), cv=2
    )
    model.fit(X, y, WEIGHT, GROUPS).reweight(model.metalearner)
    assert [kind for kind, _, _ in calls].count("score") == 4
    for _, rows, weight in calls:
        assert_array_equal(weight, WEIGHT[rows])
        assert set(np.bincount(GROUPS[rows])) <= {0, 4}


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize(
    ("learner", "part"),
    [
        (make_pipeline(SelectKBest(f_regression, k=1), Ridge()), "SelectKBest"),
        (search(make_pipeline(make_union(TargetEncoder(cv=2)), Ridge())), "TargetEncoder"),
        (
            search(Ridge(), scoring=["r2", "neg_max_error"], refit="r2"),
            "the scores of GridSearchCV",
        ),
        (search(Ridge(), scoring=lambda model, X, y: 0.0), "the scores of GridSearchCV"),
        (VotingRegressor([("a", Ridge()), ("b", KNeighborsRegressor())]), "KNeighborsRegressor"),
    ],
)
def test_a_part_that_weights_do_not_reach_is_named(learner, part):
    with warns(UnweightedLearnerWarning, match=f"'mine'.* in {part},") as caught:
        assert fit(learner, y=y + 0.5, sample_weight=WEIGHT).failures_ == {}
    assert len(caught) == 1


def test_a_request_that_the_user_declined_stays_declined():
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=False)
        model = fit(make_pipeline(scaler, Ridge()), sample_weight=WEIGHT)
    assert_allclose(model.learners_["mine"][0].mean_, X.mean(axis=0))


@pytest.mark.parametrize(
    ("learner", "part"),
    [
        (HistGradientBoostingRegressor(max_iter=2, early_stopping=True), "HistGradient"),
        (StackingRegressor([("a", LassoCV(cv=2))], Ridge(), cv=2), "LassoCV"),
    ],
)
def test_a_part_that_splits_groups_is_named(learner, part):
    with warns(UngroupedLearnerWarning, match=f"'mine'.*{part}") as caught:
        fit(learner, groups=GROUPS)
    assert len(caught) == 1


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize("wrap", [clone, search])
def test_a_target_encoder_learns_nothing_from_a_groups_own_outcome(wrap):
    rng, groups = np.random.default_rng(0), np.arange(1000) // 10
    sites = pd.DataFrame({"site": pd.Categorical(rng.integers(50, size=100)[groups])})
    noise = 5 + rng.normal(size=100)[groups]
    learner = wrap(make_pipeline(make_column_transformer((TargetEncoder(), [0])), Ridge()))
    if not is_router(TargetEncoder()):  # before scikit-learn 1.9 it takes no splits
        with pytest.warns(UngroupedLearnerWarning, match="TargetEncoder"):
            fit(learner, sites, noise, groups=groups)
        return
    fitted = fit(learner, sites, noise, groups=groups).learners_["mine"]
    assert abs(getattr(fitted, "best_estimator_", fitted)[-1].coef_[0]) < 0.5  # 1 if it leaks


def test_scikit_learns_stacks_work_with_their_default_final_estimator():
    X, y = helpers.regression()
    stack = StackingRegressor([("a", Ridge())], cv=2)
    model = SuperLearnerRegressor([make_pipeline(stack)], cv=KFold(2)).fit(X, y)
    spelled_out = clone(stack).set_params(final_estimator=RidgeCV())
    assert_allclose(model.cv_predictions_.iloc[:, 0], cross_val_predict(spelled_out, X, y, cv=2))
    stack = StackingClassifier([("a", LogisticRegression())], cv=2)
    model = SuperLearnerClassifier([stack], cv=2).fit(X, y > 1)
    assert_allclose(model.predict_proba(X), stack.fit(X, y > 1).predict_proba(X))


def test_a_frozen_estimator_is_left_as_it_is():
    tree = DecisionTreeRegressor(max_depth=1).fit(X, y)
    model = fit(FrozenEstimator(tree), sample_weight=WEIGHT)
    assert_allclose(model.predict(X), tree.predict(X))
    assert tree.random_state is None


def test_only_a_pipelines_last_step_must_take_the_weights():
    assert not takes_weights(make_pipeline(KNeighborsRegressor()))
    chained = make_pipeline(PCA(), PLSRegression(1), Ridge())
    assert takes_weights(chained) and find_route(chained, 0, True, None).missed["sample_weight"]
