"""The final stage again on parts of the rows. The nuisances stay."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import TypeVar

import numpy as np

from orthocate._fitting.chain import final_stage
from orthocate._fitting.contrasts import Difference
from orthocate._fitting.final import final_folds
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Predictor
from orthocate._inputs.rows import with_frame
from orthocate._types import Array
from superlearn.exceptions import ZeroWeightsWarning
from superlearn.toolkit import gather

_HALVINGS = 2
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Refit:
    """A predictor, and masks of the rows that trained it and of those that it is to be judged on.

    There is no predictor if the training rows lack an arm, or their ρ sum to nothing positive.
    """

    predictor: Predictor | None
    trained: Array
    tested: Array


def remembered(work: Callable[[Fitted], _Result]) -> Callable[[Fitted], _Result]:
    """Keep the result while the record's predictor lives, but outside it, where no pickle sees it.

    The predictor stands for the fit, since the contrasts of several arms share predictors.
    """
    known: dict[int, _Result] = {}

    @wraps(work)
    def recall(fitted: Fitted) -> _Result:
        owner = fitted.predictor or fitted
        if id(owner) not in known:
            known[id(owner)] = work(fitted)
            weakref.finalize(owner, known.pop, id(owner), None)
        return known[id(owner)]

    return recall


@remembered
def cyclic_refits(fitted: Fitted) -> list[Refit]:
    """A refit for each fold, trained on fewer than half of the folds: those that follow it.

    Of five, fold 0 is judged by a model of folds 1 and 2, and fold 4 by one of folds 0 and 1. No
    two folds then train each other's models. If they did, as in ordinary cross-validation, any
    chance likeness of the two would count twice, and intervals that pool folds would be too short.
    """
    folds = final_folds(fitted, SeedStage.REFIT_FOLDS)
    count = folds.max() + 1
    if count < 3:
        raise ValueError("Judging a model on rows that it did not see needs at least 3 groups.")
    ahead = [(folds - fold) % count for fold in range(count)]
    parts = [((steps > 0) & (2 * steps < count), steps == 0) for steps in ahead]
    return [Refit(_refit(fitted, trained), trained, tested) for trained, tested in parts]


@remembered
def half_refits(fitted: Fitted) -> list[Predictor]:
    """A refit on each half of the rows or groups, which are split by arm, twice over.

    The list is empty if the rows are too few for that.
    """
    assert fitted.predictor is not None
    if isinstance(model := fitted.predictor.model, Difference):
        return _differences_of_halves(fitted, model)
    splits = [final_folds(fitted, SeedStage.HALVES, 2, repeat) for repeat in range(_HALVINGS)]
    halves = [folds == side for folds in splits for side in (0, 1)]
    if not all(_has_two_units_an_arm(fitted, half) for half in halves):
        return []
    refits = [refit for half in halves if (refit := _refit(fitted, half)) is not None]
    return refits if len(refits) == len(halves) else []


def _differences_of_halves(fitted: Fitted, model: Difference) -> list[Predictor]:
    """Of two arms that are each compared with the control, as the full fit has them."""

    def halves(arm: int, predictor: Predictor) -> list[Predictor]:
        pair = fitted.under(replace(fitted.estimand, arms=(0, arm)))
        return half_refits(replace(pair, predictor=predictor))

    assert fitted.predictor is not None
    against, arm = fitted.estimand.arms
    subtracted = halves(against, model.against)
    added = [None] * len(subtracted) if model.arm is None else halves(arm, model.arm)
    pairs = zip(added, subtracted, strict=False)  # either list may be empty
    return [replace(fitted.predictor, model=Difference(*pair)) for pair in pairs]


def _has_two_units_an_arm(fitted: Fitted, part: Array) -> bool:
    """Whether a model of these rows can be cross-validated."""
    rows = fitted.rows
    units = np.arange(len(rows)) if rows.groups is None else rows.groups
    members = [part & rows.in_arm(arm) & (rows.weight > 0) for arm in fitted.estimand.arms]
    return all(len(np.unique(units[mask])) > 1 for mask in members)


def _refit(fitted: Fitted, trained: Array) -> Predictor | None:
    """One final stage on the `trained` rows, pooled over the nuisances' folds."""
    part = fitted.take(np.flatnonzero(trained))
    rows = part.rows
    has_arms = all(rows.weight[rows.in_arm(arm)].any() for arm in part.estimand.arms)
    if not has_arms or rows.weight @ part.score.curvature <= 0:
        return None
    rows = replace(rows, table=with_frame(rows.table))
    part = replace(part, rows=rows, plan=replace(part.plan, effect_fit="pooled"))
    with gather(ZeroWeightsWarning):  # finding no variation is a result here
        # Not psDR's training score, through whose nuisances the tested rows' noise would leak in.
        return final_stage(part, part.score).predictor
