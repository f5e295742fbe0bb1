"""A file that was read wrongly is told how to be read."""

import io

import pandas as pd
import pytest

from superlearn.learners import MeanRegressor
from superlearn.toolkit import explain_layout
from tests.helpers import normal

FRAME = pd.DataFrame(normal(40, 3).round(2), columns=["age", "bmi", "pain"])


@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_csv(index=False, sep=mark) for mark in ";\t| "),
        FRAME.to_csv(index=False, sep=";", decimal=","),
        "Export of 2020\n" + FRAME.to_csv(index=False),
        "Export of 2020,,\nBy the registry,,\n" + FRAME.to_csv(index=False),
    ],
)
def test_the_advice_reads_the_file_rightly(text):
    advice = explain_layout(pd.read_csv(io.StringIO(text)), ["pain"])
    arguments = advice.partition("path, ")[2][:-2] or advice.partition("Read it with ")[2][:-1]
    assert pd.read_csv(io.StringIO(text), **eval(f"dict({arguments})")).equals(FRAME)


def test_a_sound_frame_has_nothing_to_explain():
    assert explain_layout(FRAME) == explain_layout(FRAME, ["weight"]) == ""
    assert explain_layout(FRAME[["age"]].rename(columns={"age": "age, in years"})) == ""


def test_a_fit_says_so():
    lines = pd.read_csv(io.StringIO(FRAME.to_csv(index=False, sep=";")))
    with pytest.raises(ValueError, match="wrong separator"):
        MeanRegressor().fit(lines, FRAME["pain"])
    with pytest.raises(ValueError, match="no rows"):
        MeanRegressor().fit(FRAME[:0], [])
