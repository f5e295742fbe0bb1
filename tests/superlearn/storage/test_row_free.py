"""What counts as training rows, and where they are found."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LassoCV, Ridge, RidgeCV
from sklearn.model_selection import KFold, PredefinedSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from superlearn import SuperLearnerRegressor
from superlearn._storage.row_free import looks_like_rows
from superlearn.learners import MeanRegressor, RangerRegressor
from superlearn.toolkit import read_table, without_data
from tests import helpers

X, y = helpers.regression(30)


@pytest.mark.parametrize(
    "container",
    [
        *(list, tuple, np.array, pd.Series, pd.Index, pd.DataFrame, pl.Series),
        lambda values: pa.table({"x": values}),
        lambda values: sparse.csr_array(values[:, None]),
    ],
)
def test_more_than_twenty_values_look_like_rows_if_their_number_fits(container):
    assert not looks_like_rows(container(np.arange(20)))
    assert looks_like_rows(container(np.arange(21)))
    assert looks_like_rows(container(np.arange(21)), n_rows=21)
    assert not looks_like_rows(container(np.arange(21)), n_rows=22)


@pytest.mark.parametrize("value", [[], "x" * 30, np.array(5), [Ridge()] * 30, pl.Int64(), None])
def test_other_things_do_not_look_like_rows(value):
    assert not looks_like_rows(value)


class Keeps(helpers.Average):
    """Stores whatever `keep` makes of the outcomes, under the name `attribute`."""

    def __init__(self, keep=np.array, attribute="kept_"):
        self.keep = keep
        self.attribute = attribute

    def fit(self, X, y, sample_weight=None):
        setattr(self, self.attribute, self.keep(y))
        return super().fit(X, y)


def trees(y):
    return np.array([Ridge() for _ in y], dtype=object)


@pytest.mark.parametrize(
    ("learner", "named"),
    [
        (Keeps(), "Keeps.kept_"),
        (Keeps(attribute="labels_"), "Keeps.labels_"),
        (Keeps(lambda y: (1, {"y": y})), "Keeps.kept_"),
        (Keeps(lambda y: y[:3], "support_vectors_"), "Keeps.support_vectors_"),
        (Keeps(lambda y: y[:25]), None),
        (Keeps(trees), None),
    ],
)
def test_a_users_learner_is_refused_if_it_holds_a_value_per_row(learner, named):
    model = SuperLearnerRegressor([("mine", learner)], cv=2, random_state=0).fit(X, y)
    if named is None:
        assert without_data(model).predict(X).tolist() == model.predict(X).tolist()
        return
    with pytest.raises(ValueError, match=rf"'mine' keeps values of the training rows \({named}\)"):
        without_data(model)


@pytest.mark.parametrize(
    "hide",
    [
        lambda inner: {"a": [inner]},
        lambda inner: np.array([inner], dtype=object),
        lambda inner: inner.predict,
    ],
)
def test_a_learner_with_rows_is_found_in_containers_and_behind_methods(hide):
    model = MeanRegressor().fit(X, y)
    model.extra = hide(KNeighborsRegressor().fit(X, y))
    model.itself = model
    with pytest.raises(ValueError, match="Learner 'KNeighborsRegressor' keeps"):
        without_data(model)


def test_a_model_that_holds_its_table_is_refused():
    model = MeanRegressor().fit(X, y)
    model.extra = read_table(X)
    with pytest.raises(TypeError, match="holds its table of rows"):
        without_data(model)


def test_leave_one_out_errors_and_the_row_labels_go_from_the_copy_only():
    model = SuperLearnerRegressor([RidgeCV(store_cv_results=True)], cv=2, random_state=0).fit(X, y)
    shared = without_data(model)
    assert shared.learners_["RidgeCV"].cv_results_ is None
    assert shared._index is None
    assert len(model.learners_["RidgeCV"].cv_results_) == 30


@pytest.mark.parametrize(
    ("cv", "count"), [([7, 8, 9] * 10, 3), (list(KFold(4).split(X)), 4), ([], 0), (5, 5)]
)
def test_an_unfitted_estimators_folds_become_their_count(cv, count):
    assert without_data(make_pipeline(LassoCV(cv=cv)))[0].cv == count


def test_a_predefined_split_keeps_one_label_per_fold():
    assert list(without_data(LassoCV(cv=PredefinedSplit([7, 8] * 15))).cv.test_fold) == [7, 8]


@pytest.mark.parametrize("item", [Ridge().fit(X, y), make_pipeline(Ridge().fit(X, y)), [1]])
def test_what_another_package_has_fitted_is_refused(item):
    with pytest.raises(TypeError, match=f"which parts of a {type(item).__name__} hold"):
        without_data(item)


@pytest.mark.parametrize("forest", [RangerRegressor, RandomForestRegressor])
def test_no_scrap_of_memory_stays_between_a_trees_nodes(forest):
    model = SuperLearnerRegressor([("forest", forest(n_estimators=2))], cv=2, random_state=0)
    fitted = model.fit(X, y).learners_["forest"]
    tree = fitted[0].tree_ if forest is RandomForestRegressor else fitted._models[0].trees[0]
    nodes = tree.__getstate__()["nodes"]
    nodes.view(np.uint8).reshape(len(nodes), -1)[:, -7:] = np.frombuffer(b"private", np.uint8)
    assert b"private" in pickle.dumps(model)
    shared = without_data(model)
    assert b"private" not in pickle.dumps(shared)
    assert (shared.predict(X) == model.predict(X)).all()
