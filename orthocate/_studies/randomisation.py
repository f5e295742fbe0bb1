"""Whether chances of treatment are a design's, or were fitted to the data."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.rows import by_arm
from orthocate._inputs.treatment import read_arms, read_propensity
from orthocate._types import Array
from superlearn.exceptions import DataWarning
from superlearn.toolkit import Finding, gather

_MOST_STRATA, _FEWEST_ROWS_A_STRATUM = 20, 10
# A design's chances are such as 1/2, 2/3 or 0.35, perhaps rounded.
_FRACTIONS = np.array([k / n for n in (*range(2, 11), 20) for k in range(n + 1)])
_DESIGN_CHANCES = np.concatenate([_FRACTIONS.round(digits) for digits in (2, 3, 4, 9)])
# A fit reproduces each arm's size; a lottery misses it by about one standard deviation.
_AS_IF_FITTED = 0.1


def infer_randomised(
    arguments: dict[str, Any], labels: tuple[Hashable, ...]
) -> tuple[bool, list[Finding]]:
    """Whether the arguments of `fit` are a trial's, with a note if its chances say otherwise."""
    everyone = np.ones(len(arguments["treatment"]), dtype=bool)
    with gather(DataWarning):  # the learner has told of these
        propensity = read_propensity(arguments["propensity"], everyone, labels)
    if propensity is None:
        return False, []
    arms, _ = read_arms(arguments["treatment"], labels[0], len(everyone))
    doubts = _check_by_design(by_arm(propensity), arms)
    return not doubts, doubts


def _check_by_design(chances: Array, arms: Array) -> list[Finding]:
    """A note if each row's chances of the arms are not those of a trial or of its strata."""
    distinct, strata = np.unique(chances.round(9), axis=0, return_inverse=True)
    if len(distinct) == 1:
        return []
    if len(distinct) > min(_MOST_STRATA, len(arms) / _FEWEST_ROWS_A_STRATUM):
        sign = f"takes {len(distinct):,} different values"
    elif _are_round(distinct):
        return []
    elif _reproduce_arm_sizes(chances, arms):
        sign = "adds up to the arms' own sizes"
    elif _are_rounded_shares(chances, arms, strata.ravel()):
        sign = "is each stratum's own share of the arms"
    else:
        return []
    cause = (
        f"The propensity {sign}, as a fitted one does, so the study is not taken as randomised "
        "unless you pass randomised=True."
    )
    cure = "If you did fit it, leave it out: it is then estimated out of fold."
    return [Finding("fitted_propensity", "note", cause, cure)]


def _reproduce_arm_sizes(chances: Array, arms: Array) -> bool:
    sizes = np.bincount(arms.astype(int), minlength=chances.shape[1])
    deviation = np.sqrt((chances * (1 - chances)).sum(axis=0))
    return bool((np.abs(chances.sum(axis=0) - sizes) < _AS_IF_FITTED * deviation).all())


def _are_rounded_shares(chances: Array, arms: Array, strata: Array) -> bool:
    """Whether each distinct chance is the share observed in its rows, to two decimals."""
    errors = np.eye(chances.shape[1])[arms.astype(int)] - chances
    return bool((pd.DataFrame(errors).groupby(strata).mean().abs() <= 0.005).all(axis=None))


def _are_round(chances: Array) -> bool:
    return bool((np.abs(chances[..., None] - _DESIGN_CHANCES).min(axis=-1) < 1e-6).all())
