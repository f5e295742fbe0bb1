"""Saved models: what comes back, what is refused, and what a shared file does not hold."""

import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.cross_decomposition import PLSRegression
from sklearn.ensemble import BaggingRegressor, RandomForestRegressor
from sklearn.linear_model import HuberRegressor, LassoCV, Ridge
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from superlearn import (
    SuperLearnerClassifier,
    SuperLearnerRegressor,
    cross_validate,
    learners,
    load,
    save,
    toolkit,
)
from superlearn.exceptions import LearnerFailedWarning, NoDataError, VersionWarning
from superlearn.screeners import LassoScreener
from tests import helpers

X, y = helpers.mixed(131)
X.index = y.index = pd.Index([f"patient-{row}" for row in range(len(y))])
WEIGHT = np.random.default_rng(2).uniform(1, 2, len(y))
GROUPS = np.arange(len(y)) // 3
LABELS = 7_000_001 + GROUPS % 3


@pytest.fixture
def path(tmp_path):
    save(SuperLearnerRegressor(["glm"], cv=2).fit(X, y), tmp_path / "model", include_data=True)
    return tmp_path / "model"


def rewrite_header(path, change):
    signature, line, payload = path.read_bytes().split(b"\n", 2)
    header = json.loads(line)
    change(header)
    path.write_bytes(b"\n".join([signature, json.dumps(header).encode(), payload]))


def arrays_in(item):
    """Every array that a pickle of it holds."""
    found = []

    class Spy(pickle.Pickler):
        def reducer_override(self, part):
            if isinstance(part, np.ndarray):
                found.append(part)
            return NotImplemented

    with open(os.devnull, "wb") as nowhere:
        Spy(nowhere).dump(item)
    return found


@pytest.mark.slow
def test_a_saved_model_with_a_lambda_answers_in_a_new_process(tmp_path):
    library = ["glm", "lasso", Ridge()]
    model = SuperLearnerRegressor(library, metalearner=lambda Z, y, w: [0.5, 0.2, 0.3], cv=2)
    save((model.fit(X, y), X), tmp_path / "in", include_data=True)
    code = (
        "import superlearn as s; m, X = s.load('in'); "
        "s.save((m.reweight(m.metalearner).predict(X), m.cv_predictions_), 'out')"
    )
    paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | paths, check=True)
    predictions, held_out = load(tmp_path / "out")
    assert_array_equal(predictions, model.predict(X))
    assert held_out.equals(model.cv_predictions_)


def test_other_versions_are_named(path):
    rewrite_header(path, lambda header: header["versions"].update(numpy="1.0", absent="2"))
    with pytest.warns(VersionWarning, match=r"numpy 1.0 \(now .*absent 2 \(now not") as caught:
        assert load(path).weights_["glm"] == 1
    assert "pandas" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        *((lambda content, end=end: content[:end], "truncated") for end in (0, 5, 60, 900, -1)),
        (lambda content: content[:-9] + b"?" + content[-8:], "damaged"),
        (lambda content: content.replace(b'"format"', b"format"), "damaged"),
        (lambda content: content.replace(b'"format": 1', b'"format": 2'), "newer.*Upgrade"),
        (lambda content: b"age,sex\n1,2\n", "not a model file"),
        (lambda content: pickle.dumps(Ridge()), "not a model file.*pickle.load"),
    ],
)
def test_a_bad_file_gets_a_clear_error(path, spoil, message):
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(ValueError, match=message):
        load(path)


def test_an_interrupted_save_leaves_the_earlier_file_whole(path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        save(learners.MeanRegressor().fit(X, y), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_saving_again_keeps_the_files_permissions(path):
    path.chmod(0o600)
    mode = path.stat().st_mode
    save(load(path), path, include_data=True)
    assert path.stat().st_mode == mode


def test_without_data_a_model_predicts_the_same_and_holds_no_row(path):
    inner = SuperLearnerRegressor(["glm"], cv=2)
    library = [
        *helpers.small_paper(),
        *("fast", "gam", "nnet"),
        make_pipeline(StandardScaler(), LassoCV()),
        GridSearchCV(make_pipeline(StandardScaler(), Ridge()), {"ridge__alpha": [1]}, cv=2),
        RandomForestRegressor(25, max_depth=2, oob_score=True),
        BaggingRegressor(Ridge(), 2),
        make_pipeline(LassoScreener(cv=2), HuberRegressor()),
        make_pipeline(PLSRegression(1)),
        make_pipeline(StandardScaler(), inner),
    ]
    model = SuperLearnerRegressor(library, cv=LABELS, random_state=0)
    with pytest.warns(match="take sample weights"):
        model.fit(X, y, WEIGHT, GROUPS)
    held_out = model.cv_predictions_
    planted = [*y, *WEIGHT, *X["a"], *held_out["glm"], *held_out["ranger"], LABELS[0]]
    planted = [b"patient-", *(np.asarray(value).tobytes() for value in planted)]
    save(model, path, include_data=True)
    content = path.read_bytes()
    assert sum(value in content for value in planted) > 4 * len(y)
    save(model, path, include_data=False)
    content, shared = path.read_bytes(), load(path)
    assert not [value for value in planted if value in content]
    assert not [a.shape for a in arrays_in(shared) if len(y) in a.shape and not a.dtype.names]
    assert max(a.size for a in arrays_in(shared) if a.dtype.kind == "i") < 20  # no lists of rows
    assert shared.cv == 3
    assert shared.learners_["GridSearchCV"].cv == 2
    assert_array_equal(shared.predict(X), model.predict(X))
    assert shared.predict_library(X).equals(model.predict_library(X))
    assert shared.summary().equals(model.summary())
    assert model.cv_predictions_.equals(held_out)
    for ask in (lambda m: m.cv_predictions_, lambda m: m.folds_, lambda m: m.reweight("cc_ls")):
        with pytest.raises(NoDataError, match="include_data=False"):
            ask(shared)
    assert toolkit.without_data(shared).summary().equals(model.summary())


@pytest.mark.parametrize("cv", [LABELS, list(LABELS), pd.Series(LABELS, X.index), None])
def test_a_single_learner_forgets_its_folds(cv):
    cv = PredefinedSplit(LABELS) if cv is None else cv
    model = learners.GlmnetClassifier(n_lambda=5, cv=cv).fit(X, y > 1)
    shared = toolkit.without_data(model)
    assert_array_equal(shared.predict_proba(X), model.predict_proba(X))
    labels = getattr(shared.cv, "test_fold", None)
    assert (shared.cv if labels is None else len(labels)) == 3


class Hoards(helpers.Average):
    def fit(self, X, y, sample_weight=None):
        self.seen_ = {"outcomes": list(y)}
        return super().fit(X, y)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"library": ["glm", "knn"]}, "knn"),
        ({"library": ["svm"]}, "svm"),
        ({"library": [("mine", make_pipeline(Hoards()))]}, "mine"),
        ({"library": ["glm"], "metalearner": KNeighborsRegressor()}, "metalearner"),
    ],
)
def test_a_learner_that_cannot_do_without_its_rows_is_refused(settings, name, path):
    model = SuperLearnerRegressor(cv=2, **settings).fit(X, y)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"'{name}' keeps values.*include_data=True"):
        save(model, path, include_data=False)
    assert path.read_bytes() == before


