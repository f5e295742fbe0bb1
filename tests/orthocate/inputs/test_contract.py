"""The input contract, kind by kind."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsRegressor

from orthocate import DRLearner, PSDRLearner, RLearner, TLearner, WeightedLearner
from orthocate.exceptions import OverlapWarning
from superlearn.exceptions import DataWarning, LearnerFailedWarning, UnseenLevelWarning
from tests.helpers import NeverFitted, Raises, linear, study, warns

d = study(300)
X = d.X.assign(ward=np.resize(["east", "north", "south"], 300), z=d.X["z"].mask(d.X.index % 7 == 0))


def fit(X=X, y=d.y, treatment=d.a, modifiers=("v", "ward"), **rows):
    model = linear(RLearner, modifiers=modifiers and list(modifiers))
    return model.fit(X, y, treatment=treatment, **rows)


def refused(match, X=X, y=d.y, treatment=d.a, settings=None, **rows):
    model = RLearner(library=[NeverFitted()]).set_params(**settings or {})
    with pytest.raises(ValueError, match=match):
        model.fit(X, y, treatment=treatment, **rows)


def test_containers_give_the_same_result_and_are_not_changed():
    before, expected = X.copy(), fit().predict(X)
    frame = pl.from_pandas(X)
    assert_allclose(fit(frame, pl.Series(d.y), pl.Series(d.a == 1)).predict(frame), expected)
    arrow = X.convert_dtypes(dtype_backend="pyarrow")
    assert_allclose(fit(arrow, list(d.y), pd.array(d.a == 1, "boolean")).predict(arrow), expected)
    by_position = fit(X.to_numpy(), modifiers=[0, 3])
    assert_allclose(by_position.predict(X.to_numpy()), expected)
    assert_allclose(by_position.predict(X[["v", "ward"]].to_numpy().tolist()), expected)
    assert X.equals(before)


def test_prediction_needs_only_the_modifiers_in_any_order():
    model = fit()
    assert_allclose(model.predict(X[["ward", "v"]].iloc[[5]]), model.predict(X)[5])
    with pytest.raises(ValueError, match="lacks the columns"):
        model.predict(X[["v"]])
    with warns(UnseenLevelWarning) as caught:
        model.predict(X.assign(ward="west"))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_covariate_may_be_called_treatment():
    renamed = X.rename(columns={"w": "treatment"})
    model = RLearner(library=["glm"], random_state=0)
    expected = model.fit(X, d.y, treatment=d.a).predict(X)
    assert_allclose(model.fit(renamed, d.y, treatment=d.a).predict(renamed), expected)


def test_disagreeing_indexes_are_refused():
    backwards = pd.Series(d.a)[::-1]
    refused("index of treatment differs", treatment=backwards)
    refused("index of cv differs", settings={"cv": backwards})
    refused("index of nuisances differs", nuisances=fit().nuisances_[::-1])


def test_other_treatment_labels_are_refused_with_the_comparison_to_write():
    refused("treatment == 2", treatment=d.a + 1)
    refused("treatment == '(drug|placebo)'", treatment=np.where(d.a, "drug", "placebo"))
    refused("treatment == '[01]'", treatment=d.a.astype(str))
    refused("which is the event.*map", y=np.where(d.y > 0, "dead", "alive"))
    refused("frame\\['a'\\]", treatment="a")


def test_the_treatment_or_outcome_among_the_covariates_is_caught():
    refused("'arm' of X is a copy of the treatment", X.assign(arm=np.where(d.a, "RHC", "No RHC")))
    refused("'control' of X is a copy of the treatment", X.assign(control=1 - d.a))
    refused("'kg' of X is a copy of the outcome", X.assign(kg=d.y / 1000))


def test_missing_and_impossible_values_are_refused():
    bad = np.arange(300) == 4
    refused("treatment has 1 missing.*row 4", treatment=np.where(bad, np.nan, d.a))
    refused("y has 1 missing.*row 4", y=np.where(bad, np.inf, d.y))
    refused("sample_weight has 1 negative", sample_weight=np.where(bad, -1, 1))
    refused("propensity has 1 impossible", propensity=np.where(bad, 1.2, 0.5))
    refused("strictly between", propensity=50)
    refused("numbers stored as text", X.assign(v=X["v"].astype(str)))


def test_a_training_split_without_an_arm_is_refused():
    refused("both arms are needed", treatment=np.zeros(300))
    refused("no treated rows", treatment=np.arange(300) == 0)
    refused("no treated rows", groups=np.where(d.a, 300, np.arange(300)))
    refused("no untreated rows", settings={"cv": d.a})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"modifiers": ["age"]}, r"no \['age'\]"),
        ({"modifiers": []}, "empty"),
        ({"outcome_fit": "separate"}, "outcome_fit must be"),
        ({"effect_fit": "each"}, "effect_fit must be"),
        ({"clip": 0.5}, "clip"),
        ({"effect_model": KNeighborsRegressor()}, "effect_model.*cannot take sample weights"),
        ({"effect_model": LogisticRegression()}, "effect_model is a classifier"),
        ({"outcome_model": LogisticRegression()}, "outcome_model is a classifier"),
    ],
)
def test_bad_settings_are_refused_before_fitting(settings, message):
    refused(message, settings=settings)


def test_nuisances_of_another_outcome_are_noticed():
    with pytest.warns(DataWarning, match="another outcome or treatment"):
        fit(y=-d.y, nuisances=fit().nuisances_)
    assert "q1" in fit(y=-d.y, nuisances=fit().nuisances_[["fold", "propensity"]]).nuisances_


def test_nuisances_left_behind_by_a_sort_are_noticed():
    first, order = fit(), np.argsort(d.y)
    rows = X.iloc[order].reset_index(drop=True), d.y[order], d.a[order]
    with pytest.warns(DataWarning, match="another order"):
        fit(*rows, nuisances=first.nuisances_)
    second = fit(*rows, nuisances=first.nuisances_.iloc[order].reset_index(drop=True))
    assert_allclose(second.predict(X), first.predict(X))


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.SuperLearnWarning")
@pytest.mark.parametrize("learner", [DRLearner, PSDRLearner, TLearner])
@pytest.mark.parametrize(
    ("X", "y", "a"),
    [
        (d.X[["v"]], d.y, d.a),
        (np.c_[d.X, d.X, np.ones(300)], d.y, d.a),
        (np.random.default_rng(0).normal(size=(20, 40)), d.y[:20], d.a[:20]),
        (d.X, d.a * (d.y > 1), d.a),
        (d.X, np.arange(300) == 0, d.a),
        (d.X, d.y, d.X["v"] > 0),
        (d.X[:4], d.y[:4], [0, 1, 0, 1]),
    ],
    ids=["one column", "collinear", "wide", "constant arm", "one event", "separation", "4 rows"],
)
def test_degenerate_shapes_give_finite_effects(learner, X, y, a):
    model = learner(library=["glm", "lasso", "boosting"], random_state=0).fit(X, y, treatment=a)
    assert np.isfinite(model.predict(X)).all()
    assert "failure" not in model.ensembles_


def test_rows_of_weight_zero_have_no_influence():
    kept, folds = np.arange(300) % 5 > 0, np.arange(300) % 2
    model = linear(WeightedLearner, "treated", modifiers="v", cv=folds)
    model.fit(X, np.where(kept, d.y, 1e6), treatment=d.a, sample_weight=kept)
    subset = linear(WeightedLearner, "treated", modifiers="v", cv=folds[kept])
    subset.fit(X[kept], d.y[kept], treatment=d.a[kept])
    assert_allclose(model.predict(X), subset.predict(X))
    assert vars(model.average_effect()) == pytest.approx(vars(subset.average_effect()))


def test_groups_stay_whole_and_arms_are_spread():
    groups = np.arange(300) // 3
    folds = fit(groups=groups).nuisances_["fold"]
    assert (folds.groupby(groups).nunique() == 1).all()
    assert abs(np.diff(np.bincount(folds, d.a))) <= 6
    refused("splits a group", groups=groups, nuisances=fit().nuisances_)


def test_a_failing_learner_warns_once_over_all_stacks():
    with warns(LearnerFailedWarning) as caught:
        RLearner(library=["glm", Raises()]).fit(X, d.y, treatment=d.a)
    assert len(caught) == 1


def test_poor_overlap_warns_with_counts_only_where_it_matters():
    known = np.where(np.arange(300) < 10, 1e-8, d.propensity)
    carriers = d.a[:10].sum()
    with pytest.warns(OverlapWarning, match=f"10 have.*{carriers} carry.*10 were.*overlap weight"):
        linear(DRLearner).fit(X, d.y, treatment=d.a, propensity=known)
    for weight in ("overlap", "treated", "entropy"):
        linear(WeightedLearner, weight).fit(X, d.y, treatment=d.a, propensity=known)
    with pytest.warns(OverlapWarning, match="clipped at 0.3"):
        model = linear(RLearner, clip=0.3).fit(X, d.y, treatment=d.a)
    assert model.nuisances_["propensity"].min() == 0.3
