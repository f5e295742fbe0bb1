"""The study's page: the verdict, then the evidence for each of its sentences."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from orthocate import plots
from orthocate._report import page
from orthocate._report.methods import methods_paragraph
from orthocate._report.plots.diagnostics import plot_chance_by_arm
from orthocate._report.plots.style import shorten
from orthocate._report.verdict import arm_name, in_points, quantity, verdict
from orthocate._studies.results import Pair, StudyResults
from orthocate._wording import interval, number, population

_MOST_BARS = 12
_WITHHELD = "Withheld, since these data cannot support a conclusion. The findings below say why."
_SEVERITIES = {"undermines": "Undermines the claims", "caution": "Caution", "note": "Note"}


def title_of(results: StudyResults) -> str:
    return f"The effect of {results.question.treatment} on {results.question.outcome}"


def render(results: StudyResults, title: str) -> str:
    sections = (_effect, _variation, _rules, _trust, _baseline, _findings, _methods)
    opening = page.summary(verdict(results), caution=bool(results.withheld))
    return page.document(title, [opening, *(part for write in sections for part in write(results))])


def _scaled(results: StudyResults, table: pd.DataFrame) -> pd.DataFrame:
    factor = 100 if in_points(results) else 1
    return table.assign(**{name: factor * table[name] for name in ("value", "lower", "upper")})


def _intervals(table: pd.DataFrame) -> pd.Series:
    return pd.Series([interval(row) for _, row in table.iterrows()], table.index)


def _labelled(draw: Any, x: str, *, ax: Any) -> None:
    page.label(draw(ax=ax), x)


def _unit(results: StudyResults) -> str:
    return "percentage points" if in_points(results) else shorten(results.question.outcome)


def _heading(results: StudyResults, pair: Pair) -> Iterator[str]:
    if len(results.pairs) > 1:
        yield page.text(f"{arm_name(results, pair.arm)} against {results.arms.index[0]}", "h3")


def _effect(results: StudyResults) -> Iterator[str]:
    arms, factor, percent = (
        results.arms,
        100 if in_points(results) else 1,
        ", %" * in_points(results),
    )
    yield page.text("The effect", "h2")
    if results.withheld:
        yield page.warning_list(
            ["These data cannot support a conclusion. What follows is for the record only."]
        )
    yield page.text(
        f"The table gives {quantity(results)}. “Unadjusted” is what was seen in each arm. "
        f"“Adjusted” is what {population(results.weight)} would have under that arm. Brackets hold "
        "95% intervals."
    )
    columns = {"Rows": arms["rows"].map("{:,}".format)}
    if "events" in arms:
        columns["Events"] = arms["events"].map("{:,}".format)
    if arms["missing"].any():
        columns["Outcome missing"] = arms["missing"].map("{:,}".format)
    columns[f"Unadjusted{percent}"] = (factor * arms["mean"]).map(number)
    columns[f"Adjusted{percent}"] = _intervals(_scaled(results, results.arm_means))
    columns[f"Difference{', points' * in_points(results)}"] = _intervals(
        _scaled(results, results.effects)
    )
    if results.ratios is not None:
        columns["Ratio"] = _intervals(results.ratios)
    table = pd.DataFrame(columns, arms.index).fillna("reference")
    yield page.table(table.rename_axis(results.question.treatment))
    if results.curves is not None:
        draw = partial(plots.plot_survival_curves, results.curves)
        yield page.figure(
            partial(_labelled, draw, shorten(results.question.outcome)),
            "The adjusted share still without the event. A shaded band holds that arm's whole "
            "curve with 95% confidence. The curve is less certain where few remain at risk.",
            rows=13 + len(arms),
            wide=True,
        )


def _variation(results: StudyResults) -> Iterator[str]:
    yield page.text("Does it vary, and with what?", "h2")
    if results.withheld:
        yield page.text(_WITHHELD)
        return
    yield page.text(
        "The test asks whether a model of the effect, learned on some people, ranks the effects of "
        "others better than chance. Trust it before any one subgroup: among many, some will stand "
        "out by luck, above all when they were picked for standing out."
    )
    for pair in results.pairs:
        yield from _heading(results, pair)
        yield page.text(f"Test of variation: p = {pair.p_variation:.2g}.")
        if pair.subgroups is not None:
            overall = _scaled(results, results.effects).loc[pair.arm]
            draw = partial(
                plots.plot_forest, _scaled(results, pair.subgroups), overall, scale="difference"
            )
            yield page.figure(
                partial(_labelled, draw, f"Effect, in {_unit(results)}"),
                "The effect in subgroups, with 95% intervals. Treated means "
                f"{arm_name(results, pair.arm)}. Compare each with the dashed overall effect, not "
                "with zero. The variables are the named modifiers if those are few, and otherwise "
                "the most important ones.",
                rows=len(pair.subgroups) + len(pair.subgroups.index.unique(0)),
                wide=True,
            )
        if pair.importance is not None and pair.importance["value"].any():
            top = pair.importance.head(_MOST_BARS).rename(shorten)
            caption = (
                "How much worse the predicted effects get, on people the model did not see, when a "
                "modifier is shuffled. One whose interval reaches zero has not been shown to "
                "matter."
            )
            yield page.figures(
                [page.figure(partial(plots.plot_importance, top), caption, len(top))]
            )


def _rules(results: StudyResults) -> Iterator[str]:
    if results.question.higher_is_better is None:
        return
    yield page.text("Whom to treat", "h2")
    if results.withheld:
        yield page.text(_WITHHELD)
        return
    yield page.text(
        "This is the best rule of up to two questions. One is nearly always found, so read its "
        "gains, which come from rows that did not choose it: it is worth following only if both "
        "intervals lie above zero."
    )
    for pair in results.pairs:
        if pair.policy is not None:
            yield from _heading(results, pair)
            gains = _intervals(_scaled(results, pair.policy.value))
            yield page.table(
                gains.to_frame(f"Gain per person, in {_unit(results)}").rename_axis("Over")
            )
            yield page.figure(
                partial(plots.plot_policy, pair.policy),
                f"Read from left to right. To treat is to give {arm_name(results, pair.arm)}; the "
                "percentages are shares of the rows.",
                wide=True,
            )


def _trust(results: StudyResults) -> Iterator[str]:
    yield page.text("How far to trust it", "h2")
    for pair in results.pairs:
        yield from _heading(results, pair)
        pictures, name = [], arm_name(results, pair.arm)
        if results.chances is not None:
            arm, chances = results.chances
            draw = partial(
                plot_chance_by_arm,
                chances[pair.arm],
                arm,
                [results.arms.index[0], pair.arm],
                n_bins=15,
            )
            caption = (
                f"Overlap: the chance of {name}, given the covariates. Where only one colour "
                "appears, people have nobody to be compared with."
            )
            pictures.append(
                page.figure(partial(_labelled, draw, f"Chance of {shorten(name)}"), caption)
            )
        caption = (
            "Balance: how far the arms differ, for the covariates that differ most. Weighting "
            "should move the dots left of the dashed line; the outcome model corrects for part of "
            "the rest."
        )
        draw = partial(plots.plot_balance, pair.balance, 15)
        pictures.append(page.figure(draw, caption, min(len(pair.balance), 15)))
        if pair.sensitivity is not None and not results.withheld:
            caption = (
                "Hidden confounding: each line shows where a confounder of that strength could "
                "move the estimate. The nearer the zero line lies to the bottom left, the less it "
                f"takes to erase it.{' Values are proportions.' * in_points(results)}"
            )
            pictures.append(page.figure(partial(plots.plot_sensitivity, pair.sensitivity), caption))
        yield page.figures(pictures)


def _baseline(results: StudyResults) -> Iterator[str]:
    table = results.baseline
    yield page.text("Baseline characteristics", "h2")
    yield page.text(
        "Mean (standard deviation), or a share. The last two columns give the largest standardised "
        "difference from the control, before and after weighting."
    )
    columns = {}
    for position, (arm, rows) in enumerate(results.arms["rows"].items()):
        mean, deviation = (table.iloc[:, 2 * position + k] for k in (0, 1))
        moments = mean.map(number) + " (" + deviation.map(number) + ")"
        cells = np.where(table["is_share"], mean.map("{:.1%}".format), moments)
        columns[f"{arm_name(results, arm)} (n = {rows:,})"] = np.where(mean.isna(), "–", cells)
    for when in ("before", "after"):
        largest = np.fmax.reduce([pair.balance[when].abs() for pair in results.pairs])
        columns[when.capitalize()] = np.where(np.isnan(largest), "–", np.char.mod("%.2f", largest))
    yield page.table(pd.DataFrame(columns, table.index).rename_axis("Covariate"))


def _findings(results: StudyResults) -> Iterator[str]:
    yield page.text("Warnings and other findings", "h2")
    lines = []
    for severity, label in _SEVERITIES.items():
        for finding in (item for item in results.findings if item.severity == severity):
            accepted = severity == "undermines" and finding.kind in results.accepted
            lines.append(
                f"{label}{', but accepted' if accepted else ''} ({finding.kind}). {finding.message}"
            )
    yield page.warning_list(lines) if lines else page.text("There were none.")


def _methods(results: StudyResults) -> Iterator[str]:
    yield page.text("Methods", "h2")
    yield page.text(methods_paragraph(results))
    yield page.text("With the same data, run_study gives this page again from these settings.")
    settings = {
        k: repr(v) for k, v in results.settings.items() if k != "versions" and v is not None
    }
    yield page.table(pd.Series(settings).to_frame("Value").rename_axis("Setting"), wrap=True)
