"""A final stage that averages the additive model, the orthogonal regression and outcome models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from orthocate._fitting.additive.likelihood import Moments, Regression
from orthocate._fitting.additive.model import AdditiveFit, fit_additive
from orthocate._fitting.final import FINAL_FOLDS, final_folds
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Model, Predictor, Summaries
from orthocate._fitting.stacking import blend, candidates
from orthocate._types import Array
from superlearn.exceptions import ZeroWeightsWarning
from superlearn.toolkit import Table, gather, one_thread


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
    rows, score, folds = fitted.rows, fitted.score, _folds(fitted)
    with gather(ZeroWeightsWarning):  # finding no variation is a fair result for a candidate
        flexible = {"orthogonal": candidates.regression("effect", fitted, outcome, weight, folds)}
        flexible |= {} if kept is None else candidates.plug_ins(fitted, folds, kept)
    held_out = np.column_stack([candidate.held_out for candidate in flexible.values()])
    with one_thread():
        regression = Regression.of(outcome, rows.weight * weight, rows.groups, held_out)
        prognosis = flexible["S"].prognosis if "S" in flexible else None
        additive = fit_additive(fitted, regression, prognosis)
        weights = _weights(additive, held_out, folds, ["additive", *flexible])
    models = [additive.model, *(candidate.model for candidate in flexible.values())]
    total = candidates.Sum.of(models, weights.to_numpy())
    # The predictions keep the orthogonal estimate of the average as their mean.
    curvature = rows.weight * score.curvature
    excess = curvature @ total.predict(fitted.modifiers) - rows.weight @ score.psi

    shares = weights.reindex(["constant", *blend.PENALTIES], fill_value=0.0)
    shares["constant"] = max(1 - weights.sum(), 0)
    summaries = {key: table for item in flexible.values() for key, table in item.summaries.items()}
    return Stacked(total, float(-excess / curvature.sum()), shares / shares.sum()), summaries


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
