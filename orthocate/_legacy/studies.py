"""The studies of earlier releases. They keep their tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inference.diagnostics.characteristics import Characteristic, places_for
from orthocate._studies.results import Flow, StudyResults
from orthocate._wording import interval, listing
from superlearn.exceptions import SuperLearnWarning
from superlearn.toolkit import Finding

_STACK = "a stack of effect learners, chosen by the cross-validated orthogonal loss"


def upgrade_results(results: StudyResults) -> None:
    state = vars(results)
    if "findings" not in state:
        state |= {"findings": [*_judgements(state), *_analyses(results)], "accepted": ()}
    if "predicted_by" not in state:
        state["findings"] = [_with_places(item, results.arms.index) for item in results.findings]
    if "averaged" not in state and results.settings.get("effect_model", "auto") == "auto":
        state["predicted_by"] = _STACK
    rules = [vars(pair).pop("policy", None) for pair in results.pairs]
    if len(rules) == 1 and rules[0] is not None:
        state["policy"] = rules[0]
    if state.get("models") is None:
        state["flow"], state["characteristics"] = Flow({}), from_moments(results.baseline)
        state["models"] = _models(results)


def _text(severity: Any, text: str, cure: str = "", category: Any = None) -> Finding:
    return Finding(
        "earlier_release", severity, "{text}", cure, (), category, figures={"text": text}
    )


def _judgements(state: dict[str, Any]) -> Iterator[Finding]:
    """Release 0.2.0 kept its warnings and its reasons for withholding as plain text."""
    cure = "That was the judgement of release 0.2.0: run the study again for today's."
    for text in state.pop("undermined"):
        yield _text("undermines", f"{text[0].upper()}{text[1:]}.", cure)
    if state.pop("poor_overlap"):
        yield Finding("overlap", "note", "Release 0.2.0 judged the overlap poor.")
    for text in state.pop("warnings"):
        yield _text("caution", text, category=SuperLearnWarning)


def _analyses(results: StudyResults) -> Iterator[Finding]:
    """Notes with those results of release 0.2.0 for which a report no longer has a place."""
    for pair in results.pairs:
        opening = f"For the arm {pair.arm!r}, release 0.2.0"
        text = f"{opening} tested for variation by sequential validation."
        if (importance := vars(pair).pop("importance", None)) is not None:
            rises = listing(f"{name} {interval(row)}" for name, row in importance.iterrows())
            text += f" Shuffling each modifier raised the held-out loss by: {rises}."
        if not np.isnan(pair.p_variation):
            yield _text("note", text)
        if len(results.pairs) > 1 and (rule := vars(pair).get("policy")) is not None:
            words = " ".join(repr(rule).split())
            yield _text("note", f"{opening} chose between it and the control alone. {words}")


def _with_places(finding: Finding, arms: pd.Index) -> Finding:
    """Release 0.3.0 wrote columns and arms into the cause, where labels now need places."""
    template, figures = finding.template, dict(finding.figures)
    for position, name in enumerate(finding.columns):
        if isinstance(name, str):
            written = repr(name).replace("{", "{{").replace("}", "}}")
            template = template.replace(written, f"{{columns[{position}]!r}}")
    for arm in arms:
        template, count = re.subn(
            rf"arm {re.escape(repr(arm))}(?!\w|\.\d)", "arm {arm!r}", template
        )
        if count:
            return replace(finding, template=template, figures=figures | {"arm": arm})
    return replace(finding, template=template)


def _models(results: StudyResults) -> tuple[str, ...]:
    propensity = ("propensity",) if results.settings.get("propensity") is None else ()
    outcome = ("outcome",) if results.horizon is None else ("event", "censoring")
    return *propensity, *outcome, *(("observation",) if results.arms["missing"].any() else ())


def from_moments(baseline: pd.DataFrame) -> list[Characteristic]:
    """Table 1 from each term's mean and deviation by arm. Those of all rows are unknown."""
    found = []
    for term, row in baseline.iterrows():
        moments = np.append(row.iloc[:-1].to_numpy(float), [np.nan, np.nan]).reshape(-1, 2)
        if row["is_share"]:
            shares: list[tuple[float, ...]] = [(np.nan, mean) for mean, _ in moments]
            found.append(Characteristic(term, "count", {"": shares}, [], {term: term}))
        else:
            places = places_for(np.nanmax(moments[:, 1], initial=0) or 1)
            summary = {"": [tuple(pair) for pair in moments]}
            found.append(Characteristic(term, "mean", summary, [], {term: term}, places))
    return found
