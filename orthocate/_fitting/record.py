"""What fitting gives."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from orthocate._estimands.base import Estimand, Values
from orthocate._estimands.score import Score
from orthocate._fitting.plan import Plan
from orthocate._inputs.footprint import Footprint
from orthocate._inputs.rows import Rows
from orthocate._inputs.shared import fingerprint
from orthocate._types import Array
from superlearn.toolkit import Finding, Fit, Table

# Ensembles' risks and weights, by model and fold.
Summaries = dict[tuple[str, int], pd.DataFrame]


class Model(Protocol):
    def predict(self, modifiers: Table, /) -> Array: ...


@dataclass(frozen=True)
class Predictor:
    """A function of the modifiers. The two schemas are those of all of X and of the modifiers."""

    model: Model
    covariates: Any
    modifiers: Any
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def read(self, X: Any, owner: str) -> Table:
        """The modifiers of new rows, which may come with or without the other columns."""
        schema = self.covariates
        by_position = not (schema.named and hasattr(X, "columns")) and not isinstance(X, dict)
        if by_position and np.shape(X)[1:] == (len(schema.columns),):
            return schema.read(X, owner).select(self.modifiers.names)
        if not schema.named and hasattr(X, "columns"):
            X = X.to_numpy()
        return self.modifiers.read(X, owner)

    def predict(self, modifiers: Table) -> Array:
        return np.clip(self.model.predict(modifiers), *self.bounds)


@dataclass(frozen=True)
class Fitted:
    """Rows with their nuisances and score: all that inference needs.

    Once there is a final regression, `outcome` and `weight` are what it was given, before sample
    weights. `details` holds the nuisances that have several numbers a row. `findings` is None
    until a learner has examined the record.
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

    def under(self, estimand: Estimand) -> "Fitted":
        """The same rows and nuisances with another estimand's score, and no final regression."""
        score = estimand.score(self.rows, self.nuisances)
        return replace(
            self, estimand=estimand, score=score, predictor=None, outcome=None, weight=None
        )

    def take(self, at: Array) -> "Fitted":
        """Those rows with their nuisances and score, and no final regression."""
        rows, nuisances = self.rows.take(at), self.nuisances.iloc[at].copy()
        nuisances.attrs["fitted_to"] = fingerprint(rows, nuisances)
        details = {name: values[at] for name, values in self.details.items()}
        return replace(self, rows=rows, nuisances=nuisances, details=details).under(self.estimand)


@dataclass(frozen=True)
class PlugIn:
    """A difference of outcome models, which has no score and keeps no rows."""

    estimand: Estimand
    predictor: Predictor
    average: float
    ensembles: pd.DataFrame
    footprint: Footprint | None = None
    findings: tuple[Finding, ...] | None = None


def summarise(name: str, fits: list[Fit]) -> Summaries:
    summaries = {(name, part): fit.summary() for part, fit in enumerate(fits)}
    return {key: summary for key, summary in summaries.items() if summary is not None}


def tabulate(summaries: Summaries, earlier: pd.DataFrame | None = None) -> pd.DataFrame:
    """One table of all ensembles, after the rows of an `earlier` one."""
    tables = [] if earlier is None or earlier.empty else [earlier]
    if summaries:
        tables.append(pd.concat(summaries, names=["model", "fold", "learner"]))
    return pd.concat(tables) if tables else pd.DataFrame({"cv_risk": [], "weight": []})
