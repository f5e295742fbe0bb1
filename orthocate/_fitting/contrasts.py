"""Several arms: one set of nuisances, and a final regression for each arm against the control."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting import chain
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted, Predictor
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Table


@dataclass(frozen=True)
class Difference:
    """The difference of two arms' effects against the control. The control's own is None."""

    arm: Predictor | None
    against: Predictor

    def predict(self, modifiers: Table) -> Array:
        return (self.arm.predict(modifiers) if self.arm else 0) - self.against.predict(modifiers)


@dataclass(frozen=True)
class Contrasts:
    """`pairs` has a record for each arm but the control. They share the rows and nuisances.

    Once the rows are forgotten, `spreads` has what intervals need, by the arguments of `between`.
    """

    labels: tuple[Hashable, ...]
    pairs: list[Fitted]
    ensembles: pd.DataFrame
    spreads: Mapping[tuple[int, int], Any] = field(default_factory=dict)

    @property
    def predictor(self) -> Predictor | None:
        """One of the pairs' predictors, which all read new rows alike."""
        return self.pairs[0].predictor

    def between(self, arm: int, against: int) -> Fitted:
        """The record of one arm against another.

        It predicts the difference of their effects against the control, so that contrasts add up.
        """
        baseline = self.pairs[(against or arm) - 1]
        if isinstance(baseline, Fitted):
            predictors = [pair.predictor for pair in self.pairs if pair.predictor is not None]
            baseline = replace(baseline, against_control=predictors)
        if against == 0:
            return baseline
        assert baseline.predictor is not None
        model = Difference(None if arm == 0 else self.pairs[arm - 1].predictor, baseline.predictor)
        predictor = Predictor(model, baseline.predictor.covariates, baseline.predictor.modifiers)
        if not isinstance(baseline, Fitted):  # it was saved without its rows
            estimand = replace(baseline.estimand, arms=(against, arm))
            spread = self.spreads[arm, against]
            return replace(baseline, estimand=estimand, predictor=predictor, spread=spread)
        pair = baseline.for_arms(against, arm)
        outcome, weight = pair.score.pseudo_outcome, pair.score.curvature
        return replace(pair, predictor=predictor, outcome=outcome, weight=weight)


def pairs_of(record: Any) -> list[Any]:
    """Each arm's record against the control. A record of two arms is its own only pair."""
    return record.pairs if isinstance(record, Contrasts) else [record]


def fit_contrasts(
    estimand: ArmEstimand, rows: Rows, plan: Plan, shared: pd.DataFrame | None
) -> Contrasts:
    """Fit the nuisances once, and then each arm's final regression."""
    chain.check_final_stage(estimand, rows, plan)
    kept = KeptFits() if plan.stacks else None
    whole = chain.fit(estimand, rows, plan, shared, score_only=True, kept=kept)
    pairs, tables = [], [whole.ensembles]
    for arm in range(1, rows.n_arms):
        # The effect model may need the user's frame, which `rows` has and no record keeps.
        pair = replace(whole, rows=rows).under(replace(estimand, arms=(0, arm)))
        pair = chain.final_stage(pair, kept=kept)
        pairs.append(replace(pair, rows=whole.rows))
        added = pair.ensembles.iloc[len(whole.ensembles) :]
        names = {name: f"{name} ({rows.arm_labels[arm]})" for name in added.index.unique(0)}
        tables.append(added.rename(names, level=0))
    filled = [table for table in tables if len(table)]
    return Contrasts(rows.arm_labels, pairs, pd.concat(filled) if filled else whole.ensembles)
