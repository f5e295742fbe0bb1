"""The records of what a study and a comparison compute. The report only reads them."""

from collections.abc import Hashable
from dataclasses import dataclass
from importlib.metadata import version
from platform import python_version
from typing import Any, Literal

import numpy as np
import pandas as pd

from orthocate._inference.arms.ratios import number_needed
from orthocate._inference.diagnostics.characteristics import Characteristic
from orthocate._inference.intervals.multiplicity import holm
from orthocate._inference.sensitivity.e_value import e_values
from orthocate._inference.sensitivity.hidden_confounder import Sensitivity
from orthocate._inference.variation.validation import Validation
from orthocate._learners.base import CausalLearner
from orthocate._studies.claims import undermining
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.policy import Policy
from superlearn.toolkit import Finding

OutcomeKind = Literal["mean", "risk", "survival", "rmst", "incidence", "time_lost"]
CHANCES = ("risk", "survival", "incidence")
ALPHA = 0.05


def variation_alpha(n_pairs: int) -> float:
    """The p-value below which variation is claimed.

    Of several arms it is Bonferroni's, for an effect and a test of variation in each.
    """
    return ALPHA if n_pairs == 1 else ALPHA / (2 * n_pairs)


@dataclass(frozen=True)
class Flow:
    """The rows `dropped`, by the reason, and by arm those `censored` before the horizon."""

    dropped: dict[str, int]
    censored: list[int] | None = None


@dataclass(frozen=True)
class Gradient:
    """The `effects` in two or three groups of a modifier, which show how the effect varies with it.

    The groups are a number's `thirds`, its unequal `ranges` where values are tied, or `levels`.
    `p_value` tests whether all its groups differ. `if_missing` is the effect in those who lack
    the modifier, where that is clearly another.
    """

    column: Hashable
    groups: Literal["thirds", "ranges", "levels"]
    effects: pd.DataFrame
    p_value: float = np.nan
    if_missing: float | None = None


@dataclass(frozen=True)
class Pair:
    """One arm against the control. Where the claims are withheld, only the balance is examined.

    `effective_sizes` are Kish's, of the control and then of this arm, after weighting.
    `p_variation` is the p-value of the heterogeneity test, and `modifiers` has each modifier's.
    Where variation is shown, `profiles` has the intervals of evenly spaced people, unless the study
    was saved without its rows.

    `subgroups` are those that the data suggested. Those `named` beforehand have the p-values of
    their `interactions`, and `counts` is the overall row of both tables. The `gradient` is along
    the clearest modifier.
    """

    arm: Hashable
    balance: pd.DataFrame
    effective_sizes: list[float]
    p_variation: float = np.nan
    subgroups: pd.DataFrame | None = None
    sensitivity: Sensitivity | None = None
    modifiers: pd.Series | None = None
    profiles: pd.DataFrame | None = None
    named: pd.DataFrame | None = None
    interactions: pd.Series | None = None
    counts: dict[str, int] | None = None
    gradient: Gradient | None = None


@dataclass(frozen=True)
class Causes:
    """The competing events, and the one that was `asked` about. The tables are by cause and arm."""

    asked: Hashable
    arm_means: pd.DataFrame
    effects: pd.DataFrame
    events: pd.Series
    n_rare: int = 0  # the tables leave out the causes that fewer than five people had

    @property
    def others(self) -> list[Hashable]:
        return [cause for cause in self.effects.index.unique("cause") if cause != self.asked]


