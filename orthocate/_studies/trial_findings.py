"""Findings reworded for a trial whose chances of treatment were fitted, since none were given.

A learner does not know of the randomisation, so it advises changing the population or the weight.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from orthocate.exceptions import OverlapWarning
from superlearn.toolkit import Finding, announce, gather

_CURE = (
    "Check that the treatment was randomised, and pass the trial's known chances as propensity=."
)


def reword_for_trial(finding: Finding) -> Finding:
    """The finding, which asks for the known chances if they would cure it. Its evidence stays."""
    if finding.category is not OverlapWarning:
        return finding
    match finding.about:
        # Extreme chances of treatment, under any weight, or an imbalance that weighting left.
        case ("treatment", _) | "imbalance":
            cause = finding.cause.replace("Poor overlap:", "Some fitted chances are extreme:", 1)
            return replace(finding, cause=cause, cure=_CURE)
    return finding


@contextmanager
def reword_warnings_for_trial() -> Iterator[None]:
    """Hold back this block's warnings of overlap, and give them reworded when it ends."""
    with gather(OverlapWarning) as found:
        yield
    announce(reword_for_trial(finding) for finding in found if finding.category is OverlapWarning)
