"""A final stage that averages the additive model, the orthogonal regression and outcome models."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

import numpy as np
import pandas as pd

from orthocate._fitting.additive.likelihood import Moments, Regression
from orthocate._fitting.additive.model import Additive, AdditiveFit, fit_additive
from orthocate._fitting.final import FINAL_FOLDS, final_folds
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Model, Predictor, Summaries, but_zero_weights
from orthocate._fitting.stacking import blend, candidates
from orthocate._types import Array
from superlearn.toolkit import Table, one_thread


@dataclass(frozen=True)
class Stacked:
    """A shifted sum of models. `shares` are the weights by candidate, scaled to sum to one."""

    blend: candidates.Sum
    shift: float
    shares: pd.Series

    def predict(self, modifiers: Table) -> Array:
        return self.shift + self.blend.predict(modifiers)


def stack_candidates(
    fitted: Fitted, outcome: Array, weight: Array, kept: KeptFits | None
) -> tuple[Model, Summaries]:
    """Average the candidates for this regression. With `kept`, the outcome models join them."""
    rows, folds = fitted.rows, _folds(fitted)
    outcome_models, found = ({}, []) if kept is None else candidates.plug_ins(fitted, folds, kept)
    flexible = {"orthogonal": candidates.regression("effect", fitted, outcome, weight, folds)}
    flexible |= outcome_models
    held_out = np.column_stack([candidate.held_out for candidate in flexible.values()])
    with one_thread():
        regression = Regression.of(outcome, rows.sampling.weighted(rows.weight * weight), held_out)
        prognosis = flexible["S"].prognosis if "S" in flexible else None
        additive = fit_additive(fitted, regression, prognosis)
        weights = _weights(additive, held_out, folds, ["additive", *flexible])
        models = [candidate.model for candidate in flexible.values()]
        others = candidates.Sum.of(models, weights[list(flexible)].to_numpy())
        total, shift = _with_the_average(fitted, additive.model, weights["additive"], others)
    shares = weights.reindex(["constant", *blend.PENALTIES], fill_value=0.0)
    shares["constant"] = max(1 - weights.sum(), 0)
    summaries = reduce(or_, (candidate.summaries for candidate in flexible.values()))
    summaries = replace(summaries, findings=(*but_zero_weights(summaries.findings), *found))
    return Stacked(total, shift, shares / shares.sum()), summaries


def _weights(additive: AdditiveFit, held_out: Array, folds: Array, names: list[str]) -> pd.Series:
    """The weights of the additive model and of those behind `held_out`."""
    predictions = np.column_stack([additive.fitted, held_out])
    predictions = blend.centred_by_fold(predictions, folds, additive.regression.weight)
    moments = Moments.of(additive.regression, predictions.__getitem__)
    # Judge the additive model as the others are: as if fitted to other rows, and to fewer.
    cross = moments.cross.copy()
    cross[0] -= additive.optimism * (1 + 1 / (2 * (FINAL_FOLDS - 1)))
    dispersion = max(additive.dispersion, moments.dispersion) or 1
    penalties = np.array([blend.PENALTIES[name] for name in names])
    likelihood = moments.gram / dispersion, cross / dispersion
    weights = blend.posterior_weights(*likelihood, penalties, additive.signal)
    return pd.Series(weights, pd.Index(names, name="candidate"), name="weight")


def _with_the_average(
    fitted: Fitted, additive: Additive, weight: float, others: candidates.Sum
) -> tuple[candidates.Sum, float]:
    """All the weighted candidates, and the shift that gives them the orthogonal average as mean."""
    rows, score = fitted.rows, fitted.score
    columns, curvature = additive.basis.columns(fitted.modifiers), rows.weight * score.curvature
    predictions = weight * additive.of_columns(columns) + others.predict(fitted.modifiers)
    missing = rows.weight @ score.psi - curvature @ predictions
    shift, amount = missing / curvature.sum(), 0.0
    # A small risk has no room for a constant, so there the shift is one of the odds ratio.
    if fitted.ranges.is_probability:
        shift, amount = 0.0, missing / (curvature @ additive.basis.slope.at(columns[:, -1]))
    models = [additive.with_slope(weight, amount), *others.models]
    return candidates.Sum(models, [1.0, *others.weights]), float(shift)


def _folds(fitted: Fitted) -> Array:
    """The nuisances' folds if their outcome model can serve as a candidate, and else new ones."""
    folds = fitted.nuisances["fold"].to_numpy()
    usual = np.array_equal(np.unique(folds[fitted.rows.weight > 0]), range(FINAL_FOLDS))
    if usual and fitted.plan.uses_own_folds("outcome_model"):
        return folds
    return final_folds(fitted, SeedStage.STACK)


def stack_weights(predictor: Predictor) -> pd.Series:
    """The candidates' shares in a stacked predictor."""
    if not isinstance(predictor.model, Stacked):
        raise AttributeError(
            'stack_weights_ needs a stack: use library="fast" or effect_model="auto". Of '
            "several arms, only the contrasts with the control have one."
        )
    return predictor.model.shares.copy()
