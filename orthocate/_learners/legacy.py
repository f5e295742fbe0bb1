"""The layouts of pickles made by earlier releases. No other module knows them."""

from dataclasses import fields
from typing import Any

from orthocate._estimands.base import Estimand
from orthocate._estimands.survival import Survival
from orthocate._estimands.transport import Transport
from orthocate._estimands.variants import ArmMean, InverseWeighted, PropensityWeighted
from orthocate._fitting.final import Average
from orthocate._fitting.plan import Plan
from orthocate._fitting.plug_in import OutcomeDifference
from orthocate._fitting.record import Fitted, PlugIn, Predictor
from superlearn.exceptions import SuperLearnWarning
from superlearn.toolkit import Finding

MOVED_NAMES = {
    # Release 0.1.0
    "orthocate._analysis.estimates": "orthocate._inference.intervals.estimates",
    "orthocate._analysis.validation": "orthocate._inference.variation.validation",
    "orthocate._core.data:Data": "orthocate._inputs.rows:Rows",
    "orthocate._core.final:FinalStage": "orthocate._learners.legacy:_Attributes",
    "orthocate._core.scores:Score": "orthocate._learners.legacy:_Attributes",
    "orthocate._study.comparison": "orthocate._compare_learners",
    "orthocate.weights:_entropy": "orthocate._estimands.weights",
    "orthocate.weights:_entropy_slope": "orthocate._estimands.weights",
    "orthocate.weights:_line": "orthocate._estimands.weights",
    "orthocate.weights:_overlap": "orthocate._estimands.weights",
    "orthocate.weights:_overlap_slope": "orthocate._estimands.weights",
    "orthocate.weights:_window": "orthocate._estimands.weights",
    "orthocate.weights:_window_slope": "orthocate._estimands.weights",
    "orthocate.weights:_Overlap": "orthocate._estimands.weights:Weight",
    # Release 0.2.0
    "orthocate._fitting.candidates": "orthocate._fitting.stacking.candidates",
    "orthocate._fitting.stack": "orthocate._fitting.stacking.stack",
    "orthocate._inference.estimates": "orthocate._inference.intervals.estimates",
    "orthocate._inference.questions": "orthocate._inference.rules.questions",
    "orthocate._inference.rule_wording": "orthocate._inference.rules.branches",
    "orthocate._inference.sensitivity:Sensitivity": (
        "orthocate._inference.sensitivity.hidden_confounder"
    ),
    "orthocate._inference.tree_search": "orthocate._inference.rules.trees",
    "orthocate._inference.validation": "orthocate._inference.variation.validation",
    "orthocate._inference.variation:HeterogeneityTest": (
        "orthocate._inference.variation.heterogeneity"
    ),
    "orthocate._studies.comparison": "orthocate._compare_learners",
    "orthocate._studies.whole.columns:Question": "orthocate._studies.columns:StudyQuestion",
    "orthocate._studies.whole.results": "orthocate._studies.results",
    "orthocate._studies.whole.results:Results": "orthocate._studies.results:StudyResults",
    "orthocate._studies.whole.study": "orthocate._study",
}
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


class _Attributes:
    """Stands in for a class that is gone, until `upgrade` has read it."""


def upgrade(kind: Any, state: dict[str, Any]) -> dict[str, Any]:
    """A learner's attributes in today's layout, with defaults for the parameters added since."""
    state = {f.name: f.default for f in fields(kind) if f.name not in state} | state
    if "_data" not in state:
        return state
    record = _scored(kind, state) if "_final" in state else _plug_in(state)
    return {name: v for name, v in state.items() if name not in _FITTED} | {"_record": record}


def upgrade_results(state: dict[str, Any]) -> dict[str, Any]:
    """A study of 0.2.0 kept its warnings and its reasons for withholding as plain text."""
    if "findings" in state:
        return state
    state = dict(state)
    cure = "That was the judgement of release 0.2.0: run the study again for today's."
    findings = [
        Finding("earlier_release", "undermines", f"{text[0].upper()}{text[1:]}.", cure, (), None)
        for text in state.pop("undermined")
    ]
    if state.pop("poor_overlap"):
        findings.append(Finding("overlap", "note", "Release 0.2.0 judged the overlap poor."))
    findings += [
        Finding("earlier_release", "caution", text, category=SuperLearnWarning)
        for text in state.pop("warnings")
    ]
    return state | {"findings": findings, "accepted": ()}


def _plug_in(old: dict[str, Any]) -> PlugIn:
    """The record of an S- or T-learner of 0.1.0."""
    model = old["_projection"] or OutcomeDifference(old["_outcome_fits"])
    predictor = Predictor(model, old["_data"].table.schema, old["_modifier_schema"])
    return PlugIn(Estimand(), predictor, old["_average"], old["ensembles_"])


def _scored(kind: type, old: dict[str, Any]) -> Fitted:
    """The record of any other learner of 0.1.0."""
    rows, final, nuisances = old["_data"], old["_final"], old["nuisances_"]
    parts = old["_fitted_weight"], old["_fitted_arms"], old.get("outcome_fit") != "per_arm"
    if rows.event is None:
        known = (_ESTIMANDS[base.__name__] for base in kind.__mro__ if base.__name__ in _ESTIMANDS)
        estimand = next(known, Estimand)(*parts)
    else:
        settings = {name: old[name] for name in ("horizon", "n_intervals")}
        estimand = Survival(*parts, area=old["estimand"] == "rmst", **settings)
    schemas = rows.table.schema, old["_modifier_schema"]
    return Fitted(
        estimand,
        rows,
        nuisances,
        estimand.score(rows, nuisances),
        old["ensembles_"],
        Plan.of(old, kind.__name__),
        predictor=Predictor(Average(final.fits), *schemas, old["_bounds"]),
        outcome=final.outcome,
        weight=final.weight,
    )
