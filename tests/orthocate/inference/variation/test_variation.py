import json
import lzma
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from statsmodels.stats.oneway import anova_generic

from orthocate import (
    DRLearner,
    IPWLearner,
    RLearner,
    SurvivalLearner,
    TransportLearner,
    WeightedLearner,
    plots,
    validate,
)
from orthocate._fitting.refits import held_out
from orthocate._learners.base import record_of
from orthocate.exceptions import CollinearityWarning
from superlearn.exceptions import DataWarning
from superlearn.learners import MeanRegressor
from tests.helpers import linear, study
from tests.stored.store import HERE, versions


def fitted(data, kind=RLearner, y=None, given=None, **settings):
    y = data.y if y is None else y
    return linear(kind, **settings).fit(data.X, y, treatment=data.a, **given or {})


def constant(data):
    return data.y - data.a * data.X["v"].to_numpy()


def test_cv_predictions_follow_the_effect_and_keep_the_index_but_stay_out_of_pickles():
    data = study(1500)
    data.X.index += 100
    model = fitted(data)
    stored = pickle.dumps(model)
    assert np.mean((model.cv_predictions_ - data.effect) ** 2) < 0.1
    assert model.cv_predictions_.index.equals(data.X.index)
    assert len(pickle.dumps(model)) < 1.01 * len(stored)
    assert pickle.loads(stored).cv_predictions_.equals(model.cv_predictions_)
    model.fit(data.X, -data.y, treatment=data.a)
    assert np.mean((model.cv_predictions_ + data.effect) ** 2) < 0.1


def test_a_model_that_memorises_its_rows_and_groups_cannot_pass_them_on():
    data = study(200)
    twice = np.repeat(np.arange(200), 2)
    model = linear(DRLearner, effect_model=KNeighborsRegressor(1))
    X = data.X.to_numpy()[twice]
    model.fit(X, constant(data)[twice], treatment=data.a[twice], groups=twice)
    assert model.predict(X) == pytest.approx(model.pseudo_outcome_)
    assert abs(np.corrcoef(model.cv_predictions_, model.pseudo_outcome_)[0, 1]) < 0.2
    assert model.heterogeneity_test().p_value > 0.01


def test_a_constant_model_finds_nothing_important_but_the_test_does_not_need_it():
    model = fitted(study(), effect_model=MeanRegressor())
    assert model.cv_predictions_.to_numpy() == pytest.approx(model.average_effect().value)
    assert model.heterogeneity_test() == fitted(study()).heterogeneity_test()
    assert model.heterogeneity_test().modifiers.index[0] == "v"
    assert (model.modifier_importance()[["value", "p_value"]] == [0, 1]).all(axis=None)


@pytest.mark.slow
def test_under_a_constant_effect_the_statistics_are_standard():
    overall, halves = [], []
    for seed in range(70):
        data = study(200, seed)
        model = fitted(data, y=constant(data), given={"propensity": data.propensity})
        overall.append(model.heterogeneity_test().p_value)
        predicted = model.cv_predictions_
        halves.append(model.heterogeneity_test(predicted > predicted.median()).statistic)
    assert stats.kstest(overall, "uniform").pvalue > 0.01
    assert stats.kstest(halves, "chi2", (1,)).pvalue > 0.01


def test_no_two_folds_train_each_others_models():
    refits, _ = held_out.cyclic_refits(record_of(fitted(study(100))))
    trains = np.array([[(a.tested & b.trained).any() for a in refits] for b in refits])
    assert trains.any()
    assert not (trains & trains.T).any()


def test_thirds_of_tied_predictions_do_not_follow_rows_that_are_sorted_by_the_outcome():
    data = study(900)
    order = np.argsort(y := constant(data))
    model = linear(DRLearner, effect_model=MeanRegressor())
    model.fit(data.X.to_numpy()[order], y[order], treatment=data.a[order])
    thirds = pd.qcut(model.cv_predictions_.rank(method="first"), 3)
    assert model.heterogeneity_test(thirds).p_value > 0.05


def test_with_some_modifiers_the_test_is_about_the_learners_own_population():
    # Given v the effect averages 0 in everyone, but not in those whose treatment is in doubt.
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"v": rng.choice([-1, 1], 4000), "w": rng.choice([-1, 1], 4000)})
    propensity = np.where(X["v"] == X["w"], 0.5, 0.1)
    a = rng.binomial(1, propensity)
    rows = {"y": a * X["w"] + rng.normal(size=4000), "treatment": a, "propensity": propensity}
    everyone, overlap = (
        linear(kind, modifiers=["v"]).fit(X, **rows).heterogeneity_test().p_value
        for kind in (DRLearner, RLearner)
    )
    assert everyone > 0.05 and overlap < 1e-6


def test_a_learner_stored_by_the_first_release_can_be_asked():
    if json.loads((HERE / "0.1.0.json").read_text()) != versions():
        pytest.skip("pickles open only under the same dependencies")
    with lzma.open(HERE / "0.1.0.learners.xz") as file:
        rows, items = pickle.load(file)
    model = items["r"][0]
    assert np.corrcoef(model.cv_predictions_, model.predict(rows["X"]))[0, 1] > 0.7
    assert model.heterogeneity_test().p_value < 0.05
    assert model.modifier_importance()["lower"].iloc[0] > 0


@pytest.mark.parametrize("weight", ["overlap", "treated"])
def test_variation_is_found_only_with_the_modifiers_that_have_it(weight):
    data = study(1000)
    model = fitted(data, WeightedLearner, weight=weight)
    assert model.heterogeneity_test().p_value < 1e-6
    assert model.heterogeneity_test(data.X["v"] > 0).p_value < 1e-6
    other = fitted(data, WeightedLearner, weight=weight, modifiers=["z"])
    assert other.heterogeneity_test().p_value > 0.05


