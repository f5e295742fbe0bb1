"""Reading the nuisances that another learner fitted."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from orthocate._inputs.rows import Rows
from orthocate._inputs.treatment import check_probabilities
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding

# In the order of the table's columns.
PROBABILITIES = ("participation", "propensity", "observation")
_FITTED_WITHOUT_OUTCOME = {"participation", "propensity"}


def fingerprint(rows: Rows, nuisances: pd.DataFrame) -> dict[str, int]:
    """Record what a table of nuisances was fitted to, as a row count and sums of row hashes.

    So reordering the table together with the rows changes nothing.
    """
    frame = pd.DataFrame({"a": rows.treatment, "y": rows.y, "fold": nuisances["fold"].to_numpy()})
    hashed = {"treatment": ["a"], "outcome": ["a", "y"], "order": ["a", "y", "fold"]}
    return {"rows": len(rows)} | {
        name: int(pd.util.hash_pandas_object(frame[columns], index=False).sum())
        for name, columns in hashed.items()
    }


def read_shared(shared: pd.DataFrame | None, rows: Rows, names: Iterable[str]) -> dict[str, Array]:
    """Give the nuisances that need no fit: those named in `shared`, and a known propensity."""
    known = {} if shared is None else _read_columns(shared, rows, names)
    # Without covariates, the arms' observed shares give the textbook's standard errors.
    if rows.propensity is None or (rows.equal_chances and not rows.adjusted):
        return known
    return known | {"propensity": rows.propensity}


def _read_columns(shared: pd.DataFrame, rows: Rows, names: Iterable[str]) -> dict[str, Array]:
    """Check that the table suits these rows, and give those of the named nuisances that it has."""
    if not isinstance(shared, pd.DataFrame) or "fold" not in shared:
        raise ValueError("nuisances must be a DataFrame with a fold column, like nuisances_.")
    if len(shared) != len(rows):
        raise ValueError(f"nuisances has {len(shared)} rows, but X has {len(rows)}.")
    if "participation" in shared and rows.trial is None:
        raise ValueError("nuisances come from a TransportLearner, and suit only another one.")
    if ("propensity0" if rows.n_arms == 2 else "propensity") in shared:
        raise ValueError(f"nuisances come from another number of arms than these {rows.n_arms}.")
    known = {}
    if "propensity0" in shared:
        columns = [f"propensity{arm}" for arm in range(rows.n_arms)]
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
    if known:
        with_outcome = not known.keys() <= _FITTED_WITHOUT_OUTCOME
        toolkit.announce(_check_origin(shared, rows, with_outcome))
    return known


def _check_origin(shared: pd.DataFrame, rows: Rows, with_outcome: bool) -> list[Finding]:
    """Find nuisances that were fitted to other data, or to these rows in another order.

    A table that lost its fingerprint, or some rows, gives the same numbers without this check.
    """
    theirs, ours = shared.attrs.get("fitted_to", {}), fingerprint(rows, shared)
    if theirs.get("rows") != ours["rows"]:
        return []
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
