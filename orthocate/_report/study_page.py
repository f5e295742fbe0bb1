"""The sections of a study's page: the verdict, then the evidence for each of its sentences."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from orthocate import plots
from orthocate._inference.rules.value import LEAF_ROWS, LEAF_ROWS_PER_ARM, LEAF_SHARE
from orthocate._report import page
from orthocate._report.methods import methods_sentences
from orthocate._report.phrases import (
    arm_name,
    event_name,
    in_percent,
    median,
    medians_to_show,
    quantity,
)
from orthocate._report.plots.diagnostics import plot_chance_by_arm
from orthocate._report.plots.style import shorten
from orthocate._report.verdict import ALPHA, verdict
from orthocate._studies.policy import Policy
from orthocate._studies.results import Pair, StudyResults
from orthocate._wording import number, p_value, population

_SEARCH = (
    f"A rule asks up to two questions, and each of its groups needs at least {LEAF_ROWS} rows, "
    f"{LEAF_SHARE:.0%} of all rows, and {LEAF_ROWS_PER_ARM} of each arm."
)
_MOST_MODIFIER_ROWS = 8
_MOST_IMPORTANCE_ROWS = 12
_MOST_BALANCE_ROWS = 15
_SURVIVAL_CURVE_ROWS = 13  # the height of the curves, above a row for each arm's numbers at risk
_WITHHELD = "Withheld, since these data cannot support a conclusion. The findings below say why."
_FOR_THE_RECORD = "These data cannot support a conclusion. What follows is for the record only."
_SEVERITIES = {"undermines": "Undermines the claims", "caution": "Caution", "note": "Note"}


def study_page(results: StudyResults, title: str | None) -> str:
    """The whole page, as HTML. Without a `title`, it is headed by the study's question."""
    title = title or f"The effect of {results.question.treatment} on {results.question.outcome}"
    sections = {
        "The effect": _effect(results),
        "The competing events": _causes(results),
        "Does it vary, and with what?": _variation(results),
        "Whom to treat": _rules(results),
        "How far to trust it": _trust(results),
        "Baseline characteristics": _baseline(results),
        "Warnings and other findings": [page.warning_list(list(_labelled_findings(results)))],
        "Methods": _methods(results),
    }
    return page.build(title, [verdict_box(results)], sections)


def verdict_box(results: StudyResults) -> str:
    """The verdict as HTML, which opens the page and is what a notebook shows."""
    return page.box(verdict(results), caution=bool(results.withheld))


def _scaled(results: StudyResults, table: pd.DataFrame) -> pd.DataFrame:
    """A table of estimates in the unit that is shown: chances as percentages."""
    factor = 100 if in_percent(results) else 1
    return table.assign(**{name: factor * table[name] for name in ("value", "lower", "upper")})


def _unit(results: StudyResults) -> str:
    """The unit in which differences are shown."""
    return "percentage points" if in_percent(results) else shorten(results.question.outcome)


def _subheading(results: StudyResults, pair: Pair) -> Iterator[str]:
    """The pair's own heading, if there are several pairs."""
    if len(results.pairs) > 1:
        yield page.text(f"{arm_name(results, pair.arm)} against {results.control}", "h3")


def _effect(results: StudyResults) -> Iterator[str]:
    """The table of arms and effects, and any survival curves."""
    arms = results.arms
    if results.withheld:
        yield page.warning_list([_FOR_THE_RECORD])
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
    factor, percent, points = (100, ", %", ", points") if in_percent(results) else (1, "", "")
    columns[f"Unadjusted{percent}"] = (factor * arms["mean"]).map(number)
    columns[f"Adjusted{percent}"] = page.intervals(_scaled(results, results.arm_means))
    # The control comes first, and is not compared with itself.
    differences = page.intervals(_scaled(results, results.effects))
    columns[f"Difference{points}"] = ["reference", *differences]
    if results.ratios is not None:
        heading = "Survival ratio" if results.kind == "survival" else "Risk ratio"
        columns[heading] = ["reference", *page.intervals(results.ratios)]
    yield page.table(results.question.treatment, columns)
    if (medians := medians_to_show(results)) is not None:
        heading = f"Median time to {'any' if results.competing else 'the'} event, adjusted"
        yield page.table(results.question.treatment, {heading: medians.apply(median, axis=1)})
    if results.incidence is not None:
        cause = results.incidence.index[0][0] if results.causes is None else results.causes.asked
        yield _incidence_figure(results, cause)
    elif results.curves is not None:
        draw = partial(plots.plot_survival_curves, results.curves)
        yield _curve_figure(results, draw, "The adjusted share still without the event.")


def _incidence_figure(results: StudyResults, cause: Hashable) -> str:
    assert results.incidence is not None
    draw = partial(plots.plot_survival_curves, results.incidence.xs(cause, level="cause"))
    return _curve_figure(
        results, draw, f"The adjusted share who have had {event_name(results, cause)}."
    )


