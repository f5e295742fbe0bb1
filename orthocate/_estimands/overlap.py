"""What must overlap: the places where a score lets some rows stand for others."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from orthocate._types import Array
from superlearn.toolkit import Sampling

# A part of the population that has none of an arm's units is not empty by chance, if an even spread
# would put more than this many there.
EXPECTED_UNITS = 10


@dataclass(frozen=True)
class Reweighting:
    """The `members` stand for a target population, each with the weight `target` / `chance`.

    `chance` is each row's chance of being a member, and `target` its weight in that population
    before sample weights, which is 0 for the rows that play no part. `step` says what makes a
    member: being in the arm, taking part in the trial, having an outcome, or being followed to
    the horizon. `earlier` holds the inverse weights of the steps before this one.
    """

    step: Literal["treatment", "participation", "observation", "follow-up"]
    arm: int | None
    target: Array
    members: Array
    chance: Array
    earlier: Array | float = 1.0


def expected_members(part: Array, members: Array, size: float, target: Sampling) -> float:
    """How many of `size` members would lie in a part, were they spread as the `target` is.

    `part` and `members` are masks of rows. The target has clusters if those become members as
    wholes. A small part may then still touch many of them, so the result is at least the member
    clusters' number times the share of clusters that the part touches.
    """
    expected = size * (target.weight @ part) / target.weight.sum()
    if not target.clustered:
        return float(expected)
    touched, member = (len(np.unique(target.units[mask])) for mask in (part, members))
    return float(max(expected, member * touched / target.count()))
