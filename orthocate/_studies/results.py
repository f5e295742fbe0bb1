"""Everything that a study computes. The verdict and the report only read it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inference.sensitivity.hidden_confounder import Sensitivity
from orthocate._learners import legacy
from orthocate._studies.claims import undermining
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.policy import Policy
from superlearn.toolkit import Finding


@dataclass(frozen=True)
class Pair:
    """One arm against the control. Where the claims are withheld, only the balance is examined."""

    arm: Any
    balance: pd.DataFrame
    effective_sizes: list[float]
    p_variation: float = np.nan
    importance: pd.DataFrame | None = None
    subgroups: pd.DataFrame | None = None
    policy: Policy | None = None
    sensitivity: Sensitivity | None = None


@dataclass(frozen=True)
class StudyResults:
    """`kind` is "mean", "risk", "survival" or "rmst". `arms` has a row each, the control first.

    `chances` has each row's arm and its chance of each arm. `findings` is the one list behind the
    warnings, the verdict and the report, and `accepted` has the kinds that withhold nothing.
    `wilson` says that the intervals are those for risks.
    """

    question: StudyQuestion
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
    findings: list[Finding]
    accepted: tuple[str, ...]
    settings: dict[str, Any]
    wilson: bool = False

    @property
    def withheld(self) -> list[Finding]:
        """The findings for which no claim is made."""
        return undermining(self.findings, self.accepted)

    def has(self, *kinds: str) -> bool:
        return any(finding.kind in kinds for finding in self.findings)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(legacy.upgrade_results(state))
