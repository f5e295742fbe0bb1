"""Each training row's prediction by a model that did not see it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orthocate._estimands.estimand import Range
from orthocate._fitting.record import Fitted
from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.variation.loss import ROUNDING_ERROR, best_constant
from orthocate._inputs.rows import with_frame
from orthocate._types import Array

# Ties are broken by up to this share of the predictions' size.
_TIE_BREAK = 1e-8
_SEED_PATH = 9


def cv_predictions(fitted: Fitted, refits: Sequence[Refit]) -> pd.Series:
    """Each row's prediction by the refit that held it out.

    Every refit is shifted to the overall average. Otherwise chance differences between the folds'
    averages would rank the rows.
    """
    rows, modifiers = fitted.rows, with_frame(fitted.modifiers)
    values = np.full(len(rows), best_constant(fitted))
    for refit in refits:
        if refit.predictor is not None:
            g = refit.predictor.predict(modifiers)
            values[refit.tested] += _centred(g, rows.weight * fitted.score.weight)[refit.tested]
    bounds = (-np.inf, np.inf) if fitted.predictor is None else fitted.predictor.bounds
    values = _without_ties(values, bounds, fitted.plan.seed_for(_SEED_PATH))
    return pd.Series(values, fitted.nuisances.index, name="cv_prediction")


def _centred(g: Array, mass: Array) -> Array:
    """g less its weighted mean: exactly zero for a constant, so that rounding ranks no rows."""
    if not mass.any() or np.ptp(g[mass > 0]) <= ROUNDING_ERROR * np.abs(g).max():
        return np.zeros(len(g))
    return g - np.average(g, weights=mass)


def _without_ties(values: Array, bounds: Range, seed: int) -> Array:
    """The values within the bounds, each moved a little at random.

    Whoever ranks tied values gets the order of the rows, and those may be sorted by the outcome.
    """
    step = _TIE_BREAK * (np.abs(values).max() or _TIE_BREAK)
    lots = np.random.default_rng(seed).permutation(len(values)) / len(values)
    return values.clip(bounds[0], bounds[1] - step) + step * lots
