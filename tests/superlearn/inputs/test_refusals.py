"""All that is wrong is told at once."""

import numpy as np
import pandas as pd
import pytest

from superlearn import SuperLearnerRegressor
from superlearn.toolkit import Finding, all_at_once
from tests.helpers import NeverFitted, normal


def refuse(error):
    raise error


def test_one_refusal_is_raised_as_it_is():
    error = ValueError("one")
    with pytest.raises(ValueError) as caught, all_at_once() as intake:
        assert intake.attempt(refuse, error) is None and intake.attempt(abs, -1) == 1
    assert caught.value is error


def test_refusals_make_one_list_with_the_findings_that_undermine():
    found = [Finding("k", "undermines", "c"), Finding("k", "caution", "d")]
    with pytest.raises(ValueError) as caught, all_at_once() as intake:
        assert intake.read(refuse, ValueError("a")) is None
        assert intake.read(lambda: (7, found)) == 7
        refuse(ValueError("b"))
    assert str(caught.value) == "3 things are wrong with the input:\n- a\n- b\n- c"


def test_a_fit_names_every_bad_column_and_argument():
    X = pd.DataFrame({"seen": pd.date_range("2020", periods=30), "ph": np.inf})
    with pytest.raises(ValueError, match=r"(?s)4 things.*'seen'.*'ph'.*negative.*y has 30 missing"):
        SuperLearnerRegressor([NeverFitted()]).fit(X, np.full(30, np.nan), normal(30))
