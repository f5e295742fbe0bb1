"""The verdict's sentences on variation, subgroups and rules."""

import numpy as np
import pandas as pd
import pytest

from orthocate._inference.rules.branches import Branch
from orthocate._report.words.verdict import verdict
from orthocate._studies.results import Gradient
from tests.orthocate.report.records import pair, policy, question, said, three_arms


@pytest.mark.parametrize(
    ("p_value", "modifiers", "words"),
    [
        (0.049, {"a": 0.049, "b": 0.051}, "(p = 0.049), most clearly with a"),
        (0.001, {"a": 0.06}, "(p = 0.001), with no one clear modifier"),
        (0.0009, dict.fromkeys("abcd", 0.0), "(p < 0.001), most clearly with a, b and c"),
    ],
)
def test_variation_is_traced_to_at_most_three_clear_modifiers(p_value, modifiers, words):
    varying = pair(p_variation=p_value, modifiers=pd.Series(modifiers))
    assert said("Variation", pairs=[varying]) == f"The effect varies between people {words}."


def test_the_modifiers_are_those_that_the_test_names():
    p_values = pd.Series({"income": 0.001, "sex": 0.02, "age": 0.06})
    varying = pair(p_variation=0.001, modifiers=p_values)
    assert said("Variation", pairs=[varying]).endswith("most clearly with income and sex.")
    of_three = verdict(three_arms(varying, pair("codeine")))["Variation"]
    assert "most clearly with income." in of_three


@pytest.mark.parametrize(
    ("groups", "effects", "words"),
    [
        (
            "thirds",
            {"lowest": -2, "highest": -6},
            "goes from -2.0 in the lowest third of age to -6.0 in the highest",
        ),
        (
            "thirds",
            {"lowest": 2, "middle": 9, "highest": 3},
            "goes from 2.0 in the lowest third of age to 3.0 in the highest, but is 9.0 in the "
            "middle third",
        ),
        (
            "ranges",
            {"up to 0": 1, "over 0, to 5": 2, "over 5": 3},
            "is 1.0 where age is up to 0, 2.0 where it is over 0 and up to 5, and 3.0 where it is "
            "over 5",
        ),
        ("levels", {"old": 4, "young": 1}, "is 4.0 where age is old, and 1.0 where it is young"),
    ],
)
def test_the_verdict_says_in_which_direction_and_by_how_much(groups, effects, words):
    value = pd.Series(effects, dtype=float)
    table = pd.DataFrame({"value": value, "lower": value - 2, "upper": value + 2})
    gradient = Gradient("age", groups, table, p_value=0.01)
    varying = pair(p_variation=0.001, modifiers=pd.Series({"age": 0.001}), gradient=gradient)
    assert said("Variation", pairs=[varying]).endswith(f"with age. The estimated effect {words}.")


def test_groups_that_do_not_differ_and_the_missing_who_do_are_said_to():
    table = pd.DataFrame({"value": [2.0, 1], "lower": [0, -1], "upper": [4, 3]}, ["f", "m"])
    gradient = Gradient("sex", "levels", table, p_value=0.6, if_missing=7)
    varying = pair(p_variation=0.001, modifiers=pd.Series({"sex": 0.001}), gradient=gradient)
    assert said("Variation", pairs=[varying]).endswith(
        "where it is m. A test of the groups by sex alone shows no clear difference (p = 0.60). "
        "Where sex is missing, the estimated effect is 7.0."
    )


def test_a_test_that_could_not_be_made_is_not_called_negative():
    assert said("Variation", pairs=[pair(p_variation=np.nan)]) == (
        "There is too little evidence to test for variation."
    )


def test_the_tests_of_variation_allow_for_an_effect_and_a_test_in_each_arm():
    study = three_arms(pair(p_variation=0.012), pair("codeine", p_variation=0.013))
    assert verdict(study)["Variation"] == (
        "For aspirin, the effect varies between people (p = 0.01), with no one clear modifier. The "
        "data do not show other differences in the effect between people (p = 0.01 with codeine), "
        "though they cannot rule them out. With 2 comparisons, that would take a p-value below "
        "0.013."
    )


@pytest.mark.parametrize(
    ("p_values", "words"),
    [
        ({"sex": 0.04}, "The effect differs by sex at birth (interaction p = 0.04)."),
        (
            {"sex": 0.04, "age": 0.3},
            "The effect does not clearly differ between subgroups by sex at birth or age "
            "(interaction p = 0.08 or more, allowing for 2 tests).",
        ),
        (
            {"sex": 0.01, "age": 0.3},
            "The effect differs by sex at birth (interaction p = 0.02, allowing for 2 tests). The "
            "effect does not clearly differ between subgroups by age (interaction p = 0.30, "
            "allowing for 2 tests).",
        ),
        ({"sex": np.nan}, "Subgroups by sex at birth hold too little evidence for a test."),
    ],
)
def test_subgroups_named_beforehand_allow_for_their_number(p_values, words):
    asked = question({"sex": "sex at birth"}, subgroups=tuple(p_values))
    assert (
        said("Subgroups", question=asked, pairs=[pair(interactions=pd.Series(p_values))]) == words
    )


def test_two_tests_that_disagree_about_a_column_are_reconciled():
    tests = {"interactions": pd.Series({"age": 0.3}), "modifiers": pd.Series({"age": 0.001})}
    text = said("Subgroups", pairs=[pair(p_variation=0.001, **tests)])
    assert "not clearly differ" in text and text.endswith("does find variation with age.")


def test_only_the_tests_that_were_made_are_allowed_for():
    tests = pd.Series({"sex": 0.02, "age": 0.5, "site": np.nan})
    assert "sex (interaction p = 0.04, allowing for 2 tests)" in said(
        "Subgroups", pairs=[pair(interactions=tests)]
    )


def test_a_column_is_not_said_both_to_matter_and_not_to_among_several_arms():
    pairs = [
        pair(arm, interactions=pd.Series({"sex": p}))
        for arm, p in (("aspirin", 0.01), ("codeine", 0.9))
    ]
    text = verdict(three_arms(*pairs))["Subgroups"]
    assert text.startswith("For aspirin, the effect differs by sex") and text.count("sex") == 1


def test_a_rule_lists_the_treated_leaves_and_each_gain_with_its_rival():
    assert said("Whom to treat", policy=policy()) == (
        "A simple rule beats one choice for all: give aspirin if age is above 60 and sex is 1, or "
        "if age is at most 60, and otherwise placebo. It gains 0.100 (95% CI 0.050 to 0.150) over "
        "giving everyone aspirin, and 0.300 (95% CI 0.200 to 0.400) over giving everyone placebo."
    )


@pytest.mark.parametrize(
    "rule",
    [policy(nobody=(1, 0, 2)), policy(everyone=(1, -1, 3)), policy(tree=Branch((), 1, True))],
)
def test_a_rule_must_ask_something_and_beat_both_rivals(rule):
    assert said("Whom to treat", policy=rule).startswith("No simple rule")


def test_no_rule_is_sought_without_a_direction():
    assert said("Whom to treat", question=question(higher_is_better=None)).startswith("Not exam")
