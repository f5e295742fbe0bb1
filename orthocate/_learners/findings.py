"""Fitting with every finding announced once, and kept on the record."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from orthocate._fitting.contrasts import Contrasts
from orthocate._fitting.record import Fitted
from orthocate._inference.checks.examine import examine
from superlearn import toolkit
from superlearn.exceptions import NoDataError
from superlearn.toolkit import Finding


def with_findings(fit: Callable[[], Any], arm_names: tuple[Any, ...] | None = None) -> Any:
    """The record that `fit` gives, with what was found in reading, fitting and examining it."""
    with toolkit.gather() as found:
        record = fit()
        if isinstance(first := _first_pair(record), Fitted):
            named = replace(first.rows, labels=arm_names or first.rows.labels)
            toolkit.announce(examine(replace(first, rows=named), found))
    if isinstance(record, Contrasts):
        return replace(record, pairs=[replace(p, findings=tuple(found)) for p in record.pairs])
    return replace(record, findings=tuple(found))


def findings_of(record: Any) -> Iterable[Finding]:
    """A record that was stored without findings is examined now."""
    record = _first_pair(record)
    if record.findings is not None:
        return record.findings
    if not isinstance(record, Fitted):
        raise NoDataError("This learner was stored without its findings or its rows. Fit it again.")
    return examine(record)


def _first_pair(record: Any) -> Any:
    return record.pairs[0] if isinstance(record, Contrasts) else record


def tabulate_findings(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = [(item.kind, item.severity, item.columns, item.message) for item in findings]
    return pd.DataFrame(rows, columns=["kind", "severity", "columns", "message"])
