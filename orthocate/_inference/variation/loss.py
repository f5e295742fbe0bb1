"""The orthogonal loss of predictions g: their weighted squared error, up to a constant."""

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._inference.intervals.evidence import Evidence
from orthocate._types import Array

# Predictions that differ by less than this share of their size are the same but for rounding.
ROUNDING_ERROR = 1e-9


def orthogonal_loss(fitted: Fitted, g: Array) -> float:
    """Σ w(ρg² − 2ψg) / Σ wλ."""
    return float(_loss_terms(fitted, g).sum())


def best_constant(fitted: Fitted) -> float:
    """Σ wψ / Σ wρ: the estimand's average, which is the constant with the least loss."""
    return fitted.rows.weight @ fitted.score.psi / (fitted.rows.weight @ fitted.score.curvature)


def _loss_terms(fitted: Fitted, g: Array) -> Array:
    """Each row's part of the loss. For several learners, g has one line of predictions each."""
    score, weight = fitted.score, fitted.rows.weight
    return weight * (score.curvature * g - 2 * score.psi) * g / (weight @ score.weight)


def loss_table(fitted: Fitted, evidence: Evidence, predictions: pd.DataFrame) -> pd.DataFrame:
    """Each learner's loss and its excess over the best, with cluster-robust standard errors."""
    g = predictions.to_numpy().T
    mass = fitted.rows.weight * fitted.score.weight
    terms = _loss_terms(fitted, g)
    loss = terms.sum(axis=1)
    influence = terms - np.outer(loss, mass / mass.sum())
    best = loss.argmin()

    def std_errors(influence: Array, g: Array) -> Array:
        variance = evidence.sampling.covariance(influence.T).diagonal()
        unseen = [evidence.unseen_events(2 * line / mass.sum()).sum() for line in g]
        return np.sqrt(variance + unseen)

    columns = {
        "loss": loss,
        "std_error": std_errors(influence, g),
        "excess": loss - loss[best],
        "excess_std_error": std_errors(influence - influence[best], g - g[best]),
    }
    return pd.DataFrame(columns, index=predictions.columns.rename("learner"))
