"""The final stage again on a part of the rows, with the nuisances as they are."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TypeVar

import numpy as np

from orthocate._fitting.chain import final_stage
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.record import Fitted, Predictor, but_zero_weights
from orthocate._inputs.rows import with_frame
from orthocate._types import Array
from superlearn.toolkit import Found

_Result = TypeVar("_Result")


def _predictor(fitted: Fitted) -> object:
    """It stands for the fit, since the contrasts of several arms share predictors."""
    return fitted.predictor or fitted


def remembered(
    work: Callable[[Fitted], _Result], owner_of: Callable[[Fitted], object] = _predictor
) -> Callable[[Fitted], _Result]:
    """Keep the result while its owner lives, but outside the record, where no pickle sees it."""
    known: dict[int, _Result] = {}

    @wraps(work)
    def recall(fitted: Fitted) -> _Result:
        owner = owner_of(fitted)
        if id(owner) not in known:
            known[id(owner)] = work(fitted)
            weakref.finalize(owner, known.pop, id(owner), None)
        return known[id(owner)]

    return recall


def refit_on(
    fitted: Fitted, trained: Array, kept: KeptFits | None = None
) -> Found[Predictor | None]:
    """One final stage on the `trained` rows, pooled over the nuisances' folds."""
    part = fitted.take(np.flatnonzero(trained))
    rows = part.rows
    if not (part.compared.members @ rows.weight).all() or rows.weight @ part.score.curvature <= 0:
        return None, []
    rows = replace(rows, table=with_frame(rows.table))
    part = replace(part, rows=rows, plan=replace(part.plan, effect_fit="pooled"), findings=())
    # Not psDR's training score, through whose nuisances the tested rows' noise would leak in.
    refit = final_stage(part, part.score, kept)
    return refit.predictor, but_zero_weights(refit.findings)
