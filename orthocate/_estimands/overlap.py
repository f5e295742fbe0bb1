"""What must overlap: the places where a score lets some rows stand for others."""

from dataclasses import dataclass
from typing import Literal

from orthocate._types import Array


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
