"""Each check for a likely mistake, on both sides of its thresholds."""

import re

import numpy as np
import pandas as pd
import pytest

from superlearn._inputs.checks import mistakes
from superlearn.toolkit import check_outcome


def said(check, *arguments, **settings):
    """What a check says: nothing, its refusal, or its warnings."""
    try:
        found = check(*arguments, **settings)
    except ValueError as error:
        return f"refused: {error}"
    return " ".join(f"warned: {finding.message}" for finding in found)


def said_of_text(counts, declared=False):
    return said(mistakes.check_text, "x", pd.Series(counts), declared=declared)


def says(text, pattern):
    return bool(re.match(pattern, text)) if pattern else text == ""


@pytest.mark.parametrize(
    "text",
    ["2020-02-03", "03/02/20", "03feb2020", "3-Feb-20", "February 3, 2020", " 2020-02-03T10:00"],
)
def test_text_in_the_usual_forms_of_dates_is_refused_unless_declared_categorical(text):
    assert says(said_of_text({text: 5}), "refused: Column 'x' holds dates")
    assert said_of_text({text: 5}, declared=True) == ""


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({"1": 50, "a": 50}, ""),
        ({"1": 51, "a": 25, "b": 24}, "warned: .*numbers stored as text.*One of them is 'a'"),
        ({"1": 1, "2": 1, "a": 98}, "warned: .*numbers stored as text"),
        ({"7": 1, "8": 1}, "warned: .*One of them is '7'"),
        ({"7": 1, "7,35": 1, "8,5": 1}, "warned: .*One of them is '7,35'"),
        (dict.fromkeys(map(str, range(10)), 1), "warned: .*numbers stored as text"),
        (dict.fromkeys(map(str, range(11)), 1), "refused: Column 'x' holds numbers stored as text"),
        ({f"<{k}": 1 for k in range(10)}, ""),
        ({f"{k} kg": 1 for k in range(11)}, "refused: .*One of them is '0 kg'"),
    ],
)
def test_text_counts_as_numbers_if_most_rows_or_most_levels_are(counts, expected):
    assert says(said_of_text(counts), expected)
    assert said_of_text(counts, declared=True) == ""


@pytest.mark.parametrize(
    ("n_levels", "n_rows", "as_text", "as_category"),
    [
        (20, 20, "", ""),
        (21, 41, "refused: .*21 different values in 41 rows.*astype", "warned: .*identifier"),
        (21, 42, "", ""),
        (100, 5000, "", ""),
        (101, 5000, "warned: Column 'x' has 101 levels, each a dummy", ""),
        (500, 5000, "warned: .*each a dummy", ""),
        (501, 5000, "refused: .*identifier", "warned: .*identifier"),
    ],
)
def test_many_levels_warn_and_an_identifier_is_refused(n_levels, n_rows, as_text, as_category):
    counts = {f"level {k}": 1 for k in range(1, n_levels)} | {"usual": n_rows - n_levels + 1}
    assert says(said_of_text(counts), as_text)
    assert says(said_of_text(counts, declared=True), as_category)


def test_the_first_levels_that_differ_only_in_case_or_spaces_are_shown_as_typed():
    counts = dict.fromkeys(["other", "Male", "no", "male ", "No"], 1)
    assert "is ['Male', 'male ']." in said_of_text(counts)


def test_one_empty_column_is_named_in_the_singular():
    assert says(said(mistakes.name_empty, ["x"], "any row"), "warned: Column 'x' has no values")
    assert said(mistakes.name_empty, [], "any row") == ""


@pytest.mark.parametrize(
    ("values", "warns"), [([None] * 21, True), ([None] * 20, False), ([None] * 30 + [1], False)]
)
def test_a_column_that_went_empty_warns_beyond_twenty_rows(values, warns):
    assert bool(said(mistakes.check_still_filled, "x", pd.Series(values))) == warns


@pytest.mark.parametrize(
    ("values", "warns"),
    [
        (np.arange(21) + 5, True),
        (np.random.default_rng(0).permutation(21), True),
        (np.arange(20), False),
        (np.arange(21) + 0.5, False),
        (np.arange(21) * 7, False),
        ([*range(20), 30], False),
        ([0, *range(19), 20], False),
    ],
)
def test_whole_numbers_that_count_the_rows_warn_under_any_name(values, warns):
    for name in ("id", "age"):
        assert bool(said(mistakes.check_numeric, name, np.array(values, dtype=float))) == warns


@pytest.mark.parametrize("draw", ["normal", "lognormal", "exponential", "poisson", "uniform"])
def test_new_rows_like_those_of_training_lie_within_the_fences(draw):
    for seed in range(20):
        old, new = getattr(np.random.default_rng(seed), draw)(size=(2, 1000)).astype(float)
        assert said(mistakes.check_range, "x", new, mistakes.fences_of(old)) == ""


def test_a_code_or_another_unit_lies_beyond_the_fences_which_are_round():
    fences = mistakes.fences_of(np.random.default_rng(0).normal(60, 10, 1000))
    assert fences[0] % 10 == fences[1] % 10 == 0
    for age in (999, -99, 60 * 12):
        text = said(mistakes.check_range, "age", np.array([60, np.nan, age]), fences)
        assert says(text, f"warned: Column 'age' has 1 value.*far outside.*The first is {age}")


@pytest.mark.parametrize(
    ("n_usual", "far", "expected"),
    [
        (20, [101], r"warned: y has 1 value\(s\).*The first is 108\."),
        (20, [-101], r"warned: y has 1 value\(s\).*The first is -94\."),
        (20, [100], ""),
        (19, [999], ""),
        (38, [999, 500], r"warned: y has 2 value\(s\).*The first is 1006\."),
        (37, [999, 500], ""),
        (38, [101, 99_993], r"warned: y has 2 value\(s\).*The first is 108\."),
        (38, [2, 201], r"warned: y has 1 value\(s\).*The first is 208\."),
    ],
)
def test_the_furthest_twentieth_of_outcomes_warns_at_100_times_the_rest(n_usual, far, expected):
    # The median is 7, and the usual outcomes that differ from it are at a distance of 1 or 0.5.
    y = 7 + np.concatenate([np.zeros(50), np.resize([1, -0.5], n_usual), far])
    assert says(said(check_outcome, y), expected)
