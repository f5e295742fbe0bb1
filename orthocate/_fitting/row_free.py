"""What is left of a fitted record without its rows: enough to predict."""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from itertools import permutations
from typing import Any

import pandas as pd

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.arm_outcomes import ArmOutcomes
from orthocate._fitting.contrasts import Contrasts, pairs_of
from orthocate._fitting.record import Fitted, PlugIn, Predictor
from orthocate._fitting.refits.by_arm import arm_outcomes_of
from superlearn.toolkit import Finding, Fit, without_data


@dataclass(frozen=True)
class RowFree:
    """The fields of a `Fitted` that hold nothing about any one row.

    `spread` is what its predictions' intervals need, and `arm_outcomes` what `predict_arms` does.
    """

    estimand: ArmEstimand
    predictor: Predictor
    ensembles: pd.DataFrame
    findings: tuple[Finding, ...] = ()
    spread: Any = None
    arm_outcomes: ArmOutcomes | None = None


def forget_rows(record: Any, spread_of: Callable[[Fitted], Any]) -> Any:
    """A copy of a `Fitted`, `PlugIn` or `Contrasts` that can only predict.

    `spread_of` gives what a record's predictions need for their intervals.
    """
    copies: dict[int, Fit] = {}

    def forget(record: Any) -> Any:
        predictor = _emptied(record.predictor, copies)
        ensembles = _without_reasons(record.ensembles)
        outcomes = _emptied(arm_outcomes_of(record)[0], copies)
        if isinstance(record, PlugIn):
            record = replace(record, predictor=predictor, arm_outcomes=outcomes)
            return replace(record, ensembles=ensembles, footprint=None)
        spread = _emptied(spread_of(record), copies)
        return RowFree(record.estimand, predictor, ensembles, record.findings, spread, outcomes)

    if not isinstance(record, Contrasts):
        return forget(record)
    others = [codes for codes in permutations(range(len(record.labels)), 2) if codes[1] != 0]
    spreads = {codes: _emptied(spread_of(record.between(*codes)), copies) for codes in others}
    pairs = [forget(record.between(arm, 0)) for arm in range(1, len(record.labels))]
    ensembles = _without_reasons(record.ensembles)
    return replace(record, pairs=pairs, ensembles=ensembles, spreads=spreads)


def _without_reasons(ensembles: pd.DataFrame) -> pd.DataFrame:
    """The table with only the type of each learner's error, whose message can quote rows."""
    if "failure" not in ensembles:
        return ensembles
    return ensembles.assign(failure=ensembles["failure"].str.split(":").str[0])


def has_forgotten(record: object) -> bool:
    """Whether the record has lost the rows and the score that inference needs."""
    return isinstance(pairs_of(record)[0], RowFree)


def _emptied(part: Any, copies: dict[int, Fit]) -> Any:
    """A copy of a model without rows. Our models are dataclasses and lists, around fits.

    `copies` holds the fits that were copied already, by id, so that those shared stay shared.
    """
    if isinstance(part, Fit):
        if id(part) not in copies:
            copies[id(part)] = without_data(part)
        return copies[id(part)]
    if isinstance(part, list):
        return [_emptied(item, copies) for item in part]
    if isinstance(part, Predictor):
        return replace(part, model=_emptied(part.model, copies))
    if is_dataclass(part) and not isinstance(part, type):
        parts = {f.name: _emptied(getattr(part, f.name), copies) for f in fields(part)}
        return replace(part, **parts)
    return part
