"""Whether the effect varies: the subgroups named beforehand, then what the data suggest."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from orthocate import plots
from orthocate._report.plots.style import finish
from orthocate._report.sections.blocks import (
    WITHHELD,
    Block,
    Picture,
    TextTable,
    against_control,
    cells,
    file_name,
    pair_heading,
    with_unit,
)
from orthocate._report.sections.effect import p_cell
from orthocate._report.sections.subgroups import forest
from orthocate._report.words import phrases
from orthocate._studies.results import Pair, StudyResults, variation_alpha
from orthocate._wording import p_value, population

_MOST_MODIFIER_ROWS = 8


def named_subgroups(results: StudyResults) -> Iterator[Block]:
    if results.question.subgroups and results.withheld:
        yield WITHHELD
        return
    which = "They were named beforehand, but for the cuts of any number into thirds."
    if (count := results.n_interactions) > 1:
        which += f" The p-values do not allow for there being {count} tests; the verdict's do."
    for pair in results.pairs:
        if pair.named is not None:
            yield from pair_heading(results, pair)
            yield from forest(results, pair, "subgroups", pair.named, pair.interactions, which)


def variation(results: StudyResults) -> Iterator[Block]:
    """Each pair's test, the subgroups that it suggests, and people's intervals."""
    if results.withheld:
        yield WITHHELD
        return
    question = (
        "the effect, as a difference, follows a trend, bend or step in any modifier, or a product "
        "of two. Its p-values allow for all of those"
    )
    if results.pairs[0].modifiers is None:
        question = (
            "a model of the effect, learned on some people, ranks the effects of others better "
            "than chance"
        )
    yield (
        f"The test asks whether {question}. Trust it before any subgroup that the data suggested: "
        "among many, some will stand out by luck."
    )
    for pair in results.pairs:
        yield from pair_heading(results, pair)
        yield from _test(results, pair)
        if pair.subgroups is not None:
            table, which = pair.subgroups, _how_chosen(results, pair)
            yield from forest(results, pair, "exploratory-subgroups", table, pair.modifiers, which)
        yield from _people(results, pair)


def _how_chosen(results: StudyResults, pair: Pair) -> str:
    if pair.modifiers is None:
        return "They are exploratory."
    assert pair.subgroups is not None
    shown = len(pair.subgroups.index.unique(level=0))
    source = "the data suggested them, as the first in the test, whether or not they matter"
    if shown == len(pair.modifiers):
        source = "these are all the modifiers"
    elif results.question.subgroups:
        source = "the data suggested them"
    return (
        f"They are exploratory: {source}. The p-values are the test's, and allow for all the "
        "modifiers."
    )


def _test(results: StudyResults, pair: Pair) -> Iterator[Block]:
    """The overall p-value, and those of the clearest modifiers."""
    if np.isnan(pair.p_variation):
        yield "There is too little evidence to test for variation."
        return
    sentence = f"Test of variation: {p_value(pair.p_variation)}."
    if (count := len(results.pairs)) > 1:
        alpha = variation_alpha(count)
        sentence += f" With {count} comparisons, the verdict asks for one below {alpha:.2g}."
    yield sentence
    if pair.modifiers is not None:
        shown = pair.modifiers.head(_MOST_MODIFIER_ROWS)
        rows = [[phrases.column_name(results, name), p_cell(p)] for name, p in shown.items()]
        which = "each modifier" if len(shown) == len(pair.modifiers) else "the clearest modifiers"
        yield TextTable(
            file_name(results, pair, "modifiers"),
            f"The test of variation for {which}, {against_control(results, pair)}",
            cells("Modifier", ["p-value, allowing for all"], rows),
        )


def _people(results: StudyResults, pair: Pair) -> Iterator[Picture]:
    """People's predicted effects."""
    if pair.profiles is not None:
        who = population(results.weight)
        caption = (
            f"Predicted effects, {against_control(results, pair)}, for {who}. "
            "For about 95% of people, the interval holds the mean effect in those like them. It "
            "says nothing of one person's own outcome."
        )
        if np.allclose(pair.profiles["value"], pair.profiles["value"].iloc[0], atol=0):
            caption += (
                " The model predicts one effect for all, although the test finds variation: to "
                "predict it may take more rows, or a more flexible library."
            )
        label = with_unit("Difference", phrases.unit_of_differences(results))
        draw = partial(_draw_people, phrases.scaled(results, pair.profiles), label)
        yield Picture(file_name(results, pair, "predicted-effects"), caption, draw)


def _draw_people(table: Any, label: str, ax: Any) -> Any:
    plots.plot_effect_intervals(table, ax)
    return finish(ax, ax.get_xlabel(), label)
