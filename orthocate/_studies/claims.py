"""Which findings withhold a study's claims, and which of them the user has accepted."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from orthocate._inputs.arguments import nearest
from superlearn.toolkit import Finding

# The kinds that can undermine the claims.
UNDERMINING = (
    *("overlap", "imbalance", "missing_outcomes", "follow_up", "out_of_range"),
    *("known_propensity", "frequency_weights", "constant_outcome", "outcome_leak"),
)
# These never do. Accepting one is harmless, so that any kind in the table of findings will do.
_OTHERS = (
    *("heavy_weights", "few_events", "weights_by_arm", "no_interval", "training_rows"),
    *("shared_nuisances", "outcome_origin", "data", "unseen_level", "learner", "learner_failed"),
    *("unweighted_learner", "ungrouped_learner", "zero_weights", "slow_fit", "earlier_release"),
)


def read_accept(accept: Any) -> tuple[str, ...]:
    """One kind of finding or several, as a tuple."""
    if accept is None:
        return ()
    kinds = tuple(accept) if pd.api.types.is_list_like(accept) else (accept,)
    for kind in kinds:
        if kind not in (*UNDERMINING, *_OTHERS):
            raise ValueError(
                f"accept takes kinds of finding, but there is no {kind!r}."
                f"{nearest(kind, UNDERMINING)} Those that withhold are {list(UNDERMINING)}."
            )
    return kinds


def undermining(findings: Iterable[Finding], accepted: Iterable[str] = ()) -> list[Finding]:
    return [
        item for item in findings if item.severity == "undermines" and item.kind not in accepted
    ]
