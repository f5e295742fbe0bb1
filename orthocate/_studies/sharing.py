"""A study's record as others may see it: without anything that is one person's own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import PredefinedSplit

from orthocate._fitting.record import Fitted
from orthocate._inputs.pooling import POOLED, pool_table
from orthocate._studies.results import StudyResults

# The settings that are lists of names or statuses, and never have a value for each row.
_NAMES = ("covariates", "modifiers", "subgroups", "censored", "accept", "learners")
# An array or list of more numbers than this is taken to have one for each row.
_MOST_SETTINGS = 20


def pooled(fitted: Fitted) -> Fitted:
    """The record with its covariates' rare levels pooled, for the tables that describe them."""
    return replace(fitted, rows=replace(fitted.rows, table=pool_table(fitted.rows.table)))


def shareable(results: StudyResults) -> StudyResults:
    """The record without per-row settings, the findings' details, or labels that it never shows."""
    question, book = results.question, results.question.codebook
    used = [question.outcome, question.treatment, question.event, *map(str, question.covariates)]
    levels = {
        column: {level: text for level, text in labels.items() if text != POOLED}
        for column, labels in book.levels.items()
        if column in used
    }
    labels: dict[str, Any] = book.labels | levels
    labels |= {x: (book.labels[x], levels[x]) for x in labels if x in book.labels and x in levels}
    return replace(
        results,
        question=replace(question, codebook=replace(book, levels=levels)),
        findings=[finding.shareable for finding in results.findings],
        settings=shareable_settings(results.settings | {"labels": labels or None}),
    )


def shareable_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with a mere mention of whatever has a value for each row."""
    return {name: v if name in _NAMES else _without_rows(v) for name, v in settings.items()}


def _without_rows(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_rows(own) for key, own in value.items()}
    if isinstance(value, list | tuple) and not all(isinstance(x, int | float) for x in value):
        short = len(value) <= _MOST_SETTINGS or not np.isscalar(value[0])
        parts = [_without_rows(part) for part in value] if short else "one per row"
        return tuple(parts) if short and isinstance(value, tuple) else parts
    if hasattr(value, "get_params") and not isinstance(value, type):
        blank = clone(value, safe=False)  # it may have been fitted, and its cv may be by row
        if blank is value:  # a frozen one
            return repr(value)
        vars(blank).update(shareable_settings(blank.get_params(deep=False)))
        return blank
    long = hasattr(value, "__len__") and not np.isscalar(value) and np.size(value) > _MOST_SETTINGS
    return "one per row" if long or isinstance(value, PredefinedSplit) else value
