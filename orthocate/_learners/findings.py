"""The findings that a learner keeps on its record."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from orthocate._fitting.contrasts import Contrasts, pairs_of
from orthocate._fitting.record import Fitted
from orthocate._inference.checks.examine import examine
from superlearn.toolkit import Finding, distinct


def examined(record: Any, earlier: Iterable[Finding], labels: tuple[Any, ...] | None = None) -> Any:
    """The record with the `earlier` findings, those of its fit, and those of the checks after it.

    The checks call the arms by these `labels`, if its rows have none.
    """
    pairs = pairs_of(record)
    found = [*earlier, *(finding for pair in pairs for finding in pair.findings)]
    if isinstance(pairs[0], Fitted):
        found += examine(pairs[0].labelled(labels or pairs[0].rows.labels), found)
    pairs = [replace(pair, findings=tuple(distinct(found))) for pair in pairs]
    return replace(record, pairs=pairs) if isinstance(record, Contrasts) else pairs[0]


def findings_of(record: Any) -> tuple[Finding, ...]:
    return pairs_of(record)[0].findings


def tabulate_findings(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = [(item.kind, item.severity, item.columns, item.message) for item in findings]
    return pd.DataFrame(rows, columns=["kind", "severity", "columns", "message"])
