"""The frozen records that fitting gives."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from orthocate._estimands.base import Estimand, Range, Values
from orthocate._estimands.score import Score
from orthocate._fitting.plan import Plan
from orthocate._inputs.footprint import Footprint
from orthocate._inputs.rows import Rows, select_modifiers
from orthocate._inputs.shared import fingerprint
from orthocate._types import Array
from superlearn.toolkit import Finding, Fit, Table, plain_frame

# Ensembles' risks and weights, by model and fold.
Summaries = dict[tuple[str, int], pd.DataFrame]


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
    findings : tuple of Finding, optional
        None until a learner has examined the record.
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
    findings: tuple[Finding, ...] | None = None
    against_control: list[Predictor] | None = None

    @property
    def modifiers(self) -> Table:
        """The columns on which the estimand may depend."""
        return select_modifiers(self.plan.modifiers, self.rows.table)

    def under(self, estimand: Estimand) -> "Fitted":
        """The same rows and nuisances with another estimand's score, and no final regression."""
        score = estimand.score(self.rows, self.nuisances)
        return replace(
            self, estimand=estimand, score=score, predictor=None, outcome=None, weight=None
        )

    def for_arms(self, *arms: int) -> "Fitted":
        """`under` the same estimand of other arms: one's mean, or the second less the first."""
        return self.under(replace(self.estimand, arms=arms))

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

    estimand: Estimand
    predictor: Predictor
    average: float
    ensembles: pd.DataFrame
    footprint: Footprint | None = None
    findings: tuple[Finding, ...] | None = None
    arm_outcomes: Any = None


def summarise(fits: dict[str, list[Fit]]) -> Summaries:
    """The summaries of the ensembles among each named model's fits."""
    summaries = {(name, k): fit.summary() for name in fits for k, fit in enumerate(fits[name])}
    return {key: summary for key, summary in summaries.items() if summary is not None}


def tabulate(summaries: Summaries, earlier: pd.DataFrame | None = None) -> pd.DataFrame:
    """One table of all ensembles, after the rows of an `earlier` one."""
    tables = [] if earlier is None or earlier.empty else [earlier]
    if summaries:
        tables.append(pd.concat(summaries, names=["model", "fold", "learner"]))
    return pd.concat(tables) if tables else pd.DataFrame({"cv_risk": [], "weight": []})
