"""The final stage again on parts of the rows, to be judged on the others. The nuisances stay."""

from dataclasses import dataclass

from orthocate._fitting.final import final_folds
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Predictor
from orthocate._fitting.refits.parts import refit_on, remembered
from orthocate._types import Array
from superlearn.toolkit import Found, gathered


@dataclass(frozen=True)
class Refit:
    """A predictor, and masks of the rows that trained it and of those that it is to be judged on.

    There is no predictor if the training rows lack an arm, or their ρ sum to nothing positive.
    """

    predictor: Predictor | None
    trained: Array
    tested: Array


@remembered
def cyclic_refits(fitted: Fitted) -> Found[list[Refit]]:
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
    predictors, found = gathered(refit_on(fitted, trained) for trained, _ in parts)
    return [Refit(own, *masks) for own, masks in zip(predictors, parts, strict=True)], found
