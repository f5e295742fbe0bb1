"""A table of subgroups as a forest plot, and as cells of text."""

import textwrap
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from orthocate._inputs.pooling import POOLED
from orthocate._report.plots.forest import Line, counts, draw_forest
from orthocate._report.plots.style import shorten
from orthocate._report.sections.blocks import (
    INDENT,
    Block,
    Picture,
    TextTable,
    against_control,
    cells,
    file_name,
    with_unit,
)
from orthocate._report.sections.effect import p_cell
from orthocate._report.words import digits, phrases
from orthocate._report.words.phrases import arm_name
from orthocate._report.words.quantity import quantity
from orthocate._studies.results import Pair, StudyResults
from orthocate._studies.subgroups import LEAST_OUTCOMES

_SIDES = ("treated", "untreated")
_NO_ESTIMATE = "not estimated"


def forest(
    results: StudyResults,
    pair: Pair,
    name: str,
    table: pd.DataFrame,
    p_values: pd.Series | None,
    which: str,
) -> Iterator[Block]:
    """The figure and its table. `which` is a sentence or two on these subgroups and `p_values`."""
    lines = _lines(results, pair, table, p_values)
    overall = phrases.scaled(results, results.effects)["value"][pair.arm]
    what = "events/n" if "events_treated" in table else "n"
    arms = [arm_name(results, arm) for arm in (pair.arm, results.control)]
    topic = _topic(results) + phrases.among(results)
    title = f"The difference in {topic} by subgroup, {against_control(results, pair)}"
    note = f"{which} Compare each with the dashed overall effect, and not with zero."
    if any(_NO_ESTIMATE in line.cells for line in lines):
        note += f" An estimate needs {LEAST_OUTCOMES} outcomes in each arm"
        note += "." if results.horizon is None else ", and follow-up to the horizon."
    hidden = ""
    if table.filter(like="events_").isna().any(axis=None):
        hidden += " A dash stands for events that would show a few people's own outcomes."
    if POOLED in table.index.get_level_values(1):
        hidden += " The rare levels are those of fewer than five people or clusters, pooled."
    which, note = which + hidden, note + hidden
    if results.arms["missing"].any():
        note += " Counts are of those with an outcome."
    headings = [f"{textwrap.fill(arm, 13, max_lines=3, placeholder='…')}\n{what}" for arm in arms]
    headings += ["Difference\n(95% CI)", *([] if p_values is None else ["p for\ninteraction"])]
    draw = partial(draw_forest, overall=overall, directions=_directions(results, pair))
    name, unit = file_name(results, pair, name), phrases.unit_of_differences(results)
    yield Picture(
        name,
        f"{title}. {note} Any arrow marks an interval that runs off the axis.",
        partial(draw, [_shortened(line, 28) for line in lines], headings),
        rows=len(lines) + 3,
        xlabel=textwrap.fill(with_unit(f"Difference in {_topic(results)}", unit), 40),
        narrow=partial(draw, [_for_a_phone(line) for line in lines], headings[2:3]),
    )
    columns = [*(f"{arm}, {what}" for arm in arms), f"{with_unit('Difference', unit)} (95% CI)"]
    rows = [[line.label, *(text.replace("/", " of ") for text in line.cells)] for line in lines]
    columns += [] if p_values is None else ["p for interaction"]
    yield TextTable(name, title, cells("Subgroup", columns, rows), which, on_page=False)


def _topic(results: StudyResults) -> str:
    return quantity(results).removeprefix("the ")


def _lines(
    results: StudyResults, pair: Pair, table: pd.DataFrame, p_values: pd.Series | None
) -> list[Line]:
    codebook, table = results.question.codebook, phrases.scaled(results, table)
    overall = phrases.scaled(results, results.effects).loc[pair.arm]
    decimals = digits.usual_places(phrases.scaled(results, results.effects))
    no_p = [] if p_values is None else [""]

    def line(label: str, row: pd.Series, decimals: int) -> Line:
        decimals = digits.places(row.to_frame().T, decimals)
        estimate = _NO_ESTIMATE if np.isnan(row["value"]) else digits.cell(row, decimals)
        return Line(label, [*(counts(row, side) for side in _SIDES), estimate, *no_p], row)

    overall = pd.Series({**overall, **(pair.counts or {})})
    lines = [line("Overall", overall, phrases.decimals_of(results, results.effects))]
    previous: list[Hashable] = []
    for (column, level), row in table.iterrows():
        if previous != [column]:
            p = [] if p_values is None else [p_cell(p_values.to_dict()[column])]
            lines.append(Line(codebook.name_with_unit(column), ["", "", "", *p], heading=True))
        lines.append(line(INDENT + codebook.level(column, level), row, decimals))
        previous = [column]
    return lines


def _shortened(line: Line, most: int) -> Line:
    return replace(line, label=shorten(line.label, 2 * most if line.heading else most))


def _for_a_phone(line: Line) -> Line:
    """Only the estimate, and in a heading's line its p-value."""
    text = line.cells[2]
    if line.heading and line.cells[3:] and line.cells[3] != "–":
        text = f"p {line.cells[3]}" if line.cells[3][0] in "<>" else f"p = {line.cells[3]}"
    return replace(line, label=shorten(line.label, 30 if line.heading else 20), cells=[text])


def _directions(results: StudyResults, pair: Pair) -> tuple[str, str]:
    """What a difference below zero means, and one above."""
    arm, control = arm_name(results, pair.arm), arm_name(results, results.control)
    if results.question.higher_is_better is None:
        return f"Lower with {arm}", f"Higher with {arm}"
    below, above = (control, arm) if results.higher_mean_is_better else (arm, control)
    return f"Favours {below}", f"Favours {above}"
