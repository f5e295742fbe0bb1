"""Everything that a study computes. The verdict and the report only read it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from orthocate._inference.sensitivity import Sensitivity
from orthocate._studies.policy import Policy
from orthocate._studies.whole.columns import Question


@dataclass(frozen=True)
class Pair:
    """One arm against the control."""

    arm: Any
    p_variation: float
    importance: pd.DataFrame
    subgroups: pd.DataFrame | None
    policy: Policy | None
    sensitivity: Sensitivity | None
    balance: pd.DataFrame
    effective_sizes: list[float]


@dataclass(frozen=True)
class Results:
    """`kind` is "mean", "risk", "survival" or "rmst". `arms` has a row each, the control first.

    `undermined` says why no claim is made, if there is a reason. `chances` has each row's arm and
    its chance of each arm.
    """

    question: Question
    kind: str
    horizon: float | None
    weight: str
    folds: int
    calibrated: bool
    arms: pd.DataFrame
    arm_means: pd.DataFrame
    effects: pd.DataFrame
    ratios: pd.DataFrame | None
    curves: pd.DataFrame | None
    pairs: list[Pair]
    baseline: pd.DataFrame
    chances: tuple[pd.Series, pd.DataFrame] | None
    poor_overlap: bool
    undermined: list[str]
    warnings: list[str]
    settings: dict[str, Any]
