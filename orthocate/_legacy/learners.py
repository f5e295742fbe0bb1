"""The learners and records of earlier releases."""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, NoReturn, Self

import numpy as np

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.survival import Survival
from orthocate._estimands.transport import Transport
from orthocate._estimands.variants import ArmMean, InverseWeighted, PropensityWeighted
from orthocate._fitting.contrasts import Contrasts, pairs_of
from orthocate._fitting.final import Average
from orthocate._fitting.plan import Plan
from orthocate._fitting.plug_in import OutcomeDifference
from orthocate._fitting.record import Fitted, PlugIn, Predictor
from orthocate._fitting.row_free import RowFree
from orthocate._learners.findings import examined
from superlearn.exceptions import NoDataError
from superlearn.toolkit import Finding

_ESTIMANDS = {
    "IPWLearner": InverseWeighted,
    "PSDRLearner": PropensityWeighted,
    "PotentialOutcomeLearner": ArmMean,
    "TransportLearner": Transport,
}
# What a learner of 0.1.0 kept, where today's keeps one record.
_FITTED = (
    *("_data", "_modifier_schema", "modifiers_", "ensembles_"),
    *("_outcome_fits", "_projection", "_average"),
    *("_final", "_bounds", "_fitted_score", "_fitted_weight", "_fitted_arms"),
    *("nuisances_", "pseudo_outcome_", "regression_weight_"),
)
_UNCHECKED = Finding(
    "earlier_release",
    "note",
    "An earlier release stored this learner without its findings or its rows.",
    "Fit it again to have it checked.",
)


class Attributes:
    """Stands in for a class of 0.1.0 that is gone, until its learner has read it."""


@dataclass(frozen=True)
class _Lost:
    """Stands in for something that an earlier release did not store, and refuses its use."""

    what: str

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise NoDataError(
            f"An earlier release stored this learner without {self.what}. Fit it again, or save "
            "the original again if that has its rows."
        )

    table = reshape = __array__ = _refuse

    def __getitem__(self, rows: Any) -> Self:
        return self


_NO_SPREAD, _NO_OUTCOMES = _Lost("its rows or intervals"), _Lost("its rows or the arms' outcomes")


def upgrade_row_free(record: RowFree | PlugIn) -> None:
    state = vars(record)
    state.setdefault("arm_outcomes", _NO_OUTCOMES)
    if isinstance(record, RowFree):
        state.setdefault("spread", _NO_SPREAD)
    if state.get("findings") is None:
        state["findings"] = (_UNCHECKED,)


def upgrade_contrasts(record: Contrasts) -> None:
    if vars(record).get("spreads") is None:
        pairs = permutations(range(len(record.labels)), 2)
        vars(record)["spreads"] = dict.fromkeys(pairs, _NO_SPREAD)


def upgrade_learner(learner: Any) -> None:
    """A learner of 0.1.0 gets one record, and one from before 0.3.0 is examined."""
    state = vars(learner)
    if "_data" in state:
        old = learner.get_params(deep=False) | state
        state["_record"] = _scored(type(learner), old) if "_final" in old else _plug_in(old)
        for name in _FITTED:
            state.pop(name, None)
        return
    record = state.get("_record")
    pairs = pairs_of(record)
    if isinstance(pairs[0], Fitted) and vars(pairs[0]).get("findings") is None:
        for pair in pairs:
            vars(pair)["findings"] = ()
        state["_record"] = examined(record, [])


def _plug_in(old: dict[str, Any]) -> PlugIn:
    """The record of an S- or T-learner of 0.1.0."""
    model = old["_projection"] or OutcomeDifference(old["_outcome_fits"])
    predictor = Predictor(model, old["_data"].table.schema, old["_modifier_schema"])
    record = PlugIn(ArmEstimand(), predictor, old["_average"], old["ensembles_"])
    return replace(record, findings=(_UNCHECKED,), arm_outcomes=_NO_OUTCOMES)


def _scored(kind: type, old: dict[str, Any]) -> Fitted:
    """The record of any other learner of 0.1.0."""
    rows, final, nuisances = old["_data"], old["_final"], old["nuisances_"]
    parts = old["_fitted_weight"], old["_fitted_arms"], old.get("outcome_fit") != "per_arm"
    details: dict[str, Any] = {}
    if rows.event is None:
        known = (_ESTIMANDS[base.__name__] for base in kind.__mro__ if base.__name__ in _ESTIMANDS)
        estimand = next(known, ArmEstimand)(*parts)
    else:
        settings = {name: old[name] for name in ("horizon", "n_intervals")}
        estimand = Survival(*parts, area=old["estimand"] == "rmst", **settings)
        # With a follow-up that is certain, the checks find nothing to say of it.
        details = {f"follow-up {arm}": np.ones((len(rows), 1)) for arm in estimand.arms}
        details |= {f"event {arm}": _Lost("its hazards") for arm in (0, 1)}
    schemas = rows.table.schema, old["_modifier_schema"]
    record = Fitted(
        estimand,
        rows,
        nuisances,
        estimand.score(rows, nuisances),
        old["ensembles_"],
        Plan.of(old, kind.__name__),
        predictor=Predictor(Average(final.fits), *schemas, old["_bounds"]),
        outcome=final.outcome,
        weight=final.weight,
        details=details,
    )
    return examined(record, [])
