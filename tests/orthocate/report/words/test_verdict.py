"""The verdict's paragraphs, and how findings withhold or qualify its claims."""

import re
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest

from orthocate._report.words.phrases import in_the_labels
from orthocate._report.words.verdict import verdict
from orthocate._studies.claims import UNDERMINING
from superlearn.toolkit import Finding
from tests.orthocate.report import records
from tests.orthocate.report.records import (
    POOR_OVERLAP,
    arms,
    estimates,
    pair,
    question,
    results,
    risks,
    said,
)


def test_a_plain_study_is_told_in_four_paragraphs():
    facts = {
        "Effect": r"0\.50 with aspirin.*0\.25 with placebo.*0\.25 .*0\.10 to 0\.40.*helps.*0\.35",
        "Variation": r"not show.*p = 0\.40",
        "Whom to treat": "No simple rule",
        "Trust": r"400 .*1,200 .*350 .*1,100 .*0\.50 .*before.*0\.04 after.*hidden confounder",
    }
    paragraphs = verdict(results())
    assert list(paragraphs) == list(facts)
    for topic, pattern in facts.items():
        assert re.search(pattern, paragraphs[topic])


@pytest.mark.parametrize("accepted", [(), ("overlap",), ("overlap", "imbalance"), UNDERMINING])
@pytest.mark.parametrize("undermined", [False, True])
def test_every_caution_and_every_undermining_finding_is_in_the_verdict_once(accepted, undermined):
    severities = ["caution", "undermines"] if undermined else ["caution"]
    kinds = [*UNDERMINING, "no_interval", "few_events", "data", "earlier_release"]
    findings = [
        Finding(kind, severity, f"Cause {k} of {kind} {severity}.", f"Cure {k} {kind} {severity}.")
        for kind, severity, k in product(kinds, severities, (1, 2))
    ]
    text = " ".join(verdict(results(findings=findings, accepted=accepted)).values())
    for finding in findings:
        assert text.count(finding.cause) == 1, finding
        needs_cure = finding.severity == "caution" or finding.kind not in accepted
        assert text.count(finding.cure) == (1 if needs_cure else 0), finding
    assert ("cannot support a conclusion" in text) == undermined


def test_an_undermining_finding_withholds_every_claim():
    tested = {"interactions": pd.Series({"sex": 1e-9}), "sensitivity": records.sensitivity()}
    strong = pair(p_variation=1e-9, **tested)
    second = Finding("overlap", "undermines", "Nor the young.", POOR_OVERLAP.cure)
    changes = {"findings": [POOR_OVERLAP, second], "pairs": [strong], "weight": "treated"}
    paragraphs = verdict(
        risks(0.25, 0.5, 0.1, 0.4, ratios=estimates(aspirin=(2, 1.5, 3)), **changes)
    )
    trust = paragraphs.pop("Trust")
    assert "Overlap is poor: after" in trust and trust.endswith("no hidden confounder.")
    assert paragraphs == {
        "Effect": "These data cannot support a conclusion for the treated. The old are never "
        "treated. Nor the young. For the record, the chance of pain was 50% with aspirin and 25% "
        "with placebo, a difference of 25 points (95% CI 10 to 40). These figures are adjusted for "
        "2 covariates; unadjusted, the difference was 35 points.",
        "What to try": "Leave them out. If you have looked into this and stand by the analysis, "
        "pass accept=['overlap'].",
        "Variation": "Withheld, for the same reason.",
        "Whom to treat": "Withheld, for the same reason.",
    }


def test_an_earlier_releases_judgement_cannot_be_accepted():
    finding = Finding("earlier_release", "undermines", "Poor.", "Run it again.")
    assert said("What to try", findings=[finding]) == "Run it again."


def test_an_accepted_finding_is_named_beside_the_claim():
    paragraphs = verdict(results(findings=[POOR_OVERLAP], accepted=("overlap",)))
    assert paragraphs["Effect"] == said("Effect")
    assert paragraphs["Findings"] == (
        "The old are never treated. (Accepted as 'overlap': otherwise no claim is made.)"
    )


def test_a_note_gives_only_its_cause_and_those_of_missing_intervals_share_a_sentence():
    few = Finding("few_events", "note", "Few events.", "Wait.")
    thin = [Finding("no_interval", "note", f"Group {k} is thin.") for k in (1, 2)]
    assert said("Findings", findings=[few]) == "Few events."
    assert said("Findings", findings=[*thin, few]) == (
        "Few events. Some ratios, tests or gains rest on too little; the findings name them."
    )


def test_a_findings_cause_has_the_labels_and_its_cure_the_datas_names():
    cause = "In arm {arm!r}, {columns[0]!r} is odd; not {other!r}."
    finding = Finding("data", "caution", cause, "Drop frame['x1'].", ("x1",))
    finding = replace(finding, figures={"arm": "aspirin", "other": "x1"})
    asked = question({"x1": "frailty"}, {"drug": {"aspirin": "ASA"}})
    assert said("Findings", findings=[finding], question=asked) == (
        "In arm 'ASA', 'frailty' is odd; not 'x1'. Drop frame['x1']."
    )


def test_a_finding_names_the_arms_of_a_labelled_treatment_as_the_verdict_does():
    finding = Finding("data", "note", "Of all, arm {arm!r} is thin.", figures={"arm": 0})
    asked = question({"drug": "diet"})
    study = results(arms=arms().set_axis([0, 1]), findings=[finding], question=asked)
    assert in_the_labels(study, finding).cause.endswith("arm 'no diet' is thin.")