def test_rows_without_weight_do_not_count():
    data = study(1000)
    first = np.arange(1000) < 500
    model = fitted(data, y=np.where(first, constant(data), data.y), given={"sample_weight": first})
    assert model.heterogeneity_test().p_value > 0.05
    assert model.modifier_importance().loc["v", "lower"] <= 0


def test_between_groups_it_is_welchs_test():
    data = study(900)
    model = fitted(data, DRLearner, y=constant(data))
    labels = np.digitize(data.X["z"], [-1, 0])
    by_group = pd.Series(model.pseudo_outcome_).groupby(labels)
    expected = anova_generic(by_group.mean(), by_group.var(), by_group.size())
    found = model.heterogeneity_test(labels)
    assert found.statistic == pytest.approx(expected.statistic, rel=0.02)
    assert found.p_value == pytest.approx(expected.pvalue, abs=0.02)


def test_groups_that_share_clusters_are_compared_within_them():
    data, rng = study(2000), np.random.default_rng(1)
    cluster, side = np.divmod(np.arange(2000), 20)
    y = constant(data) + data.a * (3 * rng.normal(size=100)[cluster] + 0.5 * (side < 10))
    model = fitted(data, DRLearner, y=y, given={"groups": cluster})
    means = pd.Series(model.pseudo_outcome_).groupby([cluster, side < 10]).mean().unstack()
    expected = stats.ttest_rel(means[True], means[False]).statistic
    assert model.heterogeneity_test(side < 10).statistic == pytest.approx(expected**2, rel=0.03)


def test_a_group_without_an_arm_is_left_out_by_name():
    data = study()
    model, labels = fitted(data), np.where(data.X["v"] > 0, "high", "low")
    labels[np.flatnonzero(data.a)[:5]] = "odd"
    with pytest.warns(CollinearityWarning, match="odd"):
        assert model.heterogeneity_test(labels).p_value < 1e-4
    with pytest.raises(ValueError, match="two groups"):
        model.heterogeneity_test(data.a)
    with pytest.raises(ValueError, match="one column"):
        model.heterogeneity_test(["v", "w"])


@pytest.mark.usefixtures("close_figures")
def test_importance_is_twice_the_variance_that_a_modifier_explains_and_text_is_one_modifier():
    data, rng = study(6000), np.random.default_rng(1)
    data.X["ward"] = rng.choice(["east", "north", "south"], 6000)
    y = data.y + 5 * data.X["w"] + data.a * (data.X["ward"] == "north")
    by_name = make_column_transformer((OneHotEncoder(), ["ward"]), ("passthrough", ["v", "w"]))
    model = fitted(data, DRLearner, y=y, effect_model=make_pipeline(by_name, LinearRegression()))
    table = model.modifier_importance()
    assert list(table.index[:2]) == ["v", "ward"]
    truth = pd.Series({"v": 2 * 0.75, "ward": 2 * 2 / 9, "w": 0, "z": 0})[table.index]
    assert (abs(table["value"] - truth) <= 3 * table["std_error"]).all()
    assert (table["std_error"] < 0.1).all()
    labels = plots.plot_importance(table, top=2).get_yticklabels()
    assert [label.get_text() for label in labels] == ["v", "ward"]


def test_inverse_weighting_needs_a_known_propensity():
    data = study()
    for method in ("heterogeneity_test", "modifier_importance"):
        with pytest.raises(ValueError, match="needs an orthogonal score"):
            getattr(fitted(data, IPWLearner), method)()
    known = fitted(data, IPWLearner, given={"propensity": data.propensity})
    assert known.modifier_importance().index[0] == "v"


def test_score_is_minus_the_loss_by_one_referee_whatever_the_candidate():
    data, new = study(), study(500, seed=1)
    rows = {"X": new.X, "y": new.y, "treatment": new.a, "sample_weight": 1 + (new.X["z"] > 0)}
    good = fitted(data)
    poor = fitted(data, DRLearner, outcome_model=MeanRegressor(), clip=0.01, random_state=5)
    fit_reference_score = RLearner(library="fast", random_state=0).fit(**rows)
    for model in (good, poor):
        judged = validate(model, **rows, nuisances=fit_reference_score.nuisances_, weight="overlap")
        assert model.score(**rows) == pytest.approx(-judged.loss["loss"].iloc[0])
    with pytest.warns(DataWarning, match="training rows"):
        good.score(data.X, data.y, treatment=data.a)
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        good.score(new.X, new.y)


def test_a_search_finds_the_modifier_under_routing():
    data = study(400)
    given = {"sample_weight": 1 + (data.X["z"] > 0), "groups": np.arange(400) // 4}
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(linear(RLearner), {"modifiers": [["w"], ["v"]]}, cv=GroupKFold(2))
        search.fit(data.X, data.y, treatment=data.a, propensity=data.propensity, **given)
    assert search.best_params_ == {"modifiers": ["v"]}


@pytest.mark.parametrize("flag", ["event", "trial"])
def test_event_and_trial_are_routed(flag):
    data = study(300)
    model = linear(TransportLearner)
    if flag == "event":
        model = SurvivalLearner(1, library=["glm"], n_intervals=2, random_state=0)
    given = {"treatment": data.a, flag: np.arange(300) % 4 > 0, "propensity": data.propensity}
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(model, data.X, np.exp(data.y / 3), params=given, cv=2)
    assert np.isfinite(scores).all()
