"""How the verdict, the methods paragraph and the page all name a study's arms and its outcome."""

from collections.abc import Hashable

from orthocate._studies.results import StudyResults


def arm_name(results: StudyResults, arm: Hashable) -> str:
    """An arm with its column's name, as in "drug = aspirin"."""
    return f"{results.question.treatment} = {arm}"


def quantity(results: StudyResults) -> str:
    """What is compared between the arms, as in "the risk of death"."""
    question = results.question
    if results.horizon is None:
        return f"the {results.kind} of {question.outcome}"
    until = f"{question.outcome} = {results.horizon:g}"
    if results.kind == "rmst":
        return f"the mean time without the event ({question.event}) up to {until}"
    return f"the chance of reaching {until} without the event ({question.event})"


def in_percent(results: StudyResults) -> bool:
    """Whether the means are chances, shown as percentages, with differences in points."""
    return results.kind in ("risk", "survival")
