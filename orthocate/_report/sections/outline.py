"""A study's report, section by section, with its tables and figures numbered."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from orthocate._report.sections.blocks import (
    Alerts,
    Block,
    Methods,
    Outline,
    Picture,
    Settings,
    TextTable,
    Verdict,
)
from orthocate._report.sections.effect import competing_events, effect
from orthocate._report.sections.participants import participants
from orthocate._report.sections.rule import rules
from orthocate._report.sections.trust import trust
from orthocate._report.sections.variation import named_subgroups, variation
from orthocate._report.words import phrases
from orthocate._report.words.methods import methods
from orthocate._report.words.phrases import arm_name
from orthocate._report.words.quantity import quantity
from orthocate._report.words.verdict import verdict
from orthocate._studies.results import StudyResults
from orthocate._wording import listing

_SEVERITIES = {"undermines": "Undermines the claims", "caution": "Caution", "note": "Note"}
_MOST_ARMS_IN_TITLE = 3


def title(results: StudyResults) -> str:
    """The study's question."""
    question = results.question
    treatment = question.codebook.name(question.treatment)
    if not phrases.given_or_not(results) and len(results.arms) <= _MOST_ARMS_IN_TITLE:
        arms = listing((arm_name(results, pair.arm) for pair in results.pairs), "or")
        treatment = f"{arms} versus {arm_name(results, results.control)}"
    topic = (
        question.codebook.name(question.outcome) if results.kind == "mean" else quantity(results)
    )
    return f"The effect of {treatment} on {topic}"


def opening(results: StudyResults) -> Verdict:
    return Verdict(verdict(results), withheld=bool(results.withheld))


def outline(results: StudyResults) -> Outline:
    """The verdict, then the evidence for each of its sentences, then the methods."""
    sections = {
        "Who was studied": participants,
        "The effect": effect,
        "The competing events": competing_events,
        "Subgroups named beforehand": named_subgroups,
        "Does it vary, and with what?": variation,
        "Whom to treat": rules,
        "How far to trust it": trust,
        "Warnings and other findings": _findings,
        "Methods": _methods,
    }
    if not results.adjusted:
        sections = {k: v for k, v in sections.items() if v not in (variation, rules, trust)}
    counts: Counter[str] = Counter()

    def numbered(block: Block) -> Block:
        if isinstance(block, Picture) or (
            isinstance(block, TextTable) and block.caption and block.on_page
        ):
            kind = "Figure" if isinstance(block, Picture) else "Table"
            counts[kind] += 1
            return replace(block, caption=f"{kind} {counts[kind]}. {block.caption}")
        return block

    body = {heading: list(map(numbered, write(results))) for heading, write in sections.items()}
    return {"": [opening(results)], **body}


def _findings(results: StudyResults) -> Iterator[Block]:
    """Every finding with its severity and kind, the gravest first."""
    messages = []
    for severity, label in _SEVERITIES.items():
        for item in results.findings:
            if item.severity == severity:
                message = phrases.in_the_labels(results, item).message
                accepted = severity == "undermines" and item.kind in results.accepted
                messages.append(f"{label}{', but accepted' * accepted} ({item.kind}). {message}")
    yield Alerts(messages)


def _methods(results: StudyResults) -> Iterator[Block]:
    """The methods paragraph, which has the versions, and the settings that are not None."""
    sentences, references = methods(results)
    yield Methods(" ".join(sentences), references)
    yield "With the same data, run_study gives this page again from these settings."
    settings = {name: repr(value) for name, value in results.settings.items() if value is not None}
    del settings["versions"]
    yield Settings(settings)
