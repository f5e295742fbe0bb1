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
    """The fields of a `Fitted` that hold nothing about any one row."""

    estimand: Estimand
    predictor: Predictor
    ensembles: pd.DataFrame
    findings: tuple[Finding, ...] | None = None


def forget_rows(record: Any) -> Any:
    """A copy of a `Fitted`, `PlugIn` or `Contrasts` that can only predict."""
    if isinstance(record, Contrasts):
        return replace(record, pairs=[forget_rows(pair) for pair in record.pairs])
    predictor = replace(record.predictor, model=_emptied(record.predictor.model))
    if isinstance(record, PlugIn):
        return replace(record, predictor=predictor, footprint=None)
    return RowFree(record.estimand, predictor, record.ensembles, record.findings)


def has_forgotten(record: object) -> bool:
    """Whether the record has lost the rows and the score that inference needs."""
    return isinstance(record.pairs[0] if isinstance(record, Contrasts) else record, RowFree)


def _emptied(part: Any) -> Any:
    """A copy of a model without rows. Our models are dataclasses and lists, around fits."""
    if isinstance(part, Fit):
        return without_data(part)
    if isinstance(part, list):
        return [_emptied(item) for item in part]
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{f.name: _emptied(getattr(part, f.name)) for f in fields(part)})
    return part
