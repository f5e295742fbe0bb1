"""The final stage again on parts of the rows, to be judged on the others. The nuisances stay."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps

import numpy as np

from orthocate._fitting.chain import final_stage
from orthocate._fitting.final import final_folds
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Predictor
from orthocate._inputs.rows import with_frame
from orthocate._types import Array
from superlearn.exceptions import ZeroWeightsWarning
from superlearn.toolkit import gather


@dataclass(frozen=True)
class Refit:
    """A predictor, and masks of the rows that trained it and of those that it is to be judged on.

    There is no predictor if the training rows lack an arm, or their ρ sum to nothing positive.
    """

    predictor: Predictor | None
    trained: Array
    tested: Array


def _remembered(refit: Callable[[Fitted], list[Refit]]) -> Callable[[Fitted], list[Refit]]:
    """Keep a record's refits while it lives, but outside it, so that no pickle holds them."""
    known: dict[int, list[Refit]] = {}

    @wraps(refit)
    def recall(fitted: Fitted) -> list[Refit]:
        if id(fitted) not in known:
            known[id(fitted)] = refit(fitted)
            weakref.finalize(fitted, known.pop, id(fitted), None)
        return known[id(fitted)]

    return recall


@_remembered
def cyclic_refits(fitted: Fitted) -> list[Refit]:
    """A refit for each fold, trained on fewer than half of the folds: those that follow it.

    Of five, fold 0 is judged by a model of folds 1 and 2, and fold 4 by one of folds 0 and 1. No
    two folds then train each other's models. If they did, as in ordinary cross-validation, any
    chance likeness of the two would count twice, and intervals that pool folds would be too short.
    """
    folds = _folds(fitted)
    count = folds.max() + 1
    ahead = [(folds - fold) % count for fold in range(count)]
    return [_refit(fitted, (steps > 0) & (2 * steps < count), steps == 0) for steps in ahead]


@_remembered
def sequential_refits(fitted: Fitted) -> list[Refit]:
    """A refit for each fold but the first: the plain regression on the folds before it."""
    folds = _folds(fitted)
    plain = replace(fitted, plan=fitted.plan.unstacked())
    return [_refit(plain, folds < fold, folds == fold) for fold in range(1, folds.max() + 1)]


def _folds(fitted: Fitted) -> Array:
    """The folds of both kinds of refit."""
    folds = final_folds(fitted, SeedStage.REFIT_FOLDS)
    if folds.max() < 2:
        raise ValueError("Judging a model on rows that it did not see needs at least 3 groups.")
    return folds


def _refit(fitted: Fitted, trained: Array, tested: Array) -> Refit:
    """One final stage on the `trained` rows, pooled over the nuisances' folds."""
    part = fitted.take(np.flatnonzero(trained))
    rows = part.rows
    has_arms = all(rows.weight[rows.in_arm(arm)].any() for arm in part.estimand.arms)
    if not has_arms or rows.weight @ part.score.curvature <= 0:
        return Refit(None, trained, tested)
    rows = replace(rows, table=with_frame(rows.table))
    part = replace(part, rows=rows, plan=replace(part.plan, effect_fit="pooled"))
    with gather(ZeroWeightsWarning):  # finding no variation is a result here
        # Not psDR's training score, through whose nuisances the tested rows' noise would leak in.
        return Refit(final_stage(part, part.score).predictor, trained, tested)
