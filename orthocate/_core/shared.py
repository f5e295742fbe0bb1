"""Reading the nuisances that another learner fitted."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from orthocate._core.data import Data, check_probabilities
from orthocate._types import Array
from superlearn import toolkit
from superlearn.exceptions import DataWarning

PROBABILITIES = ("participation", "propensity")


def fingerprint(data: Data, nuisances: pd.DataFrame) -> dict[str, int]:
    """What a table of nuisances was fitted to. Reordering it with the rows changes nothing."""
    folds = nuisances["fold"].to_numpy()
    rows = pd.DataFrame({"treatment": data.treatment, "y": data.y, "fold": folds})
    # Each sum takes in one more column than the last.
    return {"rows": len(rows)} | {
        name: int(pd.util.hash_pandas_object(rows.iloc[:, :count], index=False).sum())
        for count, name in enumerate(("treatment", "outcome", "order"), 1)
    }


def read_shared(shared: Any, data: Data, names: Iterable[str]) -> dict[str, Array]:
    """Those of the named columns that `shared` has."""
    if shared is None:
        return {}
    if not isinstance(shared, pd.DataFrame) or "fold" not in shared:
        raise ValueError("nuisances must be a DataFrame with a fold column, like nuisances_.")
    if len(shared) != len(data):
        raise ValueError(f"nuisances has {len(shared)} rows, but X has {len(data)}.")
    if "participation" in shared and data.trial is None:
        raise ValueError("nuisances come from a TransportLearner, and suit only another one.")
    known = {}
    for name in names:
        if name in shared:
            label = f"nuisances[{name!r}]"
            required = data.trial == 1 if name == "propensity" and data.trial is not None else None
            known[name] = toolkit.read_numbers(shared[name], label, len(data), required)
            if name in PROBABILITIES:
                check_probabilities(known[name], label)
    theirs, ours = shared.attrs.get("fitted_to", {}), fingerprint(data, shared)
    if known and theirs.get("rows") == ours["rows"]:
        _check_origin(theirs, ours, with_outcome=bool(known.keys() - set(PROBABILITIES)))
    return known


def _check_origin(theirs: dict[str, int], ours: dict[str, int], *, with_outcome: bool) -> None:
    used = "outcome" if with_outcome else "treatment"
    if theirs[used] != ours[used]:
        toolkit.warn(
            "These nuisances were fitted to another outcome or treatment. For a new outcome, share "
            "only nuisances_[['fold', 'propensity']].",
            DataWarning,
        )
    elif theirs["outcome"] == ours["outcome"] and theirs["order"] != ours["order"]:
        toolkit.warn(
            "These nuisances were fitted to the same rows in another order, or with other folds. "
            "Rows are matched by position, so sort the nuisances as you sorted the data.",
            DataWarning,
        )
