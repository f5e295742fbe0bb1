"""Fitting several learners on shared nuisances, and judging them on held-out rows."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._estimands.weights import NAMED, Weight
from orthocate._fitting import chain
from orthocate._fitting.plug_in import check_projection, fit_plug_in
from orthocate._fitting.record import Fitted, PlugIn
from orthocate._inference.arms.means import means_of
from orthocate._inference.checks.examine import examine
from orthocate._inference.diagnostics import weighting
from orthocate._inference.intervals import projections
from orthocate._inference.intervals.estimates import Estimate
from orthocate._inference.intervals.groups import one_table
from orthocate._inference.variation.validation import Validation, judge
from orthocate._inputs.pooling import FEWEST_ROWS, pool_labels
from orthocate._inputs.reading import read_rows
from orthocate._inputs.rows import Rows, select_modifiers
from orthocate._learners import effects
from orthocate._learners.base import CausalLearner, adopt, estimand_of, plan_of, record_of
from orthocate._learners.findings import examined
from orthocate._learners.plug_in import PlugInLearner, SLearner, TLearner
from orthocate._studies.results import ComparisonResults, versions
from orthocate._studies.sharing import pooled
from orthocate._types import Array
from superlearn.toolkit import Finding, Found, distinct, gathered

_LEARNERS: dict[str | Weight, type[CausalLearner]] = {
    "ipw": effects.IPWLearner,
    "dr": effects.DRLearner,
    "r": effects.RLearner,
    "psdr": effects.PSDRLearner,
    "t": TLearner,
    "s": SLearner,
}
_HOLD_OUT_SEED = 3  # which of the plan's seeds chooses the held-out rows
_MOST_VALUES_WITHOUT_CURVE = 6


def compare(
    data: dict[str, Any],
    learners: str | Weight | Iterable[str | Weight],
    test_size: float,
    settings: dict[str, Any],
) -> Found[ComparisonResults]:
    """The comparison's record. `data` are the arguments of `fit`, and `settings` the learners'."""
    # This learner is never fitted. It checks the settings, and supplies the nuisances' plan.
    template = effects.WeightedLearner(**settings)
    estimand, plan = estimand_of(template), plan_of(template)
    parameters = template.get_params(deep=False)
    chosen = _make_learners(learners, parameters)
    rows = read_rows(**data, missing_outcome=template.missing_outcome)
    for learner in (template, *chosen.values()):
        _check_final_stage(learner, rows)
    held_out = _hold_out(rows, test_size, plan.seed_for(_HOLD_OUT_SEED))
    whole = chain.fit(estimand, rows, plan, held_out=held_out, score_only=True)
    shared = [*rows.findings, *whole.findings]
    found = shared + examine(whole)
    whole = replace(whole, rows=rows)  # with the frame, for estimators that read it
    train, test = whole.take(np.flatnonzero(~held_out)), whole.take(np.flatnonzero(held_out))
    modifiers = select_modifiers(template.modifiers, test.rows.table)
    records = {name: _fit(learner, train, shared) for name, learner in chosen.items()}
    found += [finding for record in records.values() for finding in record.findings]
    predictions = {name: record.predictor.predict(modifiers) for name, record in records.items()}
    validation, of_validation = judge(test, pd.DataFrame(predictions, index=test.nuisances.index))
    curves, of_curves = gathered(_effect_by(train, name) for name in modifiers.schema.names)
    summary, of_summary = _summary(records, validation, test.rows.weight)
    found = distinct(found + of_validation + of_curves + of_summary)
    finals = {f"effect ({name})": record.ensembles for name, record in records.items()}
    recorded = parameters | {"learners": list(chosen), "test_size": test_size}
    recorded["modifiers"] = None if template.modifiers is None else modifiers.schema.names
    results = ComparisonResults(
        learners=chosen,
        summary=summary,
        validation=validation,
        rows=_describe_rows(whole, held_out),
        population=weighting.population_table(pooled(train)),
        balance=weighting.balance(pooled(train)),
        weight_summary=weighting.weight_summary(train),
        ensemble_weights=_ensemble_weights(whole.ensembles, finals),
        curves=dict(zip(modifiers.schema.names, curves, strict=True)),
        binary=rows.binary,
        warnings=[finding.shareable.message for finding in found if finding.warns],
        settings=_without_vectors(recorded | data) | {"versions": versions()},
        names=_names(treatment=data["treatment"], outcome=data["y"]),
    )
    return results, found


def _make_learners(
    learners: str | Weight | Iterable[str | Weight], parameters: dict[str, Any]
) -> dict[str, CausalLearner]:
    """The unfitted learners by name, each with those of the `parameters` that it takes."""
    chosen = {}
    for entry in [learners] if isinstance(learners, str | Weight) else learners:
        if not isinstance(entry, Weight) and entry not in (*_LEARNERS, *NAMED):
            raise ValueError(f"Unknown learner {entry!r}. Choose from {[*_LEARNERS, *NAMED]}.")
        name = entry.name if isinstance(entry, Weight) else entry
        if name in chosen:
            raise ValueError(f"learners has {name!r} twice. Give each Weight its own name.")
        learner = _LEARNERS.get(entry, effects.WeightedLearner)()
        offered, known = parameters | {"weight": entry}, learner.get_params(deep=False)
        chosen[name] = learner.set_params(**{key: offered[key] for key in known if key in offered})
    if not chosen:
        raise ValueError("learners is empty.")
    return chosen


def _check_final_stage(learner: CausalLearner, rows: Rows) -> None:
    """Refuse a learner's modifiers or effect model now, before the nuisances are fitted."""
    if isinstance(learner, PlugInLearner):
        check_projection(rows, plan_of(learner))
    else:
        chain.check_final_stage(estimand_of(learner), rows, plan_of(learner))


