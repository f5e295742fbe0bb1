"""Which findings withhold a study's claims, and which of them the user has accepted."""

from collections.abc import Iterable

from orthocate._inputs.arguments import nearest
from orthocate._studies.columns import as_list
from superlearn.toolkit import Finding

# The kinds that can undermine the claims.
UNDERMINING = (
    *("overlap", "imbalance", "missing_outcomes", "follow_up", "out_of_range"),
    *("known_propensity", "frequency_weights", "constant_outcome", "outcome_leak"),
    *("repeated_rows", "missing_code", "event_coding", "blank_times"),
)
# These never do. Accepting one is harmless, so that any kind in the table of findings will do.
_OTHERS = (
    *("heavy_weights", "few_events", "weights_by_arm", "no_interval", "training_rows"),
    *("shared_nuisances", "outcome_origin", "data", "unseen_level", "learner", "learner_failed"),
    *("unweighted_learner", "ungrouped_learner", "zero_weights", "slow_fit", "earlier_release"),
    *("value_labels", "sas_zero", "read_as_missing", "duration", "dropped_rows"),
    "fitted_propensity",
)


def read_accept(accept: str | Iterable[str] | None) -> tuple[str, ...]:
    """The kinds of finding in `accept`, which may hold one, several or none."""
    if accept is None:
        return ()
    kinds = tuple(as_list(accept))
    for kind in kinds:
        if kind not in (*UNDERMINING, *_OTHERS):
            raise ValueError(
                f"accept takes kinds of finding, but there is no {kind!r}."
                f"{nearest(kind, UNDERMINING)} Those that withhold are {list(UNDERMINING)}."
            )
    return kinds


def undermining(findings: Iterable[Finding], accepted: Iterable[str]) -> list[Finding]:
    """The findings that undermine the claims, but for those of the `accepted` kinds."""
    return [
        item for item in findings if item.severity == "undermines" and item.kind not in accepted
    ]
