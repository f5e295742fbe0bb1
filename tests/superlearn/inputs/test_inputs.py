"""The input contract, kind by kind."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LassoCV, LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC
from xgboost import XGBRegressor

from superlearn import SuperLearnerClassifier, SuperLearnerRegressor
from superlearn.exceptions import DataWarning, UnseenLevelWarning
from tests import helpers
from tests.helpers import expects, warns

X, y = helpers.mixed()


def fit(X, y=y, library=None, **rows):
    model = SuperLearnerRegressor(library or helpers.small_paper(), cv=3, random_state=0)
    return model.fit(X, y, **rows)


def refused(match, X=X, y=y, **rows):
    with pytest.raises(ValueError, match=match):
        fit(X, y, [helpers.NeverFitted()], **rows)


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X.to_numpy(),
        lambda X: X.to_numpy().tolist(),
        lambda X: X.to_dict("list"),
        lambda X: X.astype(object),
        lambda X: X.convert_dtypes(),
        lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
        lambda X: X.astype({"ward": pd.CategoricalDtype(["unused", "south", "north", "east"])}),
        lambda X: pl.from_pandas(X),
        lambda X: pl.from_pandas(X).cast({"ward": pl.Categorical}),
    ],
)
def test_containers_give_the_same_result(convert):
    assert_allclose(fit(convert(X), list(y)).predict(convert(X)), fit(X).predict(X))


@pytest.mark.parametrize("convert", [pl.Series, pd.DataFrame, lambda y: y.astype("Float64")])
def test_outcome_containers_give_the_same_result(convert):
    assert_allclose(fit(X, convert(y)).predict(X), fit(X).predict(X))


def test_sparse_and_masked_arrays_are_read():
    values = X[["a", "b", "c"]].to_numpy()
    expected = fit(values).predict(values)
    masked = np.ma.array(np.nan_to_num(values), mask=np.isnan(values))
    assert_allclose(fit(masked).predict(sparse.csr_array(values)), expected)


def test_disagreeing_indexes_are_refused():
    refused("index of y differs", y=y.sample(frac=1, random_state=0))
    refused("index of sample_weight", sample_weight=y.abs()[::-1])


def test_inputs_are_never_changed():
    values, outcome = X[["a", "b"]].to_numpy(copy=True), y.to_numpy(copy=True)
    library = ["fast", make_pipeline(StandardScaler(copy=False), LinearRegression(copy_X=False))]
    fit(values, outcome, library).predict(values)
    assert_array_equal(values, X[["a", "b"]])
    assert_array_equal(outcome, y)


def test_any_column_name_works_and_prediction_matches_by_name():
    odd = X.set_axis(["a [mg] <5", 3, ("x", 1), "病棟", ""], axis=1)
    library = ["glm", XGBRegressor(n_estimators=5)]
    shuffled = odd.iloc[:, ::-1].assign(extra="?")
    assert_allclose(fit(odd, y, library).predict(shuffled), fit(X, y, library).predict(X))
    with pytest.raises(ValueError, match=r"lacks the columns \['b'\]"):
        fit(X).predict(X.drop(columns="b"))
    refused("more than one column named", X.set_axis(list("aabcd"), axis=1))


@pytest.mark.parametrize(
    "step",
    [
        make_column_transformer((OneHotEncoder(), ["ward"]), ("passthrough", ["a"])),
        FunctionTransformer(lambda X: X[["a"]].assign(north=X["ward"] == "north")),
    ],
)
def test_an_estimator_that_selects_by_name_gets_the_frame(step):
    pipeline = make_pipeline(step, Ridge())
    assert_allclose(fit(X, y, [pipeline]).predict(X.iloc[:, ::-1]), pipeline.fit(X, y).predict(X))


def test_rare_single_missing_and_unseen_levels_cost_no_learner():
    odd = X.assign(single="same", rare=["once"] + ["usual"] * (len(X) - 1))
    odd.loc[3, "ward"] = None
    model = fit(odd, y, [*helpers.small_paper(), "fast", Ridge()])
    with warns(UnseenLevelWarning, match="'rare'.*'new'.*'usual'") as caught:
        predictions = model.predict(odd.assign(rare="new"))
    assert len(caught) == 1
    assert_allclose(predictions, model.predict(odd.assign(rare="usual")))
    assert_allclose(model.predict(odd.iloc[[3]]), model.predict(odd)[3])


def test_missing_values_are_imputed_in_each_fold_with_an_indicator():
    model = fit(X[["c"]], y, [Ridge(50)])
    test = model.folds_ == 0
    filled = np.column_stack([X["c"].fillna(X["c"][~test].mean()), X["c"].isna()])
    expected = Ridge(50).fit(filled[~test], y[~test]).predict(filled[test])
    assert_allclose(model.cv_predictions_["Ridge"][test], expected)
    complete = fit(X, y, ["glm"])
    few = X.head()
    assert_allclose(
        complete.predict(few.assign(a=np.nan)), complete.predict(few.assign(a=X["a"].mean()))
    )


@pytest.mark.parametrize(
    "nothing",
    [np.nan, None, " ", pd.Categorical([None] * 120, ["u"]), pd.array([None] * 120, "string")],
)
def test_an_empty_column_is_named_and_costs_no_learner(nothing):
    with warns(DataWarning, match="'lost' has no values in any row") as caught:
        model = fit(X.assign(lost=nothing), y, [*helpers.small_paper(), "fast"])
    assert len(caught) == 1
    assert model.failures_ == {}
    assert_allclose(model.cv_risk_["glm"], fit(X, y, ["glm"]).cv_risk_["glm"])


@pytest.mark.parametrize("name", ["a", "ward"])
def test_a_column_that_is_empty_where_it_counts_is_named(name):
    counted = np.arange(len(y)) % 3 > 0
    with pytest.warns(DataWarning, match=f"'{name}' has no values in the rows with weight"):
        fit(X.assign(**{name: X[name].mask(counted)}), y, ["glm"], sample_weight=counted)
    with pytest.warns(DataWarning, match=f"'{name}' was complete in training"):
        fit(X, y, ["glm"]).predict(X.assign(**{name: None}))


SPELLINGS = ["e\u0301st sud", "\u00e9st\u00a0sud", "\ufeff\u00e9st sud\u200b"]


@pytest.mark.parametrize("dtype", [object, "category", "string[pyarrow]"])
@pytest.mark.parametrize("other", SPELLINGS)
def test_levels_that_look_the_same_are_one_level(other, dtype):
    clean = X.replace({"east": "\u00e9st sud"})
    respelled = X.replace({"east": other}).astype({"ward": dtype})
    both = pd.concat([X[:20].replace({"east": other}), clean[20:]]).astype({"ward": dtype})
    before = both.copy()
    encoder = make_column_transformer((OneHotEncoder(), ["ward"]))
    library = ["glm", make_pipeline(encoder, Ridge())]
    expected = fit(clean, y, library).predict_library(clean)
    assert_allclose(fit(both, y, library).predict_library(respelled), expected)
    assert_allclose(fit(respelled, y, library).predict_library(both), expected)
    assert both.equals(before)


@pytest.mark.parametrize("other", SPELLINGS)
def test_names_groups_and_classes_that_look_the_same_are_the_same(other):
    usual = "\u00e9st sud"
    model = fit(X.rename(columns={"a": usual}), y, ["glm"])
    assert_allclose(model.predict(X.rename(columns={"a": other})), fit(X, y, ["glm"]).predict(X))
    labels = [other] * 10 + [usual] * 50 + ["west"] * 30 + ["north"] * 30
    assert len(set(fit(X, y, ["glm"], groups=labels).folds_[:60])) == 1
    assert list(SuperLearnerClassifier(["mean"]).fit(X, labels).classes_) == [
        "north",
        "west",
        usual,
    ]
    twins = X.rename(columns={"a": usual, "b": other})
    model = fit(twins, y, ["glm"])
    with pytest.raises(ValueError, match="lacks the columns"):
        model.predict(twins.drop(columns=other))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            [f"{7 + k / 100:.2f}".replace(".", ",") for k in range(120)],
            "numbers stored as text.*7,00",
        ),
        (["<5", *map(str, range(5, 124))], "numbers stored as text.*<5"),
        (["?"] * 90 + list(map(str, range(30))), "numbers stored as text"),
        (["<5", *range(5, 124)], "numbers stored as text.*<5"),
        ([f"patient-{k}" for k in range(120)], "identifier"),
        (pd.date_range("2020-01-01", periods=120), "dates"),
        (pd.date_range("2020-01-01", periods=120).date, "dates"),
        (["03/02/2020", "04/02/2020"] * 60, "dates"),
        ([np.inf] + [0.0] * 119, "1 infinite"),
    ],
)
def test_likely_mistakes_are_refused(values, message):
    refused(f"Column 'odd'.*{message}", X.assign(odd=values))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["Male", "male ", "Female"] * 40, "case or spaces"),
        (["ab", "a\u200db", "c"] * 40, "form of a character"),
        (["1", "2", "3"] * 40, "numbers stored as text"),
        (np.arange(120), "identifier"),
        (2 * y, "copy of the outcome"),
    ],
)
def test_possible_mistakes_warn_once(values, message):
    with warns(DataWarning, match=f"Column 'odd'.*{message}") as caught:
        fit(X.assign(odd=values), y, ["glm"])
    assert len(caught) == 1


def test_numeric_codes_can_be_declared_categorical():
    coded = X.assign(ward=X["ward"].map({"east": 10, "north": 20, "south": 30}))
    model = fit(coded.astype({"ward": "category"}))
    assert_allclose(model.predict(coded), fit(X).predict(X))


def test_bad_outcomes_and_weights_are_refused_with_count_and_row():
    bad = y.index.isin([7, 9])
    refused("y has 2 missing.*row 7.*Filling them in biases", y=y.mask(bad))
    refused("y has 2 missing.*row 7", y=y.astype("Float64").mask(bad))
    refused("y has 2 .*infinite.*row 7", y=y.mask(bad, np.inf))
    refused("sample_weight has 2 missing", sample_weight=np.where(bad, np.nan, 1))
    refused("sample_weight has 2 negative.*row 7", sample_weight=np.where(bad, -1, 1))
    refused("groups has 2 missing", groups=X["ward"].mask(bad))
    refused("must be numeric", y=X["ward"])
    refused("one value for each of the 120 rows", y=y[:5])


def shapes():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(40, 1))
    noisy = x[:, 0] + rng.normal(size=40) > 0
    return {
        "one column": (x, noisy),
        "constant and collinear": (np.hstack([x, 2 * x, np.ones((40, 1))]), noisy),
        "only constants": (np.ones((40, 2)), noisy),
        "only one level": (np.full((40, 1), "a"), noisy),
        "wide": (rng.normal(size=(12, 40)), noisy[:12]),
        "separation": (x, x[:, 0] > 0),
        "one event": (x, np.arange(40) == 3),
        "fewer rows than folds": (x[:4], np.array([True, False, True, False])),
        "two rows": (x[:2], np.array([True, False])),
    }


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.ZeroWeightsWarning")
@pytest.mark.parametrize("shape", shapes())
@pytest.mark.parametrize("classify", [False, True])
@pytest.mark.slow
def test_degenerate_shapes_cost_no_learner(shape, classify):
    X, y = shapes()[shape]
    kind = SuperLearnerClassifier if classify else SuperLearnerRegressor
    library = [*helpers.small_paper(classify), "fast", "gam", "knn", "svm", "nnet", "ridge"]
    model = kind(library, cv=5, random_state=0).fit(X, y)
    assert model.failures_ == {}
    assert np.isfinite(model.predict_library(X[:1])).all(axis=None)


def test_a_constant_outcome_is_predicted():
    assert_allclose(fit(X, np.full(len(X), 3.0), ["paper", "fast"]).predict(X), 3)


def test_weights_reach_the_end_of_a_pipeline_and_of_a_search():
    weight = np.linspace(0.1, 3, len(y))
    search = GridSearchCV(make_pipeline(StandardScaler(), Ridge()), {"ridge__alpha": [1e-9]})
    library = ["glm", make_pipeline(StandardScaler(), LinearRegression()), search]
    predictions = fit(X, y, library, sample_weight=weight).predict_library(X).to_numpy()
    assert_allclose(predictions, predictions[:, [0, 0, 0]], atol=1e-7)


def test_rows_of_weight_zero_have_no_influence():
    weight = (np.arange(len(y)) % 3 > 0).astype(float)
    library = [*helpers.small_paper(), "fast", "knn"]
    clean, spoiled = (
        fit(X, v, library, sample_weight=weight) for v in (y, y.where(weight > 0, 1e6))
    )
    assert_allclose(spoiled.predict(X), clean.predict(X))
    assert_allclose(spoiled.cv_predictions_, clean.cv_predictions_)


@expects("are copies")
@pytest.mark.slow
@helpers.expects("The rows count as independent")
def test_groups_stay_whole_in_inner_folds():
    groups = np.arange(len(y)) // 4
    model = fit(X, y, [make_pipeline(StandardScaler(), LassoCV())], groups=groups)
    for train, test in model.learners_["StandardScaler+LassoCV"][-1].cv:
        assert not set(groups[train]) & set(groups[test])
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(30, 25))[groups], rng.normal(size=30)[groups] + 9
    whole, split = (fit(*noise, ["glmnet"], groups=g).learners_["glmnet"] for g in (groups, None))
    assert whole.cv_mean_.min() > 2 * split.cv_mean_.min()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"library": "quick"}, "Unknown learner 'quick'"),
        ({"library": []}, "empty"),
        ({"library": [Ridge]}, "is a class"),
        ({"library": [LogisticRegression()]}, "is a classifier"),
        ({"library": [("a", "glm"), ("a", "mean")]}, "'a' is taken"),
        ({"metalearner": "auc"}, "needs classes"),
        ({"metalearner": "ols"}, "must be one of"),
        ({"cv": 1}, "at least 2"),
        ({"cv": 2.5}, "a count"),
        ({"cv": ShuffleSplit()}, "exactly once"),
        ({"cv": KFold(3, shuffle=True)}, "splits a group"),
        ({"cv": [0, 1]}, "one value for each"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"random_state": "x"}, "random_state"),
    ],
)
def test_bad_settings_are_refused_before_fitting(settings, message):
    model = SuperLearnerRegressor([helpers.NeverFitted()]).set_params(**settings)
    with pytest.raises(ValueError, match=message):
        model.fit(X, y, groups=np.arange(len(y)) // 4)


def test_a_classifier_needs_probabilities_and_classes():
    with pytest.raises(ValueError, match="no predict_proba"):
        SuperLearnerClassifier([LinearSVC()]).fit(X, y > 1)
    with pytest.raises(ValueError, match="continuous"):
        SuperLearnerClassifier().fit(X, y)
