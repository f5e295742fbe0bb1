"""Reading the nuisances that another learner fitted."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from orthocate._inputs.rows import Rows, by_arm
from orthocate._inputs.treatment import check_probabilities
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding, Found

# In the order of the table's columns.
PROBABILITIES = ("participation", "propensity", "observation")
_FITTED_WITHOUT_OUTCOME = {"participation", "propensity"}
# By so many standard errors, a nuisance's mean shows that it was fitted to another population.
_Z_OF_ANOTHER_POPULATION = 4
# In standard deviations of what is predicted: the usual limit of a small difference in means.
_LARGE_ERROR = 0.25
_OFF = Finding(
    "shared_nuisances",
    "caution",
    "These nuisances are far off on average, as if they had been fitted to another population or "
    "under other sample weights, so the estimate and its interval may be wrong.",
    "Share only nuisances_[['fold']], or fit them under the same weights.",
)


def fingerprint(rows: Rows, nuisances: pd.DataFrame) -> dict[str, int]:
    """Record what a table of nuisances was fitted to, as a row count and sums of row hashes.

    So reordering the table together with the rows changes nothing.
    """
    frame = pd.DataFrame({"a": rows.treatment, "y": rows.y, "fold": nuisances["fold"].to_numpy()})
    frame["weight"] = rows.weight.astype("f4")  # without the rounding error of their mean
    hashed = {"treatment": ["a"], "outcome": ["a", "y"], "order": ["a", "y", "fold"]}
    hashed["weight"] = ["a", "weight"]
    return {"rows": len(rows)} | {
        name: int(pd.util.hash_pandas_object(frame[columns], index=False).sum())
        for name, columns in hashed.items()
    }


def read_shared(
    shared: pd.DataFrame | None, rows: Rows, names: Iterable[str]
) -> Found[dict[str, Array]]:
    """Give the nuisances that need no fit: those named in `shared`, and a known propensity."""
    known, found = {}, []
    if shared is not None and (known := _read_columns(shared, rows, names)):
        theirs, ours = shared.attrs.get("fitted_to", {}), fingerprint(rows, shared)
        # A table that lost its fingerprint, or some rows, gives the same numbers without it.
        theirs = theirs if theirs.get("rows") == ours["rows"] else {}
        found = _check_origin(theirs, ours, not known.keys() <= _FITTED_WITHOUT_OUTCOME)
        if not found and theirs.get("weight") != ours["weight"]:
            found = _check_population(known, rows, weights_differ="weight" in theirs)
    # Without covariates, the arms' observed shares give the textbook's standard errors.
    if rows.propensity is None or (rows.equal_chances and not rows.adjusted):
        return known, found
    return known | {"propensity": rows.propensity}, found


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
        chances = [toolkit.read_numbers(shared.get(name), name, len(rows))[0] for name in columns]
        known["propensity"] = np.column_stack(chances)
        check_probabilities(known["propensity"].ravel(), "nuisances' propensity")
    for name in names:
        if name in shared:
            label = f"nuisances[{name!r}]"
            required = ~np.isnan(rows.treatment) if name == "propensity" else None
            known[name], _ = toolkit.read_numbers(shared[name], label, len(rows), required)
            if name in PROBABILITIES:
                check_probabilities(known[name], label)
    return known


def _check_origin(
    theirs: dict[str, int], ours: dict[str, int], with_outcome: bool
) -> list[Finding]:
    """By the fingerprints, find nuisances of other data, or of these rows in another order."""
    if not theirs:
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


def _check_population(
    known: dict[str, Array], rows: Rows, *, weights_differ: bool
) -> list[Finding]:
    """Refuse nuisances that are off on average because they were fitted under other weights.

    That is the cause if the weights are known to differ, or if the nuisances are right without any
    weights. Otherwise it may be a poor model, so only a large error counts. One wrong model draws a
    caution, since the other makes up for it; two leave no double robustness, and are refused.
    """

    def is_off(influence: Array) -> bool:
        error = np.sqrt(rows.sampling.sandwich(influence))
        return abs(influence.sum()) > _Z_OF_ANOTHER_POPULATION * error

    off, far_off = set(), False
    for model, observed, predicted in _observed_and_predicted(known, rows):
        used = ~np.isnan(observed)
        residual, weight = np.where(used, observed - predicted, 0), rows.weight * used
        if not is_off(weight * residual):
            continue
        if weights_differ or not is_off(residual):
            raise ValueError(
                "These nuisances were fitted under other sample weights, and do not hold under "
                f"this fit's, so the intervals would be wrong. {_OFF.cure}"
            )
        deviation = np.sqrt(np.cov(observed[used], aweights=weight[used], ddof=0))
        far_off |= abs(np.average(residual, weights=weight)) > _LARGE_ERROR * deviation
        off.add(model)
    if far_off and off == {"outcome", "propensity"}:
        raise ValueError(f"Neither the outcome model nor the propensity holds here. {_OFF.message}")
    return [_OFF] if far_off else []


def _observed_and_predicted(
    known: dict[str, Array], rows: Rows
) -> Iterator[tuple[str, Array, Array]]:
    """Each shared nuisance's model, its target with NaN where that is unseen, and its values."""
    for arm in range(rows.n_arms):
        if f"q{arm}" in known:
            yield "outcome", np.where(rows.in_arm(arm), rows.y, np.nan), known[f"q{arm}"]
        if "propensity" in known and rows.propensity is None:
            in_arm = np.where(np.isnan(rows.treatment), np.nan, rows.treatment == arm)
            yield "propensity", in_arm, by_arm(known["propensity"])[:, arm]
