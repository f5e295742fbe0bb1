"""The average effect's table and curves, and those of the competing events."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orthocate._report.plots.survival import draw_curves
from orthocate._report.sections.blocks import (
    Alerts,
    Block,
    Picture,
    TextTable,
    against_control,
    cells,
    file_name,
    with_unit,
)
from orthocate._report.words import digits, phrases
from orthocate._report.words.effect import median_name
from orthocate._report.words.phrases import arm_name, capitalised
from orthocate._report.words.quantity import event_name, horizon_words, quantity, survival_name
from orthocate._studies.results import StudyResults
from orthocate._wording import p_value, population

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_ROWS = 13  # the height of the curves, above the rows of numbers at risk
_FOR_THE_RECORD = "These data cannot support a conclusion. What follows is for the record only."


def effect(results: StudyResults) -> Iterator[Block]:
    """The table of arms and effects, and any curves."""
    if results.withheld:
        yield Alerts([_FOR_THE_RECORD])
    yield _main_table(results)
    if results.impossible:
        return
    if results.incidence is not None:
        cause = results.incidence.index[0][0] if results.causes is None else results.causes.asked
        label = f"Cumulative incidence of {event_name(results)}"
        yield from _curves(results, results.incidence.xs(cause, level="cause"), "incidence", label)
    elif results.curves is not None:
        label = capitalised(survival_name(results).removeprefix("the "))
        yield from _curves(results, results.curves, "survival", label)


def competing_events(results: StudyResults) -> Iterator[Block]:
    """Each competing event's table and curves."""
    causes = results.causes
    if causes is None or not causes.others or results.incidence is None or results.impossible:
        return
    if results.withheld:
        yield Alerts([_FOR_THE_RECORD])
    for number, cause in enumerate(causes.others, 1):
        events, means, effects, curves = (
            table.xs(cause, level="cause")
            for table in (causes.events, causes.arm_means, causes.effects, results.incidence)
        )
        rows = [_events(results, events), *_adjusted(results, means, effects)]
        name = f"competing-{number}"
        caption = capitalised(quantity(results, cause)) + phrases.among(results)
        yield TextTable(name, caption, _by_arm(results, rows))
        label = f"Cumulative incidence of {event_name(results, cause)}"
        yield from _curves(results, curves, f"{name}-incidence", label)


def _by_arm(results: StudyResults, rows: list[list[str]]) -> pd.DataFrame:
    names = [f"{arm_name(results, arm)} (n = {n:,})" for arm, n in results.arms["rows"].items()]
    return cells(phrases.column_name(results, results.question.treatment), names, rows)


def _events(results: StudyResults, events: pd.Series) -> list[str]:
    by = "" if results.horizon is None else f" by {horizon_words(results)[1]}"
    return [f"Events{by}, n", *events.map("{:,}".format)]


def _adjusted(results: StudyResults, means: pd.DataFrame, effects: pd.DataFrame) -> list[list[str]]:
    decimals = phrases.decimals_of(results, effects)
    levels, changes = (
        [digits.cell(row, decimals) for _, row in phrases.scaled(results, table).iterrows()]
        for table in (means, effects)
    )
    difference = with_unit("Difference", phrases.unit_of_differences(results))
    name = "Unadjusted" if results.is_crude else "Adjusted"
    return [
        [f"{with_unit(name, phrases.unit_of_means(results))} (95% CI)", *levels],
        [f"{difference} (95% CI)", "reference", *changes],
    ]


def _main_table(results: StudyResults) -> TextTable:
    arms, impossible = results.arms, results.impossible
    decimals = phrases.decimals_of(results, results.effects)
    decimals = phrases.decimals_of_crude(results) if impossible else decimals
    rows = []
    if arms["missing"].any():
        rows.append(["With an outcome, n", *(arms["rows"] - arms["missing"]).map("{:,}".format)])
    if "events" in arms:
        rows.append(_events(results, arms["events"]))
    crude = (100 if phrases.in_percent(results) else 1) * arms["mean"]
    if not results.is_crude or impossible:
        rows.append([with_unit("Unadjusted", phrases.unit_of_means(results))])
        rows[-1] += [digits.fixed(value, decimals).replace("-", digits.MINUS) for value in crude]
    rows += [] if impossible else _estimates(results)
    return TextTable(
        "effects", capitalised(quantity(results)), _by_arm(results, rows), _note(results)
    )


