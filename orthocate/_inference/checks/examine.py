"""All the checks that follow a fit."""

from collections.abc import Sequence

from orthocate._fitting.record import Fitted
from orthocate._inference.checks.balance import check_balance, check_trial
from orthocate._inference.checks.outcome import check_events, check_range
from orthocate._inference.checks.overlap import check_overlap
from superlearn.toolkit import Finding

# Each of these explains an imbalance or an impossible mean, which then needs no finding of its own.
_CAUSES = ("overlap", "missing_outcomes", "known_propensity", "shared_nuisances")


def examine(fitted: Fitted, earlier: Sequence[Finding] = ()) -> list[Finding]:
    """The findings that the fit adds to the `earlier` ones. One pair's record covers all arms."""
    explained = any(finding.kind in ("known_propensity", "repeated_rows") for finding in earlier)
    unbalanced = [] if explained else check_trial(fitted)
    found = unbalanced + check_overlap(fitted)  # an imbalance in a trial explains poor overlap
    if not any(finding.kind in _CAUSES for finding in (*earlier, *found)):
        found += ([] if unbalanced else check_balance(fitted)) + check_range(fitted)
    return found + check_events(fitted)
