"""What is left of a fitted record without its rows: enough to predict."""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import pandas as pd

from orthocate._estimands.base import Estimand
from orthocate._fitting.contrasts import Contrasts
from orthocate._fitting.record import PlugIn, Predictor
from superlearn.toolkit import Finding, Fit, without_data


@dataclass(frozen=True)
class RowFree:
    estimand: Estimand
    predictor: Predictor
    ensembles: pd.DataFrame
    findings: tuple[Finding, ...] | None = None


def forget_rows(record: Any) -> Any:
    if isinstance(record, Contrasts):
        return replace(record, pairs=[forget_rows(pair) for pair in record.pairs])
    predictor = replace(record.predictor, model=_emptied(record.predictor.model))
    if isinstance(record, PlugIn):
        return replace(record, predictor=predictor, footprint=None)
    return RowFree(record.estimand, predictor, record.ensembles, record.findings)


def has_forgotten(record: Any) -> bool:
    return isinstance(record.pairs[0] if isinstance(record, Contrasts) else record, RowFree)


def _emptied(part: Any) -> Any:
    """Our models are frozen records of fits, and only the fits hold anything per row."""
    if isinstance(part, Fit):
        return without_data(part)
    if isinstance(part, list | tuple):
        return type(part)(map(_emptied, part))
    if isinstance(part, dict):
        return {name: _emptied(value) for name, value in part.items()}
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{f.name: _emptied(getattr(part, f.name)) for f in fields(part)})
    return part
