"""A check that `higher_is_better` is the right way round, which only the user's labels can give."""

import re
from dataclasses import replace

from orthocate._report.words.quantity import endpoint, event_name
from orthocate._studies.results import StudyResults
from superlearn.toolkit import Finding

_FATAL = {"death", "deaths", "died", "dead", "deceased", "mortality", "fatal"}
_DENIALS = re.compile(r"no|not|non|without|free|alive|=|(avoid|avert|prevent|surviv).*")


def check_direction(results: StudyResults) -> list[Finding]:
    """A caution if death, or the end of a survival, counts as good.

    For a time, "higher" is easily taken to mean the risk.
    """
    question, is_time = results.question, results.horizon is not None
    given = question.higher_is_better
    event_is_good = given is not None and given != is_time
    if results.kind == "mean" or not event_is_good:
        return []
    # No finding depends on a column's name, so that gets a label which says nothing.
    labels = {question.event or question.outcome: "event"} | question.codebook.labels
    codebook = replace(question.codebook, labels=labels)
    event = event_name(replace(results, question=replace(question, codebook=codebook)))
    words = re.findall(r"[a-z]+|=", event.lower())
    is_fatal = _FATAL & set(words) and not any(map(_DENIALS.fullmatch, words))
    if not (is_fatal or (is_time and not results.competing and endpoint(results))):
        return []
    meaning = "a shorter time to" if is_time else "more"
    cause = f"With higher_is_better={given}, {meaning} {event} counts as better."
    cure = f"Unless that is meant, pass {not given}: help and harm are otherwise reversed."
    return [Finding("direction", "caution", cause, cure)]
