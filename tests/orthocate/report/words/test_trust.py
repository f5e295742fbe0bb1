"""The verdict's sentences on the arms' sizes, overlap, balance and hidden confounding."""

import pytest

from orthocate._report.words.verdict import verdict
from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Finding
from tests.orthocate.report import records
from tests.orthocate.report.records import estimates, pair, question, risks, said, three_arms


@pytest.mark.parametrize(
    ("finding", "opening"),
    [
        (Finding("overlap", "note", "."), "Overlap is poor: after"),
        (Finding("heavy_weights", "caution", ".", category=OverlapWarning), "After weighting"),
        (Finding("outcome_leak", "undermines", "."), "After weighting"),
        (Finding("heavy_weights", "note", ".", category=OverlapWarning), "Overlap is adequate"),
        (Finding("data", "caution", "."), "Overlap is adequate"),
    ],
)
def test_overlap_is_adequate_only_if_nothing_casts_doubt_on_it(finding, opening):
    assert f"placebo. {opening}" in said("Trust", findings=[Finding("data", "note", "!"), finding])


def test_trust_names_every_arm_beside_its_counts_and_gives_the_worst_balance():
    worse = records.balance(before=(0.1, 0.7), after=(-0.1, 0))
    study = three_arms(
        pair(),
        pair("codeine", effective_sizes=[900, 80], balance=worse),
        arms=records.arms(rows=[1200, 400, 400], mean=0, missing=[30, 20, 0], events=[1000, 9, 0]),
        settings={"groups": "ward"},
    )
    for fact in (
        "400 rows with aspirin, 400 with codeine and 1,200 with placebo",
        "9 events with aspirin, 0 with codeine and 1,000 with placebo",
        "missing for 50 rows (2.5%)",
        "350 with aspirin, 80 with codeine and 1,100 with placebo",
        "before allowing for the clusters",
        "0.70 standard deviations before weighting and 0.10 after, where under 0.1",
    ):
        assert fact in verdict(study)["Trust"]


def test_a_trial_is_spoken_of_as_one_unless_the_data_speak_against_it():
    trial = question(randomised=True)
    assert said("Trust", question=trial) == (
        "The trial had 400 people with aspirin and 1,200 with placebo. The treatment was "
        "randomised, which leaves no hidden confounding."
    )
    for kind in ("known_propensity", "imbalance"):
        assert said("Trust", question=trial, findings=[Finding(kind, "note", ".")]) == said("Trust")


def test_a_clear_effect_on_a_risk_has_an_e_value_outside_a_trial():
    ratios = estimates(aspirin=(3.9, 1.8, 8.7))  # VanderWeele and Ding's example
    text = verdict(risks(0.1, 0.39, 0.1, 0.5, ratios=ratios))["Trust"]
    assert "The E-value is 7.26 (3.00 for the confidence limit)" in text
    trial = risks(0.1, 0.39, 0.1, 0.5, ratios=ratios, question=question(randomised=True))
    for study in (trial, risks(0.1, 0.39, -0.1, 0.5, ratios=ratios)):
        assert "E-value" not in verdict(study)["Trust"]


def test_robustness_is_given_only_while_the_interval_excludes_zero():
    assert said("Trust", pairs=[pair(sensitivity=records.sensitivity())]).endswith(
        "One that explains 20.0% of the remaining variation in both outcome and treatment could "
        "erase the estimate, and 12.5% could take its interval to zero."
    )
    assert said("Trust", pairs=[pair(sensitivity=records.sensitivity(interval=0))]) == said("Trust")
