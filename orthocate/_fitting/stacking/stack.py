"""A final stage that stacks a constant, the outcome models and the orthogonal regression."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from orthocate._estimands.score import Score
from orthocate._fitting.final import final_folds, working_outcome
from orthocate._fitting.record import Fitted, Model, Predictor, tabulate
from orthocate._fitting.stacking import candidates
from orthocate._fitting.stacking.blend import HeldOutLoss
from orthocate._inputs.rows import select_modifiers
from orthocate._types import Array
from superlearn.exceptions import ZeroWeightsWarning
from superlearn.toolkit import Table, gather


@dataclass(frozen=True)
class Stacked:
    """A shifted sum of models. `shares` are the weights by candidate, scaled to sum to one."""

    blend: candidates.Sum
    shift: float
    shares: pd.Series

    def predict(self, modifiers: Table) -> Array:
        return self.shift + self.blend.predict(modifiers)


def stack_candidates(fitted: Fitted, score: Score) -> Fitted:
    """The record with its predictor. The orthogonal regression is that of `score`."""
    fitted = replace(fitted, plan=(plan := fitted.plan).unstacked())
    estimand, rows, folds = fitted.estimand, fitted.rows, final_folds(fitted, stage=4)
    modifiers = select_modifiers(plan.modifiers, rows.table)
    outcome, weight = working_outcome(fitted, score)
    with gather(ZeroWeightsWarning):  # the constant is a candidate here
        orthogonal = candidates.regression("effect", fitted, outcome, weight, folds)
        plug_in, forms = candidates.plug_in(fitted, folds)
    trial = HeldOutLoss.of(fitted, np.column_stack([orthogonal.held_out, plug_in.held_out]), folds)
    weights = trial.weights()
    models: list[Model] = [orthogonal.model, plug_in.model]
    blend = candidates.Sum.of(models, weights)
    mass = rows.weight * fitted.score.curvature
    shift = trial.average - mass @ blend.predict(modifiers) / mass.sum()

    shares = pd.Series(
        {"constant": max(1 - weights.sum(), 0), "orthogonal": weights[0]}
        | {name: weights[1] * share for name, share in forms.items()},
        name="weight",
    ).rename_axis("candidate")
    bounds = estimand.possible(rows) if estimand.is_probability(rows) else estimand.bounds(rows)
    model = Stacked(blend, float(shift), shares / shares.sum())
    return replace(
        fitted,
        plan=plan,
        ensembles=tabulate(orthogonal.summaries | plug_in.summaries, fitted.ensembles),
        predictor=Predictor(model, rows.table.schema, modifiers.schema, bounds),
        outcome=outcome,
        weight=weight,
    )


def stack_weights(predictor: Predictor) -> pd.Series:
    if not isinstance(predictor.model, Stacked):
        raise AttributeError(
            'stack_weights_ needs a stack: fit AutoLearner, or pass effect_model="auto". Of '
            "several arms, only the contrasts with the control have one."
        )
    return predictor.model.shares.copy()
