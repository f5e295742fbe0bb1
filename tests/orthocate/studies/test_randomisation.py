"""Only a randomised study is told that there is no hidden confounding."""

import numpy as np
import pandas as pd
import pytest

from superlearn.exceptions import DataWarning
from tests.helpers import run_on_all

rng = np.random.default_rng(0)
STRATUM, AGE = rng.integers(0, 3, 900), rng.normal(size=900)
CHANCE = np.array([0.33, 0.5, 2 / 3])[STRATUM]
DRUG = pd.Series(rng.binomial(1, CHANCE))
FRAME = pd.DataFrame({"stratum": STRATUM, "age": AGE, "drug": DRUG})
FRAME["pain"] = AGE + DRUG + rng.normal(size=900)
BY_PERSON = CHANCE + AGE / 100
KNOWN = "The treatment was randomised, which leaves no hidden confounding"
ASSUMED = "Unless the treatment was randomised, all this assumes"


@pytest.mark.parametrize(
    ("propensity", "randomised", "sentence", "noted"),
    [
        (CHANCE, None, ASSUMED, True),
        ({0: 1 - CHANCE, 1: CHANCE}, None, ASSUMED, True),
        (CHANCE, True, KNOWN, False),
        (BY_PERSON, True, KNOWN, False),
        (BY_PERSON, None, ASSUMED, True),
        (None, None, ASSUMED, False),
        (CHANCE, False, "The treatment was not randomised, so all this assumes", False),
    ],
)
def test_the_verdict_and_the_sensitivity_follow_the_design(propensity, randomised, sentence, noted):
    design = {"propensity": propensity, "randomised": randomised}
    quick = {"library": ["glm"], "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
    study = run_on_all(FRAME, outcome="pain", treatment="drug", **design, **quick)
    assert sentence in study.verdict
    assert ("could erase the estimate" in study.verdict) == ("assumes" in sentence)
    assert ("fitted_propensity" in study.findings["kind"].tolist()) == noted
    assert study.settings["randomised"] is randomised


def test_randomised_is_yes_or_no():
    with pytest.raises(ValueError, match="randomised"):
        run_on_all(FRAME, outcome="pain", treatment="drug", randomised="no")


TRIAL = FRAME.assign(drug=rng.integers(2, size=900))
QUICK = {"outcome": "pain", "treatment": "drug", "library": ["glm"], "n_repeats": 1, "n_jobs": 1}
QUICK |= {"random_state": 0, "verbose": False}
DESIGNS = [
    {"propensity": 0.5},
    {"propensity": {0: 0.5, 1: 0.5}},
    {"propensity": pd.Series({0: 0.5, 1: 0.5})},
    {"randomised": True},
]


@pytest.mark.parametrize("design", DESIGNS)
def test_one_number_or_one_for_each_arm_or_the_users_word_makes_a_trial(design):
    assert KNOWN in run_on_all(TRIAL, **design, **QUICK).verdict


def test_a_column_of_equal_chances_does_not():
    assert ASSUMED in run_on_all(TRIAL.assign(p=0.5), propensity="p", **QUICK).verdict


@pytest.mark.parametrize("design", DESIGNS[::3])
def test_a_covariate_that_the_treatment_moved_is_named_however_little_it_moved(design):
    own = np.random.default_rng(1)
    frame = pd.DataFrame({"age": own.normal(size=8000), "drug": own.integers(2, size=8000)})
    frame["ldl"] = own.normal(size=8000) - 0.15 * frame["drug"]
    frame["pain"] = frame["ldl"] + own.normal(size=8000)
    with pytest.warns(DataWarning, match="differ in ldl.*probably measured after treatment"):
        study = run_on_all(frame, **design, **QUICK)
    assert study.findings["columns"].tolist() == [("ldl",)] and "cannot support" in study.verdict


def test_chances_that_differed_by_stratum_are_asked_for():
    with pytest.warns(DataWarning, match="differ in stratum.*pass each row's as propensity="):
        run_on_all(FRAME, randomised=True, **QUICK)
