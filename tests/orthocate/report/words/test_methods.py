"""Each clause of the methods is there when the fit did that, and only then."""

import re
from dataclasses import replace

import numpy as np
import pytest

from orthocate._report.words.methods import methods
from orthocate._report.words.references import REFERENCES
from superlearn.learners import GLMClassifier, MeanRegressor
from superlearn.toolkit import Finding
from tests.helpers import run_on_all, study
from tests.orthocate.report.records import POOR_OVERLAP, policy, results, three_arms

pytestmark = pytest.mark.usefixtures("coarse_curves")

d, PLACE = study(400), np.arange(400)
NOISE = d.y - d.a * d.effect
RANDOM = np.random.default_rng(1).integers(2, size=400)
FRAME = d.X.assign(drug=d.a, pain=NOISE, coin=RANDOM, arm=PLACE % 3, ward=PLACE // 4)
FRAME = FRAME.assign(w8=1 + PLACE % 2, gaps=d.X["z"].where(PLACE % 9 > 0), sex=PLACE // 2 % 2)
FRAME = FRAME.assign(some=np.where(PLACE % 7, NOISE, np.nan), strong=NOISE + 2 * d.a)
FRAME = FRAME.assign(ill=NOISE + 2 * d.a > 1, varying=NOISE + 4 * d.a * d.X["z"])
FRAME = FRAME.assign(time=np.exp(NOISE / 2), died=PLACE % 5 > 0, all_died=1, end=PLACE % 5 % 3)
TIMED = {"outcome": "time", "event": "died", "horizon": 1.5, "n_intervals": 2}
TRIAL = {"treatment": "coin", "propensity": 0.5}
CLAUSES = {
    "population": "among the treated",
    "randomised": "The treatment was randomised",
    "known": "with known chances",
    "supplied": "were supplied, and taken as given",
    "weights": "Rows were weighted by w8",
    "propensity": "We modelled the chance of treatment",
    "outcome": "the outcome( and the chance of an observed outcome)? by a Super",
    "observation": "the chance of an observed outcome by a Super",
    "hazard": "the hazard of an event",
    "censoring": "the hazard of censoring.*Censoring was assumed",
    "competing": "the cause of an event.*competing risks",
    "own model": r"the chance of treatment by GLMClassifier\(\)",
    "per arm": "Each arm had its own",
    "repeats": "averaged over 2 repeats",
    "three folds": "on 3 folds",
    "isotonic": "isotonic",
    "isotonic propensity": "We calibrated the chance of treatment",
    "recalibrated": "Predicted outcomes were recalibrated",
    "clip": "kept between 0.05 and 0.95",
    "imputed": "Missing covariates",
    "at random": "missing at random",
    "clusters": "clustered by ward",
    "wilson": "Wilson's",
    "median": "Medians",
    "holm": "2 comparisons with the control by Holm's",
    "needed": "number needed",
    "subgroups": "Subgroups by sex were named beforehand. Their differences",
    "modifiers": "sign flips along z[.]",
    "stack": "came from a Bayesian average",
    "own effect model": r"regression of the score by MeanRegressor\(\)",
    "rule": "treatment rule",
    "bounds": "We bounded the bias",
    "e-value": "E-values",
}
PLAIN = {"propensity", "outcome"}
CENSORED = {"propensity", "hazard", "censoring", "wilson", "median"}
CASES = [
    ({}, PLAIN),
    ({"weight": "treated"}, PLAIN | {"population"}),
    ({"treatment": "coin", "randomised": True}, PLAIN | {"randomised"}),
    (TRIAL, {"outcome", "randomised", "known"}),
    (TRIAL | {"randomised": False}, {"outcome", "supplied"}),
    ({"sample_weight": "w8", "groups": "ward"}, PLAIN | {"weights", "clusters"}),
    ({"outcome": "some"}, PLAIN | {"observation", "at random"}),
    ({"covariates": ["v", "w", "gaps"]}, PLAIN | {"imputed"}),
    ({"propensity_model": GLMClassifier()}, PLAIN | {"own model"}),
    ({"outcome_fit": "per_arm", "clip": 0.05}, PLAIN | {"per arm", "clip"}),
    ({"n_repeats": 2, "cv": 3}, PLAIN | {"repeats", "three folds"}),
    ({"calibrate": True}, PLAIN | {"isotonic", "isotonic propensity", "recalibrated"}),
    (TRIAL | {"calibrate": True}, {"outcome", "randomised", "known", "recalibrated"}),
    (
        TRIAL | {"calibrate": True, "outcome": "some"},
        {"outcome", "randomised", "known", "recalibrated", "isotonic", "observation", "at random"},
    ),
    (TIMED, CENSORED),
    (TIMED | {"calibrate": True}, CENSORED | {"isotonic", "isotonic propensity"}),
    (TIMED | {"event": "all_died"}, CENSORED - {"censoring"}),
    (TIMED | {"estimand": "rmst", "horizon": 0.6}, CENSORED - {"wilson", "median"}),
    (TIMED | {"event": "end", "cause": 1}, CENSORED | {"competing"}),
    ({"treatment": "arm", "control": 0}, PLAIN | {"holm"}),
    ({"outcome": "strong"}, PLAIN | {"bounds"}),
    ({"outcome": "ill"}, PLAIN | {"wilson", "needed", "bounds", "e-value"}),
    ({"subgroups": "sex", "modifiers": "z"}, PLAIN | {"subgroups", "modifiers"}),
    ({"outcome": "varying", "effect_model": "auto"}, PLAIN | {"stack"}),
    ({"outcome": "varying"}, PLAIN | {"stack", "own effect model"}),
    ({"higher_is_better": True}, PLAIN | {"rule"}),
]


def paragraph(found):
    return " ".join(methods(found)[0])


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.SuperLearnWarning")
@pytest.mark.parametrize(("settings", "expected"), CASES)
def test_each_setting_switches_its_own_clauses_and_every_citation_has_its_work(settings, expected):
    plain = {"outcome": "pain", "treatment": "drug", "covariates": ["v", "w", "z"]}
    plain |= {"library": ["glm"], "effect_model": MeanRegressor(), "n_repeats": 1, "n_jobs": 1}
    found = run_on_all(FRAME, **plain | settings, random_state=0, verbose=False)._results
    text, references = paragraph(found), methods(found)[1]
    assert {name for name, clause in CLAUSES.items() if re.search(clause, text)} == expected
    cited = list(dict.fromkeys(re.findall(r"\[\d+\]", text)))
    assert cited == [f"[{k + 1}]" for k in range(len(references))]
    assert [reference.split()[0] for reference in references] == cited


def test_every_clause_is_switched_on_by_some_case():
    assert set().union(*(expected for _, expected in CASES)) == set(CLAUSES)


def test_the_methods_give_the_studys_size_covariates_folds_seed_and_versions():
    text = paragraph(results())
    for fact in ("1,600 people", "age and sex", "5 folds", "seed was 7", "3.11 and numpy 2.0"):
        assert fact in text
    assert "score test" in text and "found no split" in text
    assert methods(results())[1][0] == f"[1] {REFERENCES['paper']}"


def test_what_was_withheld_is_not_described():
    assert methods(results(findings=[POOR_OVERLAP]))[0][-2].startswith("The 95% confidence")


def test_a_users_library_is_named_and_a_failed_learner_is_admitted():
    own = results({"library": ["glm", ("mine", MeanRegressor()), GLMClassifier()]})
    assert "Super Learner [2] of glm, MeanRegressor() and GLMClassifier()." in paragraph(own)
    failed = replace(own, findings=[Finding("learner_failed", "caution", ".")])
    assert ["were dropped" in paragraph(found) for found in (own, failed)] == [False, True]


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (results(policy=policy()), "valued it on rows that did not choose it"),
        (three_arms(policy=policy()), "valued it"),
    ],
)
def test_only_a_rule_with_a_split_is_said_to_be_valued_on_other_rows(found, words):
    assert words in paragraph(found)
