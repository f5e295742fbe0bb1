"""The final stage again on halves of the rows, whose scatter gives each prediction an interval."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from orthocate._fitting.contrasts import Difference
from orthocate._fitting.final import final_folds
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import SeedStage
from orthocate._fitting.record import Fitted, Predictor
from orthocate._fitting.refits.parts import refit_on, remembered
from orthocate._types import Array
from superlearn.toolkit import Found, gathered


@remembered
def half_refits(fitted: Fitted) -> Found[list[Predictor]]:
    """A refit on each half of the rows or groups, which are split by arm.

    The list is empty if the rows are too few for that.
    """
    assert fitted.predictor is not None
    if isinstance(model := fitted.predictor.model, Difference):
        return _differences_of_halves(fitted, model)
    folds = final_folds(fitted, SeedStage.HALVES, 2)
    halves = [folds == side for side in (0, 1)]
    if not all(_has_two_units_an_arm(fitted, half) for half in halves):
        return [], []
    kept = _kept_by_half(fitted) if fitted.rows.n_arms > 2 else defaultdict(KeptFits)
    refits, found = gathered(refit_on(fitted, half, kept[k]) for k, half in enumerate(halves))
    predictors = [refit for refit in refits if refit is not None]
    return predictors if len(predictors) == len(halves) else [], found


# Contrasts with the same nuisances have the same halves, and so the same outcome models.
_kept_by_half: Callable[[Fitted], dict[int, KeptFits]] = remembered(
    lambda _: defaultdict(KeptFits), owner_of=lambda fitted: fitted.nuisances
)


def _differences_of_halves(fitted: Fitted, model: Difference) -> Found[list[Predictor]]:
    """Of two arms that are each compared with the control, as the full fit has them."""

    def halves(arm: int, predictor: Predictor) -> Found[list[Predictor]]:
        return half_refits(replace(fitted.for_arms(0, arm), predictor=predictor))

    assert fitted.predictor is not None
    against, arm = fitted.of_arms.arms
    subtracted, found = halves(against, model.against)
    added: Sequence[Predictor | None] = [None] * len(subtracted)
    if model.arm is not None:
        added, further = halves(arm, model.arm)
        found = found + further
    pairs = zip(added, subtracted, strict=False)  # either list may be empty
    return [replace(fitted.predictor, model=Difference(*pair)) for pair in pairs], found


def _has_two_units_an_arm(fitted: Fitted, part: Array) -> bool:
    """Whether a model of these rows can be cross-validated."""
    return all(fitted.rows.sampling.count(part & arm) > 1 for arm in fitted.compared.members)
