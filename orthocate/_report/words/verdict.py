"""The verdict: plain sentences in the user's names, each from a result."""

from collections.abc import Iterator

from orthocate._report.words import effect, variation
from orthocate._report.words.phrases import in_the_labels
from orthocate._report.words.trust import trust_sentences
from orthocate._studies.claims import UNDERMINING
from orthocate._studies.results import StudyResults


def verdict(results: StudyResults) -> dict[str, str]:
    """A paragraph for each topic on which there is something to say."""
    topics = {
        "Effect": effect.effect_sentences,
        "Other causes": effect.other_causes,
        "Median": effect.medians,
        "What to try": _cures,
        "Subgroups": variation.subgroup_sentences,
        "Variation": variation.variation_sentences,
        "Whom to treat": variation.rule_sentences,
        "Trust": trust_sentences,
        "Findings": _other_findings,
    }
    if not results.adjusted:
        del topics["Variation"], topics["Whom to treat"]
    paragraphs = {topic: " ".join(write(results)) for topic, write in topics.items()}
    return {topic: text for topic, text in paragraphs.items() if text}


def _cures(results: StudyResults) -> Iterator[str]:
    """What to try about the findings that withhold the claims, each cure once."""
    yield from dict.fromkeys(finding.cure for finding in results.withheld)
    if results.withheld and all(item.kind in UNDERMINING for item in results.withheld):
        kinds = list(dict.fromkeys(finding.kind for finding in results.withheld))
        yield f"If you have looked into this and stand by the analysis, pass accept={kinds}."


def _other_findings(results: StudyResults) -> Iterator[str]:
    """The findings that withhold nothing. The notes of missing intervals share one sentence."""
    shown = (item for item in results.findings if item not in results.withheld)
    for finding in (in_the_labels(results, item) for item in shown):
        if finding.severity == "undermines":
            yield f"{finding.cause} (Accepted as {finding.kind!r}: otherwise no claim is made.)"
        elif finding.severity == "caution":
            yield finding.message
        elif finding.kind != "no_interval":
            yield finding.cause
    if any(item.kind == "no_interval" and item.severity == "note" for item in results.findings):
        yield "Some ratios, tests or gains rest on too little; the findings name them."
