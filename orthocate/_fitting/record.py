"""The frozen records that fitting gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from orthocate._estimands.arms import Arms
from orthocate._estimands.estimand import Estimand, Range, Ranges, Values
from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.score import Score
from orthocate._fitting.plan import Plan
from orthocate._inputs.footprint import Footprint
from orthocate._inputs.rows import Rows, select_modifiers
from orthocate._inputs.shared import fingerprint
from orthocate._types import Array
from superlearn.toolkit import Finding, Fit, Table, plain_frame


@dataclass(frozen=True)
class Summaries:
    """What is kept of some fits: the ensembles' `tables` by model and fold, and all `findings`."""

    tables: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, fits: dict[str, list[Fit]]) -> "Summaries":
        """From each named model's fits."""
        by_key = {(name, k): fit for name in fits for k, fit in enumerate(fits[name])}
        tables = {key: table for key, fit in by_key.items() if (table := fit.summary()) is not None}
        return cls(tables, tuple(finding for fit in by_key.values() for finding in fit.findings))

    def __or__(self, other: "Summaries") -> "Summaries":
        return Summaries(self.tables | other.tables, self.findings + other.findings)

    def table(self, earlier: pd.DataFrame | None = None) -> pd.DataFrame:
        """One table of all ensembles, after the rows of an `earlier` one."""
        tables = [] if earlier is None or earlier.empty else [earlier]
        if self.tables:
            tables.append(pd.concat(self.tables, names=["model", "fold", "learner"]))
        return pd.concat(tables) if tables else pd.DataFrame({"cv_risk": [], "weight": []})


def but_zero_weights(findings: Iterable[Finding]) -> list[Finding]:
    """The findings of regressions for which it is a fair result that nothing predicts."""
    return [finding for finding in findings if finding.kind != "zero_weights"]


class Model(Protocol):
    """Anything that predicts the estimand from a table of the modifiers."""

    def predict(self, modifiers: Table, /) -> Array: ...


@dataclass(frozen=True)
class Predictor:
    """A model of the modifiers, clipped to `bounds`.

    `covariates` and `modifiers` are the schemas, of all of X and of those columns, by which new
    rows are read.
    """

    model: Model
    covariates: Any
    modifiers: Any
    bounds: Range = (-np.inf, np.inf)

    def read(self, X: Any, owner: str) -> Table:
        """The modifiers of new rows, which may come with or without the other columns."""
        schema = self.covariates
        by_name = isinstance(X, dict) or (schema.named and hasattr(X, "columns"))
        if not by_name and np.shape(X)[1:] == (len(schema.columns),):  # all of X, by position
            return schema.read(X, owner).select(self.modifiers.names)
        if not by_name and (frame := plain_frame(X)) is not None:  # as in fitting, by position
            X = frame.to_numpy()
        return self.modifiers.read(X, owner)

    def predict(self, modifiers: Table) -> Array:
        return np.clip(self.model.predict(modifiers), *self.bounds)


@dataclass(frozen=True)
class Fitted:
    """Rows with their nuisances and score: all that inference needs.

    Attributes
    ----------
    estimand, rows, plan
        What was estimated, from what, and how.
    nuisances : DataFrame
        Each row's fold and cross-fitted nuisances.
    score : Score
        The estimand's score at those nuisances.
    ensembles : DataFrame
        The risks and weights of every Super Learner that was fitted.
    predictor : Predictor, optional
        The final regression, once there is one.
    outcome, weight : array, optional
        What that regression was given, before sample weights.
    details : dict of array
        The nuisances that do not fit in the table, such as hazards.
    findings : tuple of Finding
        What was found in fitting. A learner adds those of its rows and of its checks.
    against_control : list of Predictor, optional
        In a contrast of several arms, the predictors of all their effects against the control.
    """

    estimand: Estimand
    rows: Rows
    nuisances: pd.DataFrame
    score: Score
    ensembles: pd.DataFrame
    plan: Plan
    predictor: Predictor | None = None
    outcome: Array | None = None
    weight: Array | None = None
    details: Values = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    against_control: list[Predictor] | None = None

    @property
    def modifiers(self) -> Table:
        """The columns on which the estimand may depend."""
        return select_modifiers(self.plan.modifiers, self.rows.table)

    @property
    def ranges(self) -> Ranges:
        return self.estimand.ranges(self.rows)

    @property
    def compared(self) -> Arms:
        """The arms that the score compares, as arrays. Every estimand has these."""
        return self.estimand.compared(self.rows, self.nuisances)

    @property
    def of_arms(self) -> ArmEstimand:
        """The estimand, for what only an estimand of arms can answer."""
        if not isinstance(self.estimand, ArmEstimand):
            raise ValueError("That needs a treatment with arms, but this estimand has none.")
        return self.estimand

    def labelled(self, labels: tuple[Any, ...] | None) -> "Fitted":
        """The same record, whose tables and findings call the arms by these labels."""
        return replace(self, rows=replace(self.rows, labels=labels))

    def under(self, estimand: Estimand) -> "Fitted":
        """The same rows and nuisances with another estimand's score, and no final regression."""
        score = estimand.score(self.rows, self.nuisances)
        return replace(
            self, estimand=estimand, score=score, predictor=None, outcome=None, weight=None
        )

    def for_arms(self, *arms: int) -> "Fitted":
        """`under` the same estimand of other arms: one's mean, or the second less the first."""
        return self.under(replace(self.of_arms, arms=arms))

    def take(self, at: Array) -> "Fitted":
        """Those rows with their nuisances and score, and no final regression."""
        rows, nuisances = self.rows.take(at), self.nuisances.iloc[at].copy()
        nuisances.attrs["fitted_to"] = fingerprint(rows, nuisances)
        details = {name: values[at] for name, values in self.details.items()}
        return replace(self, rows=rows, nuisances=nuisances, details=details).under(self.estimand)


@dataclass(frozen=True)
class PlugIn:
    """A difference of outcome models, which has no score and keeps no rows.

    `arm_outcomes` is what `predict_arms` needs.
    """

    estimand: ArmEstimand
    predictor: Predictor
    average: float
    ensembles: pd.DataFrame
    footprint: Footprint | None = None
    findings: tuple[Finding, ...] = ()
    arm_outcomes: Any = None
