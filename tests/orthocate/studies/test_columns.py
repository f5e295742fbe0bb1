"""Which columns of a frame play which role."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from orthocate._studies import columns

ROLES = {"outcome": "pain", "treatment": "drug"}
SHUFFLED = np.random.default_rng(0).permutation(21)
FRAME = pd.DataFrame({"pain": SHUFFLED / 7, "drug": SHUFFLED % 2, "age": SHUFFLED % 5})


def test_a_dict_and_a_polars_frame_become_the_same_frame():
    for given in (FRAME, FRAME.to_dict("list"), pl.DataFrame(FRAME.to_dict("list"))):
        assert columns.read_frame(given).equals(FRAME)
    with pytest.raises(ValueError, match="named columns, not a ndarray"):
        columns.read_frame(FRAME.to_numpy())
    with pytest.raises(ValueError, match=r"more than one column named \['age'\]"):
        columns.read_frame(FRAME[["pain", "age", "age", "age"]])


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("site", 3, "constant"),
        ("site", np.nan, "empty"),
        ("site", np.where(SHUFFLED, 3, np.nan), None),
        ("row", np.arange(21) + 100, "an identifier"),
        ("row", np.arange(21) + 0.5, None),
        ("row", np.append(np.arange(20), 30), None),
        ("row", np.append(-9, np.arange(20)), None),
        ("weight", SHUFFLED, None),
        ("PatientID", SHUFFLED, "an identifier"),
        ("Unnamed: 0", SHUFFLED, "an identifier"),
        ("id", SHUFFLED // 2, None),
        ("id", [f"P{k}" for k in SHUFFLED], "an identifier"),
        ("note", [f"P{k}" for k in SHUFFLED], None),
        ("lipid", SHUFFLED / 2, None),
        ("lipid", [f"{k},5" if k else "<1" for k in SHUFFLED], None),
    ],
)
def test_only_constants_and_identifiers_are_left_out(name, values, reason):
    found = columns.read_covariates(FRAME.assign(**{name: values}), ROLES, None, None)
    assert found == ((["age"], None, {name: reason}) if reason else (["age", name], None, {}))


def test_twenty_rows_are_too_few_to_tell_an_identifier():
    frame = FRAME.assign(id=range(21))[:20]
    assert columns.read_covariates(frame, ROLES, None, None)[0] == ["age", "id"]


def test_named_modifiers_join_the_named_covariates_each_once():
    frame = FRAME.assign(sex=0, bmi=1)
    found = columns.read_covariates(frame, ROLES, ["bmi", "age", "bmi"], ["sex", "age"])
    assert found == (["bmi", "age", "sex"], ["sex", "age"], None)
    frame[("left", "eye")] = 1
    assert columns.read_covariates(frame, ROLES, [("left", "eye")], "age")[1] == ["age"]


@pytest.mark.parametrize(
    ("roles", "covariates", "message"),
    [
        ({"outcome": "Pian"}, None, "no column 'Pian' for outcome. Did you mean 'pain'"),
        ({}, ["agee"], "no column 'agee' for covariates. Did you mean 'age'"),
        ({"groups": SHUFFLED}, None, "groups must be the name of a column"),
        ({"outcome": "drug"}, None, "both the outcome and the treatment"),
        ({"event": "age"}, "age", "'age' is the event, so it cannot be among the covariates"),
        ({"groups": "age"}, None, "no covariate to adjust for"),
    ],
)
def test_a_wrong_name_is_refused(roles, covariates, message):
    with pytest.raises(ValueError, match=message):
        columns.read_covariates(FRAME, ROLES | roles, covariates, None)


def test_yes_and_no_become_one_and_zero_in_the_outcome_and_the_event():
    frame = FRAME[:4].assign(pain=[" Yes", "n", None, "TRUE"], died=["no", "y", "y", "no"])
    data = columns.read_data(frame, ROLES | {"event": "died"}, ["age"])
    np.testing.assert_array_equal(data["y"], [1, 0, np.nan, 1])
    assert data["event"].tolist() == [0, 1, 1, 0]
    assert set(data) == {"X", "y", "treatment", "event"} and list(data["X"]) == ["age"]


@pytest.mark.parametrize("values", [["1", "x", "1"], ["a", "b", "c"], [2, 1, 2]])
def test_other_outcomes_are_left_to_the_learner(values):
    assert columns.read_data(FRAME[:3].assign(pain=values), ROLES, [])["y"].tolist() == values


def test_two_other_words_are_refused_with_the_call_that_codes_them():
    with pytest.raises(ValueError, match=r"which is the event.*map\({'dead': 1, 'alive': 0}\)"):
        columns.read_data(FRAME[:2].assign(pain=["dead", "alive"]), ROLES, [])


@pytest.mark.parametrize(
    ("labels", "control", "suggestion"),
    [
        *(([0, 1, None], None, None), (["a", "b"], "a", None), (range(21), None, None)),
        *(([1, 2], None, "1"), (range(20), None, "0"), (["RHC", "No RHC"], None, "'No RHC'")),
    ],
)
def test_a_control_is_asked_for_unless_the_arms_are_zero_and_one(labels, control, suggestion):
    try:
        columns.check_control(pd.Series(labels), control)
        asked = None
    except ValueError as error:
        asked = str(error).partition("control=")[2].removesuffix(".")
    assert asked == suggestion
