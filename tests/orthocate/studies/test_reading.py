"""A study on a registry's frame gives the clean frame's answer, or says what is wrong."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal

from orthocate import run_study
from superlearn.exceptions import DataWarning
from tests.helpers import NeverFitted, run_on_all, study

pytestmark = pytest.mark.usefixtures("coarse_curves")

d = study(600)
FRAME = d.X.assign(drug=d.a, pain=d.y)
QUICK = {"library": ["glm"], "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
FOLD = np.arange(600) % 3


def run(frame=FRAME, **settings):
    return run_on_all(frame, **{"outcome": "pain", "treatment": "drug"} | QUICK | settings)


def test_an_identifier_withholds_the_verdict_until_it_gives_the_groups():
    twice = pd.concat([FRAME.assign(id=range(600), pain=d.y + k) for k in (0, 0.5)])
    for covariates in ([], ["v", "w"]):
        with pytest.warns(DataWarning, match="groups='id'"):
            found = run(twice, covariates=covariates)
        assert "cannot support a conclusion" in found.verdict and "id" not in found.baseline.index
    clustered = run(twice, groups="id")
    assert clustered.warnings == []
    assert clustered.effects["std_error"][1] == pytest.approx(
        run().effects["std_error"][1], rel=0.1
    )


def test_the_covariates_must_be_named():
    with pytest.raises(TypeError, match=r"covariates=\['age', 'sex'\].*covariates=\[\] gives"):
        run_study(FRAME, outcome="pain", treatment="drug")


def test_a_giveaway_withholds_the_verdict():
    frame = FRAME.assign(severe=d.y > 1)
    for named in ({"covariates": ["v", "severe"]}, {"covariates": "v", "modifiers": "severe"}):
        with pytest.warns(DataWarning, match="'severe' is the outcome cut"):
            assert "accept=['outcome_leak']" in run(frame, **named).verdict


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.DataWarning")
def test_renaming_every_column_changes_no_finding():
    own, who = np.random.default_rng(0), np.arange(600) // 2
    frame = pd.DataFrame({"patient_id": who, "sex": own.integers(2, size=300)[who]})
    frame["age"] = np.where(who % 10, own.integers(20, 80, 300)[who], 999)
    frame["hospital"] = pd.Categorical(own.integers(1, 25, 300)[who].astype(float))
    frame["row"], frame["entry"] = own.permutation(600), own.uniform(size=600)
    frame["drug"], frame["died"] = own.integers(2, size=300)[who], own.uniform(size=600) < 0.7
    frame["time"] = frame["entry"] + own.exponential(size=600)

    def findings(names):
        new = dict(zip(frame, names, strict=True))
        roles = {"outcome": new["time"], "treatment": new["drug"], "event": new["died"]}
        study = run_study(
            frame.rename(columns=new), covariates=names[1:6], horizon=1, n_intervals=2,
            higher_is_better=False, **roles, **QUICK,
        )  # fmt: skip
        found = study.findings[["kind", "severity", "columns"]].itertuples(index=False)
        return [(kind, level, [names.index(x) for x in columns]) for kind, level, columns in found]

    expected = findings(list(frame))
    assert {"repeated_rows", "missing_code", "data"} <= {kind for kind, _, _ in expected}
    assert findings([f"v{k}" for k in range(9)]) == expected
    assert findings(["ward", "id", "site", "age", "sex", "x", "start", "y", "subject"]) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"groups": ["v", "w"]}, "groups takes the name of one column, not a list of 2"),
        ({"cluster": "v"}, "Did you mean 'groups'"),
        ({"weights": "v"}, "Did you mean 'sample_weight'"),
        ({"offset": "v"}, r"no argument 'offset' here\.$"),
    ],
)
def test_a_slip_in_an_argument_is_refused_for_its_true_cause(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(**settings)


def test_an_arm_of_under_five_outcomes_is_refused():
    with pytest.raises(ValueError, match="The arm 1 has only 4 outcome"):
        run(FRAME.assign(drug=1 * (FRAME.index < 8), pain=FRAME["pain"].mask(FRAME.index < 4)))
    with pytest.raises(ValueError, match="The arm 1 has only 2 outcome"):
        run(FRAME.assign(kept=1 * ((d.a == 0) | (d.a.cumsum() <= 2))), sample_weight="kept")


@pytest.mark.parametrize(
    "by_row",
    [
        lambda rows: {"propensity": d.propensity[rows], "cv": FOLD[rows]},
        lambda rows: {"propensity": {"drug": d.propensity[rows], "none": 1 - d.propensity[rows]}},
        lambda rows: {
            "cv": [
                (np.flatnonzero(FOLD[rows] != k), np.flatnonzero(FOLD[rows] == k)) for k in range(3)
            ]
        },
    ],
)
def test_rows_with_a_blank_arm_are_left_out_of_every_argument(by_row):
    kept = np.arange(600) % 20 > 0
    frame = FRAME.assign(drug=np.where(kept, np.where(d.a, "drug", "none"), " "))
    with pytest.warns(DataWarning, match="'drug' is missing or blank in 30 of 600 rows"):
        found = run(frame, control="none", **by_row(slice(None)))
    assert_frame_equal(found.effects, run(frame[kept], control="none", **by_row(kept)).effects)


def test_empty_rows_are_left_out_with_a_note():
    found = run(FRAME.reindex(range(603)))
    assert_frame_equal(found.effects, run().effects)
    assert found.findings[["kind", "severity"]].to_numpy().tolist() == [["dropped_rows", "note"]]


@pytest.mark.parametrize("blank", [None, ""])
@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame.copy,
        pl.from_pandas,
        lambda frame: frame.astype({"drug": "category"}),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    ],
)
def test_a_blank_treatment_is_missing_in_every_dtype(blank, convert):
    kept = np.arange(600) % 20 > 0
    frame = FRAME.assign(drug=np.where(kept, np.where(d.a, "drug", "none"), blank))
    with pytest.warns(DataWarning, match="missing or blank in 30 of 600 rows"):
        found = run(convert(frame), control="none")
    assert_frame_equal(found.effects, run(frame[kept], control="none").effects)


def test_all_that_is_wrong_is_told_at_once():
    frame = FRAME.assign(drug=d.a + 1, seen=pd.date_range("2020", periods=600), w8=-1.0)
    frame.loc[:20, "pain"] = 999
    told = r"(?s)4 things.*'seen' holds dates.*'w8'.*negative.*control=1.*'pain' holds 999"
    with pytest.raises(ValueError, match=told):
        run(frame, sample_weight="w8", library=[NeverFitted()])
    with pytest.raises(ValueError, match=r"(?s)2 things.*'pian' for outcome.*'vv' for covariates"):
        run(outcome="pian", covariates=["vv"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FRAME.to_csv(sep=";"), ";pain.* with sep="),
        ("Pain study\n" + FRAME.to_csv(index=False), "Pain study.* header="),
        (FRAME[:0].to_csv(), "no rows"),
    ],
    ids=["separator", "title", "empty"],
)
def test_a_frame_that_was_read_wrongly_is_refused_as_that(text, message):
    with pytest.raises(ValueError, match=message):
        run(pd.read_csv(io.StringIO(text)))


def test_modifiers_join_the_covariates():
    assert run(covariates="w", modifiers="v").baseline.index.tolist() == ["w", "v"]
