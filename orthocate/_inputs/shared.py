"""Reading the nuisances that another learner fitted."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.rows import Rows
from orthocate._inputs.treatment import check_probabilities
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding

# In the order of the table's columns.
PROBABILITIES = ("participation", "propensity", "observation")


def fingerprint(rows: Rows, nuisances: pd.DataFrame) -> dict[str, int]:
    """What a table of nuisances was fitted to. Reordering it with the rows changes nothing."""
    folds = nuisances["fold"].to_numpy()
    frame = pd.DataFrame({"treatment": rows.treatment, "y": rows.y, "fold": folds})
    # Each sum takes in one more column than the last.
    return {"rows": len(rows)} | {
        name: int(pd.util.hash_pandas_object(frame.iloc[:, :count], index=False).sum())
        for count, name in enumerate(("treatment", "outcome", "order"), 1)
    }


def read_shared(shared: Any, rows: Rows, names: Iterable[str]) -> dict[str, Array]:
    """The nuisances that need no fitting: the named columns of `shared`, and a known propensity."""
    known = {} if shared is None else _read_columns(shared, rows, names)
    return known if rows.propensity is None else known | {"propensity": rows.propensity}


def _read_columns(shared: Any, rows: Rows, names: Iterable[str]) -> dict[str, Array]:
    if not isinstance(shared, pd.DataFrame) or "fold" not in shared:
        raise ValueError("nuisances must be a DataFrame with a fold column, like nuisances_.")
    if len(shared) != len(rows):
        raise ValueError(f"nuisances has {len(shared)} rows, but X has {len(rows)}.")
    if "participation" in shared and rows.trial is None:
        raise ValueError("nuisances come from a TransportLearner, and suit only another one.")
    if ("propensity0" if rows.n_arms == 2 else "propensity") in shared:
        raise ValueError(f"nuisances come from another number of arms than these {rows.n_arms}.")
    known = {}
    if (columns := [f"propensity{arm}" for arm in range(rows.n_arms)])[0] in shared:
        by_arm = [toolkit.read_numbers(shared.get(name), name, len(rows)) for name in columns]
        known["propensity"] = np.column_stack(by_arm)
        check_probabilities(known["propensity"].ravel(), "nuisances' propensity")
    for name in names:
        if name in shared:
            label = f"nuisances[{name!r}]"
            required = ~np.isnan(rows.treatment) if name == "propensity" else None
            known[name] = toolkit.read_numbers(shared[name], label, len(rows), required)
            if name in PROBABILITIES:
                check_probabilities(known[name], label)
    theirs, ours = shared.attrs.get("fitted_to", {}), fingerprint(rows, shared)
    if known and theirs.get("rows") == ours["rows"]:
        with_outcome = bool(known.keys() - set(PROBABILITIES[:2]))
        toolkit.announce(_check_origin(theirs, ours, with_outcome))
    return known


def _check_origin(
    theirs: dict[str, int], ours: dict[str, int], with_outcome: bool
) -> list[Finding]:
    """A table that lost its fingerprint gives the same numbers, and only forgoes this check."""
    used = "outcome" if with_outcome else "treatment"
    if theirs[used] != ours[used]:
        cause = "These nuisances were fitted to another outcome or treatment."
        cure = "For a new outcome, share only nuisances_[['fold', 'propensity']]."
    elif theirs["outcome"] == ours["outcome"] and theirs["order"] != ours["order"]:
        cause = (
            "These nuisances were fitted to the same rows in another order, or with other folds."
        )
        cure = "Rows are matched by position, so sort the nuisances as you sorted the data."
    else:
        return []
    return [Finding("shared_nuisances", "caution", cause, cure)]
