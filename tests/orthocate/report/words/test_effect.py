"""The verdict's sentences on the average effect."""

import re
from dataclasses import replace

import numpy as np
import pytest

from orthocate._report.words.verdict import verdict
from superlearn.toolkit import Finding
from tests.orthocate.report import records
from tests.orthocate.report.records import arms, estimates, pair, question, risks, said, three_arms


def test_a_trial_of_survival_reads_as_a_clinician_would_write_it():
    arms = {"placebo": "observation", "aspirin": "levamisole and fluorouracil"}
    asked = question({"status": "death"}, {"drug": arms}, {"pain": "days"}, event="status")
    study = risks(0.529, 0.628, 0.025, 0.172, kind="survival", horizon=1826, question=asked)
    assert verdict(study)["Effect"].startswith(
        "Five-year survival was 62.8% with levamisole and fluorouracil and 52.9% with observation, "
        "a difference of 9.9 points (95% CI 2.5 to 17.2). On average it helps: the number needed "
        "to treat is 11 (95% CI 6 to 40)."
    )


@pytest.mark.parametrize(
    ("direction", "noun", "claim"),
    [
        (None, "chance", "That is one event fewer for every 20 given aspirin"),
        (True, "chance", "On average it harms: the number needed to harm is 20"),
        (False, "risk", "On average it helps: the number needed to treat is 20"),
    ],
)
def test_a_fall_keeps_its_sign_and_only_a_bad_outcome_is_a_risk(direction, noun, claim):
    study = risks(0.25, 0.2, -0.09, -0.02, question=question(higher_is_better=direction))
    assert verdict(study)["Effect"].startswith(
        f"The {noun} of pain was 20.0% with aspirin and 25.0% with placebo, a difference of -5.0 "
        f"points (95% CI -9.0 to -2.0). {claim} (95% CI 12 to 50)."
    )


def test_more_survival_is_fewer_events():
    asked = question(event="died", higher_is_better=None)
    study = risks(0.5, 0.6, 0.05, 0.2, kind="survival", horizon=2, question=asked)
    assert "one event fewer for every 10 given" in verdict(study)["Effect"]


@pytest.mark.parametrize(
    ("unit", "words"),
    [
        ("kg", "0.25 kg with placebo, a difference of -0.25 kg (95% CI -0.40 to -0.10)"),
        ("$", "$0.25 with placebo, a difference of -$0.25 (95% CI -0.40 to -0.10)"),
        ("%", "0.25% with placebo, a difference of -0.25 points (95% CI -0.40 to -0.10)"),
    ],
)
def test_every_amount_has_its_unit(unit, words):
    fall = estimates(aspirin=(-0.25, -0.4, -0.1))
    assert words in said("Effect", effects=fall, question=question(units={"pain": unit}))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((0.2, -0.1, 0.5), "0.20 (95% CI -0.10 to 0.50)"),
        ((0.2, 0, 0.4), "0.20 (95% CI 0.00 to 0.40)"),
        ((-0.2, -0.4, 0), "-0.20 (95% CI -0.40 to 0.00)"),
        ((0.2, np.nan, np.nan), "0.200 (no interval)"),
    ],
)
def test_an_effect_has_no_direction_unless_its_interval_excludes_zero(row, words):
    text = said("Effect", effects=estimates(aspirin=row), kind="mean")
    assert f"with placebo, a difference of {words}. Its direction is not settled" in text
    assert risks(0.25, 0.45, *row[1:]).number_needed("aspirin") is None


@pytest.mark.parametrize(
    ("p_values", "claims"),
    [
        ((0.024, 0.049), "every arm clearly differs from placebo. On average each of those helps."),
        ((0.024, 0.051), "is clear with aspirin, but not with codeine. On average aspirin helps."),
        ((0.026, 0.049), "no arm clearly differs from placebo. The interval with aspirin excludes"),
    ],
)
def test_claims_of_several_arms_follow_holms_method(p_values, claims):
    effects = estimates(aspirin=(0.25, 0.1, 0.4), codeine=(0.2, 0.01, 0.4)).assign(p_value=p_values)
    text = verdict(three_arms(effects=effects))["Effect"]
    assert text.startswith(
        "Mean pain was 0.50 with aspirin, 0.15 with codeine and 0.25 with placebo. The difference "
        "from placebo was 0.25 (95% CI 0.10 to 0.40) with aspirin and 0.20 (95% CI 0.01 to 0.40) "
        "with codeine. Allowing for the 2 comparisons, "
    )
    assert claims in text and text.count("helps") == claims.count("helps")


def test_the_luckiest_of_useless_arms_gets_no_praise_and_no_robustness():
    effects = estimates(aspirin=(0.25, 0.01, 0.49), codeine=(0, -0.2, 0.2))
    pairs = pair(sensitivity=records.sensitivity()), pair("codeine")
    text = " ".join(verdict(three_arms(*pairs, effects=effects)).values())
    assert not re.search("helps|best estimate|could erase", text)


def test_medians_and_counts_say_whom_and_what_time_they_are_for():
    medians = estimates(placebo=(1.2, 1, 1.4), aspirin=(1.5, 1.3, 1.7))
    timed = {"kind": "survival", "horizon": 2, "question": question(event="died")}
    assert said("Median", weight="treated", medians=medians, **timed).startswith(
        "Among the treated, median survival was 1.5"
    )
    assert "By time 2 there were 20 events" in said("Trust", arms=arms(events=[30, 20]), **timed)


def test_figures_that_do_not_add_up_are_explained():
    note = Finding("out_of_range", "note", "Just outside.")
    study = risks(0.27, 1, -0.2, 0.9, findings=[note])
    assert "add up" not in verdict(study)["Effect"]
    study = replace(study, effects=study.effects.assign(value=0.77))
    assert "77 points (95% CI -20 to 90). These do not add up" in verdict(study)["Effect"]


def test_a_small_number_needed_has_tenths():
    assert "treat is 2.3 (95% CI 2.1 to 2.5)" in verdict(risks(0.3, 0.75, 0.405, 0.492))["Effect"]


def test_impossible_estimates_are_not_given_even_for_the_record():
    wild = Finding("out_of_range", "undermines", "Wild.")
    assert verdict(risks(0, 1, 0.5, 1, findings=[wild]))["Effect"].endswith(
        "Wild. Without adjustment, the chance of pain was 55.0% with aspirin and 20.0% with "
        "placebo."
    )