def test_rows_do_not_travel_in_an_error_message_or_a_function(path):
    def complain(rows):
        raise RuntimeError("cannot read patient-7")

    library = ["glm", ("bad", make_pipeline(FunctionTransformer(complain), Ridge()))]
    with pytest.warns(LearnerFailedWarning):
        model = SuperLearnerRegressor(library, cv=2).fit(X, y)
    assert toolkit.without_data(model).failures_ == {"bad": "RuntimeError"}
    assert "patient-7" in model.failures_["bad"]
    with pytest.raises(ValueError, match="uses the table 'WEIGHT'"):
        save(model.reweight(lambda Z, y, w: WEIGHT[:1]), path, include_data=False)


def test_a_cross_validation_keeps_its_summaries(path):
    result = cross_validate(SuperLearnerClassifier(["glm", "mean"], cv=2), X, y > 1, cv=2)
    save(result, path, include_data=False)
    shared = load(path)
    assert max(array.size for array in arrays_in(shared)) < 20
    assert shared.summary("auc").equals(result.summary("auc"))
    assert repr(shared) == repr(result)
    with pytest.raises(NoDataError, match="predictions needs the training rows"):
        _ = shared.predictions


def test_a_fit_forgets_its_answers():
    table, rows = toolkit.read_table(X), np.arange(len(y))
    sample = toolkit.Sample(table, y.to_numpy(), WEIGHT)
    model = SuperLearnerRegressor(["glm", "mean"], cv=2)
    job = toolkit.Job("model", model, sample, 0, queries=((table, rows),), keep_model=True)
    (fit,) = toolkit.fit_jobs([job])
    shared = toolkit.without_data(fit)
    assert max(array.size for array in arrays_in(shared)) < 20
    assert_array_equal(shared.predict(table), fit.answers[0])


@pytest.mark.parametrize("item", [{"X": X}, make_pipeline(Hoards()).fit(X, y)])
def test_an_unknown_object_is_not_passed_off_as_free_of_rows(item, path):
    with pytest.raises(TypeError, match="Cannot tell which parts"):
        save(item, path, include_data=False)


def test_whatever_holds_rows_needs_include_data_to_be_stated(tmp_path):
    model = SuperLearnerRegressor(["glm"], cv=2, random_state=0).fit(X, y)
    neighbours = KNeighborsRegressor().fit(X.select_dtypes(float).fillna(0), y)
    for item in (model, {"a": [model]}, cross_validate(model, X, y, cv=2), neighbours):
        with pytest.raises(ValueError, match=r"include_data=False\).*include_data=True"):
            save(item, tmp_path / "model")
    assert not list(tmp_path.iterdir())
    save(model, tmp_path / "model", include_data=False)
    for item in (load(tmp_path / "model"), learners.GLMRegressor().fit(X, y)):
        save(item, tmp_path / "again")
        assert_array_equal(load(tmp_path / "again").predict(X), item.predict(X))


NOTED = X.assign(note=["Mrs Case", "Mr Case", *["seen"] * (len(X) - 2)])


def test_a_rare_level_is_not_in_the_file_but_still_gets_its_own_prediction(tmp_path):
    model = SuperLearnerRegressor(["glm"], cv=2, random_state=0).fit(NOTED, y)
    for item in (model, model.learners_["glm"]):
        save(item, tmp_path / "model", include_data=False)
        save(load(tmp_path / "model"), tmp_path / "again")
        assert b"Case" not in (tmp_path / "model").read_bytes()
        assert_array_equal(load(tmp_path / "again").predict(NOTED), item.predict(NOTED))


def test_a_users_encoder_that_holds_a_rare_level_is_refused(tmp_path):
    own = make_pipeline(OneHotEncoder(handle_unknown="ignore"), Ridge())
    model = SuperLearnerRegressor([("mine", own)], cv=2, metalearner="cc_ls")
    with pytest.raises(ValueError, match="'mine' keeps the levels of the column 'note'"):
        save(model.fit(NOTED[["note"]], y), tmp_path / "model", include_data=False)
    save(model.fit(NOTED[["note"]][2:], y[2:]), tmp_path / "model", include_data=False)