def _hold_out(rows: Rows, test_size: float, seed: int) -> Array:
    """Whether each row is held out: a share `test_size` of each arm, in whole groups."""
    if not 0 < test_size < 1:
        raise ValueError(f"test_size must be a share between 0 and 1, not {test_size!r}.")
    # Rows of zero weight are a third stratum, so that they cannot stand in for an arm.
    strata = np.where(rows.weight > 0, rows.treatment, 2).astype(int)
    # As many folds as rows puts the units in a random order by arm; take evenly spaced ones.
    place = rows.sampling.deal(len(rows), strata, seed)
    held_out = np.floor((place + 1) * test_size) > np.floor(place * test_size)
    for arm in (0, 1):
        if held_out[strata == arm].all() or not held_out[strata == arm].any():
            raise ValueError(f"Arm {arm} has too few rows or groups to hold out {test_size:.0%}.")
    return held_out


def _fit(learner: CausalLearner, train: Fitted, shared_findings: Iterable[Finding]) -> Any:
    """Fit it on these rows and nuisances. Its record is returned, and keeps the shared findings."""
    estimand, plan = estimand_of(learner), plan_of(learner)
    record: Fitted | PlugIn
    if isinstance(learner, PlugInLearner):
        record = fit_plug_in(estimand, train.rows, plan)
    else:
        record = chain.fit(estimand, train.rows, plan, train.nuisances)
    return record_of(adopt(learner, examined(record, shared_findings)))


def _effect_by(train: Fitted, name: Hashable) -> Found[pd.DataFrame]:
    """The effect by one modifier: a spline curve, or group effects where it has few values."""
    column = train.rows.table.column(name)
    if column.dtype.kind == "f" and column.nunique() > _MOST_VALUES_WITHOUT_CURVE:
        return projections.effect_curve(train, name)
    labels = pool_labels(column, train.rows)
    few = labels.groupby(labels, observed=True, dropna=False).transform("size") < FEWEST_ROWS
    return one_table(means_of(train.take(np.flatnonzero(~few))), labels[~few], 0.95, counts=False)


def _summary(records: dict[str, Any], validation: Validation, weight: Array) -> Found[pd.DataFrame]:
    """Each learner's average effect, beside a description of its held-out predictions."""
    averages, found = gathered(
        (Estimate(record.average, *[np.nan] * 4), [])
        if isinstance(record, PlugIn)
        else projections.average(record)
        for record in records.values()
    )
    populations = [record.estimand.weight.name for record in records.values()]
    table = pd.DataFrame(map(vars, averages), list(records)).rename(columns={"value": "average"})
    table.insert(0, "population", populations)
    predicted = validation.predictions.to_numpy()
    mean = np.average(predicted, axis=0, weights=weight)
    table = table.assign(
        predicted_mean=mean,
        predicted_sd=np.sqrt(np.average((predicted - mean) ** 2, axis=0, weights=weight)),
        share_positive=np.average(predicted > 0, axis=0, weights=weight),
        excess_loss=validation.loss["excess"],
        calibration_slope=validation.calibration["slope"],
    )
    return table.rename_axis("learner"), found


def _describe_rows(whole: Fitted, held_out: Array) -> pd.DataFrame:
    """Each row's nuisances and arm, whether it was held out, and its two balancing weights."""
    chance = whole.of_arms.own_chance(whole.rows, whole.nuisances)
    return whole.nuisances.assign(
        held_out=held_out,
        treatment=whole.rows.treatment.astype(int),
        inverse_weight=1 / chance,
        overlap_weight=1 - chance,
    )


def _ensemble_weights(nuisances: pd.DataFrame, finals: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row per model and a column per learner of the library, averaged over folds."""
    tables = dict(list(nuisances.groupby(level=0, sort=False))) | finals
    means = {
        name: table["weight"].groupby(level="learner", sort=False).mean()
        for name, table in tables.items()
        if len(table)
    }
    return pd.DataFrame(means).T.rename_axis("model")


def _without_vectors(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments as they are recorded: no data, and a mere mention of any other vector."""
    kept = {name: value for name, value in arguments.items() if name not in ("X", "y", "treatment")}
    for name in ("sample_weight", "groups", "propensity", "cv"):
        if hasattr(kept[name], "__len__"):
            kept[name] = "one per row"
    return kept


def _names(**vectors: object) -> dict[str, str]:
    """The names of those vectors that have one, by their role."""
    names = {role: getattr(values, "name", None) for role, values in vectors.items()}
    return {role: str(name) for role, name in names.items() if name not in (None, "")}