@dataclass(frozen=True)
class StudyResults:
    """All that `run_study` computed.

    `kind` says what the arms' means are, and `weight` names the target population. `arms` has each
    arm's counts and unadjusted mean, the control first. `chances` has each row's arm and its chance
    of each arm, unless the study was saved without its rows. `findings` is the one list behind the
    warnings, the verdict and the report, and `accepted` has the kinds that withhold nothing.
    `wilson` says that the intervals are those for risks, built on Wilson's.

    A censored time has `curves` of survival free of any event and their `medians`, and where risks
    were asked for, curves of `incidence`. `sampled` says that its person-periods were sampled.

    `ratios` compare the arms' means, so a study of survival has `risk_ratios` too. `models` names
    the nuisances that were fitted. `policy` is one rule over all the arms.
    """

    question: StudyQuestion
    kind: OutcomeKind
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
    models: tuple[str, ...]
    flow: Flow
    characteristics: list[Characteristic]
    wilson: bool = False
    medians: pd.DataFrame | None = None
    incidence: pd.DataFrame | None = None
    causes: Causes | None = None
    by_chances: bool = False  # rows are weighted by known chances that differ between them
    sampled: bool = False
    averaged: bool = False  # the final stage is the Bayesian average
    predicted_by: str = ""  # the final stage in words, where its settings do not tell
    policy: Policy | None = None
    risk_ratios: pd.DataFrame | None = None

    @property
    def control(self) -> Hashable:
        """The label of the arm that the others are compared with."""
        return self.arms.index[0]

    @property
    def adjusted(self) -> bool:
        """Whether there is any covariate. If not, there is no variation, rule or balance."""
        return bool(self.question.covariates)

    @property
    def is_crude(self) -> bool:
        """Whether the estimates are just what was seen in each arm."""
        return not (self.adjusted or self.by_chances)

    @property
    def competing(self) -> bool:
        """Whether other events compete with the cause that was asked about."""
        return self.causes is not None and bool(self.causes.others or self.causes.n_rare)

    @property
    def higher_mean_is_better(self) -> bool:
        """A risk runs against the outcome, which is then the time to the event."""
        return self.question.higher_is_better != (self.kind in ("incidence", "time_lost"))

    @property
    def withheld(self) -> list[Finding]:
        """The findings because of which no claim is made."""
        return undermining(self.findings, self.accepted)

    @property
    def impossible(self) -> bool:
        """Whether the adjusted estimates lie outside the outcome's range, and so are not shown."""
        return any(finding.kind == "out_of_range" for finding in self.withheld)

    @property
    def is_trial(self) -> bool:
        """Whether the study was randomised, and the data do not speak against that."""
        return self.question.randomised and not self.has("known_propensity", "imbalance")

    @property
    def adjusted_p(self) -> pd.Series:
        """Each effect's p-value, allowing for the number of arms."""
        return holm(self.effects["p_value"])

    @property
    def adjusted_interactions(self) -> list[tuple[Pair, Hashable, float]]:
        """Each pair's p-value for each named subgroup, allowing for the tests that were made."""
        tests = [
            (pair, column, p)
            for pair in self.pairs
            if pair.interactions is not None
            for column, p in pair.interactions.items()
        ]
        p_values = pd.Series([p for _, _, p in tests], dtype=float)
        adjusted = holm(p_values.dropna()).reindex(p_values.index)
        return [(pair, column, p) for (pair, column, _), p in zip(tests, adjusted, strict=True)]

    @property
    def n_interactions(self) -> int:
        """The number of those tests."""
        return sum(pd.notna(p) for _, _, p in self.adjusted_interactions)

    def excludes_zero(self, arm: Hashable) -> bool:
        return bool(self.effects["lower"][arm] > 0 or self.effects["upper"][arm] < 0)

    def is_clear(self, arm: Hashable) -> bool:
        """Whether that arm's effect may be claimed to have a direction."""
        alone = len(self.pairs) == 1
        significant = self.excludes_zero(arm) and (alone or self.adjusted_p[arm] < ALPHA)
        return significant and not self.withheld

    def varies(self, pair: Pair) -> bool:
        return pair.p_variation < variation_alpha(len(self.pairs))

    def number_needed(self, arm: Hashable) -> tuple[float, ...] | None:
        """For a clear effect on a chance, the number needed to treat or harm, with its limits."""
        if self.kind not in CHANCES or not self.is_clear(arm):
            return None
        return number_needed(self.effects.loc[arm])

    def e_values(self, arm: Hashable) -> tuple[float, float] | None:
        """For a clear effect on a chance outside a trial, those of its risk ratio and its limit."""
        ratios = self.risk_ratios if self.kind == "survival" else self.ratios
        if ratios is None or self.is_trial or not self.is_clear(arm):
            return None
        ratio = ratios.loc[arm]
        return e_values(ratio) if (ratio[["value", "lower", "upper"]] > 0).all() else None

    def has(self, *kinds: str) -> bool:
        """Whether there is a finding of any of these kinds, whatever its severity."""
        return any(finding.kind in kinds for finding in self.findings)


@dataclass(frozen=True, repr=False)
class ComparisonResults:
    """The attributes of `Comparison`, which documents them."""

    learners: dict[str, CausalLearner]
    summary: pd.DataFrame
    validation: Validation
    rows: pd.DataFrame
    population: pd.DataFrame
    balance: pd.DataFrame
    weight_summary: pd.DataFrame
    ensemble_weights: pd.DataFrame
    curves: dict[Hashable, pd.DataFrame]
    binary: bool
    warnings: list[str]
    settings: dict[str, Any]
    names: dict[str, str] | None = None


def versions() -> dict[str, str]:
    """The versions of Python and of the main packages, which both records keep in `settings`."""
    packages = ("orthocate", "numpy", "pandas", "scipy", "scikit-learn", "xgboost")
    return {"python": python_version()} | {name: version(name) for name in packages}
