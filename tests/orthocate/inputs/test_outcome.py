"""Outcomes and events as files deliver them, in the learners."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from orthocate import DRLearner, MultiArmLearner, SurvivalLearner
from orthocate._inputs.events.coding import EventCoding
from orthocate._inputs.events.status import read_status
from orthocate._inputs.outcome import read_outcome
from superlearn.exceptions import DataWarning
from tests.helpers import NeverFitted, linear, study, told

read_outcome = told(read_outcome)

d = study(600)
DIED = pd.Series(d.y > 0.5, name="died").astype(int)
EVERY_TENTH = np.arange(600) % 10 == 0


def read(values):
    return read_outcome(pd.Series(values), "y", np.ones(len(values), bool), allow_missing=True)


@pytest.mark.parametrize(
    "words",
    [
        [" Yes", "n", None, "TRUE"],
        [b"yes", b"no", b"", b"yes"],
        ["1. Yes", "5. No", "8. Don't know (DK)", "1. Yes"],
        ["1. Yes", "2. No", "3. Not sure", "1. Yes"],
        ["1_yes", "0_no", None, "1_yes"],
        pd.Categorical(["1. Yes", "2. No", "9. Don't know", "1. Yes"]),
    ],
)
def test_yes_and_no_become_one_and_zero(words):
    assert_array_equal(read(words), [1, 0, np.nan, 1])


@pytest.mark.parametrize("other", ["", None])
@pytest.mark.parametrize(("flag", "expected"), [("Y", [1, 0, 1]), ("N", [0, 1, 0])])
def test_a_flag_with_one_answer_is_refused_with_its_cure(flag, other, expected):
    space = {"frame": pd.DataFrame({"died": [flag, other, flag]})}
    with pytest.raises(ValueError, match="otherwise no answer") as refusal:
        read(space["frame"]["died"])
    exec(str(refusal.value).partition("write ")[2][:-1], space)
    assert_array_equal(read(space["frame"]["died"]), expected)


def test_an_event_that_is_one_or_missing_undermines_the_claims():
    _, found = read_status(
        DIED.where(DIED == 1),
        np.ones(600),
        np.ones(600, bool),
        EventCoding(),
        allow_missing=True,
    )
    assert [(x.severity, x.columns) for x in found] == [("undermines", ("died",))]


def test_words_outside_the_trial_are_not_read():
    required = np.array([True, False, True])
    found = read_outcome(
        pd.Series(["yes", "not in trial", "no"]), "y", required, allow_missing=False
    )
    assert_array_equal(found, [1, np.nan, 0])


def test_minus_one_beside_zero_and_one_undermines_the_claims():
    with pytest.warns(DataWarning, match="-1 may be a code for missing"):
        model = linear(DRLearner).fit(d.X, DIED.mask(EVERY_TENTH, -1), treatment=d.a)
    assert model.findings_["severity"].tolist() == ["undermines"]


def test_two_other_words_are_refused_with_the_call_that_codes_them():
    with pytest.raises(ValueError, match=r"which is the event.*map\({'dead': 1, 'alive': 0}\)"):
        read(pd.Series(["dead", "alive", "unknown"], name="status"))


def test_the_zeros_of_sas_give_the_same_odds_ratio():
    plain = linear(DRLearner).fit(d.X, DIED, treatment=d.a)
    y, a = (np.where(values, 1, 16.0**-65) for values in (DIED, d.a))
    model = linear(DRLearner).fit(d.X, y, treatment=a)
    assert model.average_effect("odds_ratio") == plain.average_effect("odds_ratio")
    assert model.findings_["kind"].tolist() == ["sas_zero", "sas_zero"]


@pytest.mark.parametrize("no", [2, 5])
@pytest.mark.parametrize("dtype", [float, "Int64", "category"])
def test_two_codes_are_refused_and_each_cure_gives_its_reading(no, dtype):
    coded = DIED.map({1: 1, 0: no}).astype(dtype)
    with pytest.raises(ValueError, match="either may be the event") as refusal:
        DRLearner(library=[NeverFitted()]).fit(d.X, coded, treatment=d.a)
    cures = re.findall(r"frame\['died'\] = .*?}\)", str(refusal.value))
    for cure, expected in zip(cures, (1 - DIED, DIED), strict=True):
        exec(cure, space := {"frame": coded.to_frame()})
        assert_array_equal(read(space["frame"]["died"]), expected)


def test_one_and_two_are_refused_beside_a_code_too():
    told = "(?s)2 things.*values 1 and 2.*holds 9 in 60 rows"
    with pytest.raises(ValueError, match=told):
        linear(DRLearner).fit(d.X, (DIED + 1).mask(EVERY_TENTH, 9), treatment=d.a)


def test_a_code_in_the_event_or_the_treatment_is_refused_as_one():
    model, coded = SurvivalLearner(1, library=[NeverFitted()]), DIED.mask(EVERY_TENTH, 9)
    with pytest.raises(
        ValueError, match=r"(?s)event 'died' holds 9 in 60 .*treatment 'arm' holds 9"
    ):
        model.fit(d.X, np.exp(d.y), event=coded, treatment=coded.rename("arm"))


@pytest.mark.parametrize("dtype", [object, "string", "category", "string[pyarrow]"])
def test_a_blank_arm_is_missing_and_can_be_no_control(dtype):
    arms = pd.Series(np.where(np.arange(600) % 3, np.where(d.a, "drug", "usual"), " "), dtype=dtype)
    with pytest.raises(ValueError, match=r"treatment has 200 missing.*dropna"):
        linear(MultiArmLearner, "usual").fit(d.X, d.y, treatment=arms)
    with pytest.raises(ValueError, match="cannot be the control"):
        linear(MultiArmLearner, " ").fit(d.X, d.y, treatment=arms)


def test_labels_in_bytes_may_be_named_as_text_or_as_bytes():
    arms = pd.Series(np.where(d.a, b"drug", b"usual"), dtype=object)
    for control, other in (("usual", "drug"), (b"usual", b"drug")):
        model = linear(MultiArmLearner, control).fit(d.X, d.y, treatment=arms)
        assert model.arms_ == [control, other]
