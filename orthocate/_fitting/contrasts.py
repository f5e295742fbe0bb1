"""Several arms: one set of nuisances, and a final regression for each arm against the control."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from orthocate._estimands.base import Estimand
from orthocate._fitting import chain
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted, Predictor
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Table


@dataclass(frozen=True)
class Difference:
    arm: Predictor | None
    against: Predictor

    def predict(self, modifiers: Table) -> Array:
        return (self.arm.predict(modifiers) if self.arm else 0) - self.against.predict(modifiers)


@dataclass(frozen=True)
class Contrasts:
    """`pairs` has a record for each arm but the control. They share the rows and nuisances."""

    labels: tuple[Any, ...]
    pairs: list[Fitted]
    ensembles: pd.DataFrame

    @property
    def predictor(self) -> Predictor | None:
        return self.pairs[0].predictor

    def between(self, arm: int, against: int) -> Fitted:
        """The difference of two records against the control, so that all contrasts add up."""
        if against == 0:
            return self.pairs[arm - 1]
        minus, plus = self.pairs[against - 1], self.pairs[arm - 1] if arm else None
        assert minus.predictor is not None
        pair = minus.under(replace(minus.estimand, arms=(against, arm)))
        model = Difference(plus.predictor if plus else None, minus.predictor)
        schemas = minus.predictor.covariates, minus.predictor.modifiers
        outcome, weight = pair.score.pseudo_outcome, pair.score.curvature
        return replace(pair, predictor=Predictor(model, *schemas), outcome=outcome, weight=weight)


def fit_contrasts(
    estimand: Estimand, rows: Rows, plan: Plan, shared: pd.DataFrame | None
) -> Contrasts:
    chain.check_final_stage(estimand, rows, plan)
    whole = chain.fit(estimand, rows, plan, shared, score_only=True)
    pairs, tables = [], [whole.ensembles]
    for arm in range(1, rows.n_arms):
        pair = replace(whole, rows=rows).under(replace(estimand, arms=(0, arm)))
        pairs.append(replace(chain.final_stage(pair), rows=whole.rows))
        if len(own := pairs[-1].ensembles.iloc[len(whole.ensembles) :]):
            names = {name: f"{name} ({rows.arm_labels[arm]})" for name in own.index.unique(0)}
            tables.append(own.rename(names, level=0))
    return Contrasts(
        rows.arm_labels, pairs, pd.concat([table for table in tables if len(table)] or tables)
    )