def _curve_figure(results: StudyResults, draw: Callable[..., Any], caption: str) -> str:
    return page.figure(
        draw,
        f"{caption} A shaded band holds that arm's whole curve with 95% confidence. The curve is "
        "less certain where few remain at risk.",
        rows=_SURVIVAL_CURVE_ROWS + len(results.arms),
        wide=True,
        xlabel=shorten(results.question.outcome),
    )


def _causes(results: StudyResults) -> Iterator[str]:
    """Each competing event's table and curves."""
    causes = results.causes
    if causes is None:
        return
    percent, points = (", %", ", points") if in_percent(results) else ("", "")
    for cause in causes.others:
        events, means, effects = (
            table.xs(cause, level="cause")
            for table in (causes.events, causes.arm_means, causes.effects)
        )
        yield page.text(event_name(results, cause), "h3")
        yield page.text(f"The table gives {quantity(results, cause)}.")
        columns = {
            "Events": events.map("{:,}".format),
            f"Adjusted{percent}": page.intervals(_scaled(results, means)),
            f"Difference{points}": ["reference", *page.intervals(_scaled(results, effects))],
        }
        yield page.table(results.question.treatment, columns)
        yield _incidence_figure(results, cause)


def _variation(results: StudyResults) -> Iterator[str]:
    """Each pair's test, forest plot of subgroups, people's intervals and modifiers' importance."""
    if results.withheld:
        yield page.text(_WITHHELD)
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
    yield page.text(
        f"The test asks whether {question}. Trust it before any one subgroup: among many, some "
        "will stand out by luck, above all when they were picked for standing out."
    )
    for pair in results.pairs:
        yield from _subheading(results, pair)
        yield from _test_of_variation(results, pair)
        if pair.subgroups is not None:
            yield _forest(results, pair, pair.subgroups)
        if figures := list(_variation_figures(results, pair)):
            yield page.figures(figures)


def _test_of_variation(results: StudyResults, pair: Pair) -> Iterator[str]:
    """The overall p-value, and those of the clearest modifiers."""
    if np.isnan(pair.p_variation):
        yield page.text("There is too little evidence to test for variation.")
        return
    sentence = f"Test of variation: {p_value(pair.p_variation)}."
    if (count := len(results.pairs)) > 1:
        sentence += (
            f" With {count} comparisons, the verdict asks for one below {ALPHA / count:.2g}."
        )
    yield page.text(sentence)
    if pair.modifiers is not None:
        shown = pair.modifiers.head(_MOST_MODIFIER_ROWS)
        heading = "Modifier" if len(shown) == len(pair.modifiers) else "Clearest modifiers"
        yield page.table(heading, {"Allowing for all": shown.map(p_value)})


def _forest(results: StudyResults, pair: Pair, subgroups: pd.DataFrame) -> str:
    subgroups = _scaled(results, subgroups)
    overall = _scaled(results, results.effects).loc[pair.arm]
    chosen = "the first by importance" if pair.modifiers is None else "the first in the test"
    return page.figure(
        partial(plots.plot_forest, subgroups, overall, scale="difference"),
        f"The effect in subgroups, with 95% intervals. Treated means "
        f"{arm_name(results, pair.arm)}. Compare each with the dashed overall effect, not with "
        "zero. The variables are those given as modifiers if they are few, and otherwise "
        f"{chosen}, whether or not they matter.",
        rows=len(subgroups) + len(subgroups.index.unique(level=0)),
        wide=True,
        xlabel=f"Effect, in {_unit(results)}",
    )


def _variation_figures(results: StudyResults, pair: Pair) -> Iterator[str]:
    """The figures of people's predicted effects, and of the modifiers' importance."""
    if pair.profiles is not None:
        slope = "The slope alone does not show variation."
        if np.allclose(pair.profiles["value"], pair.profiles["value"].iloc[0], atol=0):
            slope = "The model found no pattern that holds, and predicts one effect for all."
            if pair.p_variation < ALPHA / len(results.pairs):
                slope = (
                    "The model predicts one effect for all, although the test finds variation: to "
                    "predict it may take more rows, or a more flexible library."
                )
        yield page.figure(
            partial(plots.plot_effect_intervals, _scaled(results, pair.profiles)),
            f"Predicted effects, in {_unit(results)}, of people evenly spaced among "
            f"{population(results.weight)}. For about 95% of people, the interval holds the mean "
            f"effect in those like them. It says nothing of one person's own outcome. {slope}",
        )
    if pair.importance is not None and pair.importance["value"].any():
        top = pair.importance.head(_MOST_IMPORTANCE_ROWS).rename(shorten)
        among = "" if pair.modifiers is None else " among people who are otherwise alike"
        yield page.figure(
            partial(plots.plot_importance, top),
            "How much worse the predicted effects get, on people the model did not see, when a "
            f"modifier is shuffled{among}. This describes the models, and takes more data than the "
            "test. Where intervals reach zero, the order means nothing.",
            rows=len(top),
        )


