import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._inputs import treatment
from superlearn.toolkit import plain_column, read_table

BOTH = np.ones(2, dtype=bool)


def test_an_indicator_is_nan_where_it_is_not_required():
    found = treatment.read_indicator([1, 7, 0], "event", 3, np.array([True, False, True]))
    assert_array_equal(found, [1, np.nan, 0])
    with pytest.raises(ValueError, match=r"holds \[1.0, 2.0\].* event == 2\."):
        treatment.read_indicator([1, 2, 1], "event", 3)


@pytest.mark.parametrize(
    ("labels", "advice"),
    [
        (["placebo", "drug"], r"treatment == 'drug', or use MultiArmLearner\(control='placebo'\)"),
        ([2, 1], "treatment == 2,"),
        (["b", 10, 9], r"holds \[9, 10, 'b'\]. For 3 arms, use MultiArmLearner\(control=9\)"),
        (list(range(20)), r"holds \[0, 1, 2, 3, 4\]. For 20 arms"),
        (list(range(21)), "With 21 values it looks like a dose"),
    ],
)
def test_labels_without_a_control_are_refused_with_the_call_to_write(labels, advice):
    with pytest.raises(ValueError, match=advice):
        treatment.read_two_arms(pd.Series(labels), np.ones(len(labels), dtype=bool))


@pytest.mark.parametrize(
    ("given", "control", "codes", "labels"),
    [
        (["c", "a", "b"], "b", [2, 1, 0], "('b', 'a', 'c')"),
        (np.array([[10.0], [2], [1]]), 2, [2, 0, 1], "(2, 1, 10)"),
        ([0.5, 1.0, 0.5], 1, [1, 0, 1], "(1.0, 0.5)"),
        (
            pd.Series(list("abc"), dtype=pd.CategoricalDtype(list("cxba"), True)),
            "a",
            [0, 2, 1],
            "('a', 'c', 'b')",
        ),
    ],
)
def test_arms_are_in_order_with_the_control_first(given, control, codes, labels):
    column = plain_column(given, "treatment", 3)
    found, _ = treatment.read_treatment(column, control, np.ones(3, bool))
    assert (found[0].tolist(), str(found[1])) == (codes, labels)


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (["a", None, "b"], "1 missing value"),
        (["a", "A ", "b"], r"case or spaces: \['A ', 'a'\]"),
        (["a", "a", "a"], "only the arm 'a'"),
        (["x", "y", "z"], "control must be one of the arms"),
        (["a", "b"], "one value for each of the 3 rows"),
    ],
)
def test_unusable_arms_are_refused(given, problem):
    with pytest.raises(ValueError, match=problem):
        treatment.read_treatment(plain_column(given, "treatment", 3), "a", np.ones(3, bool))


def test_a_column_that_follows_the_arms_is_found_from_ten_rows_an_arm():
    arms = np.arange(30) % 3.0
    frame = pd.DataFrame({"one": 1, "near": arms + (np.arange(30) == 7), "dose": np.sqrt(arms)})
    table = read_table(frame.assign(dose=frame["dose"].mask(arms == 0)))
    assert treatment.find_arm_column(table, arms) == "dose"
    assert treatment.find_arm_column(table.take(np.arange(29)), arms[:29]) is None


@pytest.mark.parametrize(
    ("given", "labels", "expected"),
    [
        (0.3, None, [0.3, 0.3]),
        ([0, 1], ("a", "b"), [0, 1]),
        ({"b": 0.3, "a": 0.7}, ("a", "b"), [0.3, 0.3]),
        (pd.DataFrame({"b": [0.1, 0.2], "a": [0.9, 0.8]}), ("a", "b"), [0.1, 0.2]),
        (
            pd.Series({"c": 0.5, "a": 0.2, "b": 0.29}),
            tuple("abc"),
            [[20 / 99, 29 / 99, 50 / 99]] * 2,
        ),
        (0.33, tuple("abc"), np.full((2, 3), 1 / 3)),
    ],
)
def test_known_chances_are_read_by_row_or_by_label(given, labels, expected):
    assert_allclose(treatment.read_propensity(given, BOTH, labels), expected)


@pytest.mark.parametrize(
    ("given", "labels", "problem"),
    [
        (1, None, "strictly between"),
        (0, None, "strictly between"),
        ([-0.1, 1.1], None, "2 impossible"),
        (0.325, tuple("abc"), "by its label, such as {'a': 0.3333,"),
        ({"a": 0.5, "b": 0.5}, tuple("abc"), "by its label"),
        ({"a": 0.5, "b": 0.47}, ("a", "b"), "sum to one"),
    ],
)
def test_impossible_or_unlabelled_chances_are_refused(given, labels, problem):
    with pytest.raises(ValueError, match=problem):
        treatment.read_propensity(given, BOTH, labels)


@pytest.mark.parametrize(
    ("labels", "control", "suggestion"),
    [
        *(([0, 1], None, None), (["a", "b"], "a", None), (range(21), None, "")),
        *(([1, 2], None, "1"), (range(20), None, "0"), (["RHC", "No RHC"], None, "'No RHC'")),
    ],
)
def test_a_control_is_asked_for_unless_the_arms_are_zero_and_one(labels, control, suggestion):
    try:
        treatment.read_labelled_arms(pd.Series(labels), control, np.ones(len(labels), bool))
        asked = None
    except ValueError as error:
        asked = str(error).partition("control=")[2].removesuffix(".")
    assert asked == suggestion
