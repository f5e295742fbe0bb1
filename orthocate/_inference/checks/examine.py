"""All the checks that follow a fit."""

from orthocate._fitting.record import Fitted
from orthocate._inference.checks.balance import check_balance
from orthocate._inference.checks.outcome import check_events, check_leak, check_range
from orthocate._inference.checks.overlap import check_overlap
from superlearn.toolkit import Finding


def examine(fitted: Fitted) -> list[Finding]:
    """Of several arms, one pair's record gives the findings of them all."""
    found = check_overlap(fitted)
    # Arms that do not overlap cannot be balanced, which needs no second finding.
    if not any(finding.kind == "overlap" for finding in found):
        found += check_balance(fitted)
    return [*found, *check_events(fitted), *check_leak(fitted), *check_range(fitted)]