def _rules(results: StudyResults) -> Iterator[str]:
    """The treatment rule and its gains. Without a wanted direction there is nothing."""
    if results.question.higher_is_better is None:
        return
    if results.withheld:
        yield page.text(_WITHHELD)
        return
    if results.policy is not None:
        yield from _rule(results, results.policy, "")
        return
    for pair in results.pairs:
        assert pair.policy is not None
        yield from _subheading(results, pair)
        yield from _rule(
            results, pair.policy, f" To treat is to give {arm_name(results, pair.arm)}."
        )


def _rule(results: StudyResults, policy: Policy, note: str) -> Iterator[str]:
    if policy.tree.branches:
        yield page.text(
            f"This is the best rule that the search found. {_SEARCH} One is nearly always found, "
            "so read its gains, which come from rows that did not choose it: it is worth following "
            "only if all the intervals lie above zero."
        )
    else:
        allowing = ", whose intervals allow for the choice of arm" if len(policy.value) > 2 else ""
        yield page.text(
            f"The search found no rule that does better than one choice for all. {_SEARCH} The "
            f"gains of that choice are average effects{allowing}."
        )
    gains = page.intervals(_scaled(results, policy.value))
    yield page.table("Over", {f"Gain per person, in {_unit(results)}": gains})
    yield page.figure(
        partial(plots.plot_policy, policy),
        f"Read from left to right.{note} The percentages are shares of the rows.",
        wide=True,
    )


def _trust(results: StudyResults) -> Iterator[str]:
    """Each pair's figures on the study's assumptions."""
    for pair in results.pairs:
        yield from _subheading(results, pair)
        yield page.figures(_trust_figures(results, pair))


def _trust_figures(results: StudyResults, pair: Pair) -> Iterator[str]:
    """The figures of overlap, balance and hidden confounding."""
    if results.chances is not None:
        arm, chances = results.chances
        name, both = arm_name(results, pair.arm), [results.control, pair.arm]
        yield page.figure(
            partial(plot_chance_by_arm, chances[pair.arm], arm, both, n_bins=15),
            f"Overlap: the chance of {name}, given the covariates. Where only one colour appears, "
            "people have nobody to be compared with.",
            xlabel=f"Chance of {shorten(name)}",
        )
    yield page.figure(
        partial(plots.plot_balance, pair.balance, max_rows=_MOST_BALANCE_ROWS),
        "Balance: how far the arms differ, for the covariates that differ most. Weighting should "
        "move the dots left of the dashed line; the outcome model corrects for part of the rest.",
        rows=min(len(pair.balance), _MOST_BALANCE_ROWS),
    )
    if pair.sensitivity is not None and not results.withheld:
        yield page.figure(
            partial(plots.plot_sensitivity, pair.sensitivity),
            "Hidden confounding: each line shows where a confounder of that strength could move "
            "the estimate. The nearer the zero line lies to the bottom left, the less it takes to "
            f"erase it.{' Values are proportions.' if in_percent(results) else ''}",
        )


def _baseline(results: StudyResults) -> Iterator[str]:
    """A paper's "Table 1": the covariates by arm, with their standardised differences."""
    table, columns = results.baseline, {}
    yield page.text(
        "Mean (standard deviation), or a share. The last two columns give the largest standardised "
        "difference from the control, before and after weighting."
    )
    for position, (arm, rows) in enumerate(results.arms["rows"].items()):
        mean, deviation = table.iloc[:, 2 * position], table.iloc[:, 2 * position + 1]
        moments = mean.map(number) + " (" + deviation.map(number) + ")"
        cells = moments.mask(table["is_share"], mean.map("{:.1%}".format))
        columns[f"{arm_name(results, arm)} (n = {rows:,})"] = cells.mask(mean.isna(), "–")
    for when in ("before", "after"):
        largest = np.fmax.reduce([pair.balance[when].abs() for pair in results.pairs])
        columns[when.capitalize()] = ["–" if np.isnan(x) else f"{x:.2f}" for x in largest]
    yield page.table("Covariate", columns)


def _labelled_findings(results: StudyResults) -> Iterator[str]:
    """Every finding with its severity and kind, the gravest first."""
    for severity, label in _SEVERITIES.items():
        for item in results.findings:
            if item.severity == severity:
                accepted = severity == "undermines" and item.kind in results.accepted
                yield f"{label}{', but accepted' if accepted else ''} ({item.kind}). {item.message}"


def _methods(results: StudyResults) -> Iterator[str]:
    """The methods paragraph, which has the versions, and the settings that are not None."""
    yield page.text(" ".join(methods_sentences(results)))
    yield page.text("With the same data, run_study gives this page again from these settings.")
    settings = {name: repr(value) for name, value in results.settings.items() if value is not None}
    del settings["versions"]
    yield page.table("Setting", {"Value": pd.Series(settings)}, wrap=True)