def _estimates(results: StudyResults) -> Iterator[list[str]]:
    yield from _adjusted(results, results.arm_means, results.effects)
    if not results.withheld:
        yield ["p-value", "", *map(p_cell, results.effects["p_value"])]
        if (count := len(results.pairs)) > 1:
            yield [f"p-value, allowing for {count}", "", *map(p_cell, results.adjusted_p)]
    for name, ratios in _ratios(results).items():
        yield [f"{name} (95% CI)", "reference", *ratios.apply(digits.ratio_cell, axis=1)]
    if (medians := phrases.medians_to_show(results)) is not None:
        unit = results.question.codebook.time_unit(results.question.outcome)
        name = with_unit(capitalised(median_name(results)), unit)
        yield [f"{name} (95% CI)", *medians.apply(phrases.median, axis=1)]


def _note(results: StudyResults) -> str:
    seen = "“Unadjusted” is what was seen in each arm"
    if results.horizon is not None:
        seen += f", by {'Aalen and Johansen' if results.competing else 'Kaplan and Meier'}'s method"
    if (weight := results.settings["sample_weight"]) is not None:
        seen += f", weighted by {phrases.column_name(results, weight)}; counts are of rows"
    if results.impossible:
        return f"{seen}. The adjusted estimates are impossible, and are not given."
    if not results.is_crude:
        who = population(results.weight)
        seen += f". All below it is adjusted: it is what {who} would have under that arm"
    note = (
        f"{seen}. Differences and ratios are against {arm_name(results, results.control)}. "
        "CI is the confidence interval."
    )
    medians = phrases.medians_to_show(results)
    if medians is not None and medians.isna().any(axis=None):
        note += f" Not reached means beyond {horizon_words(results)[1]}."
    return note


def _ratios(results: StudyResults) -> dict[str, pd.DataFrame]:
    """The ratios by name. A good event has no risk."""
    good = results.question.higher_is_better is (results.kind == "risk")
    of_event = "Ratio of chances" if good else "Risk ratio"
    tables = {of_event: results.ratios}
    if results.kind == "survival":
        of_event += f" for {event_name(results)}"
        tables = {"Survival ratio": results.ratios, of_event: results.risk_ratios}
    return {name: table for name, table in tables.items() if table is not None}


def p_cell(value: float) -> str:
    return "–" if np.isnan(value) else p_value(value)[2:].removeprefix("= ").replace(" ", "")


def _curves(
    results: StudyResults, curves: pd.DataFrame, name: str, label: str
) -> Iterator[Picture]:
    """All the arms' curves. Only two bands can be told apart, so of more each pair has its own."""
    assert results.horizon is not None
    per_unit, unit = results.question.time_axis(results.horizon)
    names: dict[Hashable, str] = {arm: arm_name(results, arm) for arm in results.arms.index}
    tables = {names[arm]: curves.loc[arm] for arm in names}
    curves = pd.concat({arm: x.set_axis(x.index / per_unit) for arm, x in tables.items()})
    time = results.question.codebook.labels.get(results.question.outcome, "Time")
    xlabel = with_unit("Time" if per_unit != 1 or time.lower().endswith("survival") else time, unit)
    how = "unadjusted" if results.is_crude else "adjusted"
    adjusted, several = f"{label}{phrases.among(results)}, {how}", len(names) > 2
    bands = "With 95% confidence, a band holds its arm's curve at all the times estimated."
    draw = partial(_in_percent, curves, textwrap.fill(f"{label}, %", 34))
    every_arm = partial(draw, bands=not several)
    caption = f"{adjusted}." if several else f"{adjusted}. {bands}"
    yield Picture(name, caption, every_arm, _CURVE_ROWS + 2 * len(names), xlabel, every_arm)
    for pair in results.pairs if several else ():
        own = partial(draw, shown=[names[results.control], names[pair.arm]])
        caption = f"{adjusted}: {against_control(results, pair)}. {bands}"
        yield Picture(file_name(results, pair, name), caption, own, _CURVE_ROWS + 2, xlabel)


def _in_percent(curves: pd.DataFrame, label: str, **options: Any) -> Axes:
    shares = ["value", "band_lower", "band_upper"]
    ax = draw_curves(curves.assign(**100 * curves[shares]), label, **options)
    ax.locator_params(axis="y", steps=[1, 2, 5, 10])
    return ax
