"""How every sentence, table and figure names a study's arms and gives its numbers."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from orthocate._inputs.outcome import yes_or_no
from orthocate._report.words import digits
from orthocate._studies.results import CHANCES, StudyResults
from orthocate._wording import listing, number, population
from superlearn.toolkit import Finding

# Columns whose 0 and 1 are two groups, and not the absence and presence of something.
_NOT_A_TREATMENT = ("arm", "arms", "group", "grp", "condition", "cohort", "sex", "gender")
_ANSWERS = {"present": True, "positive": True, "absent": False, "negative": False}
# Levels that are no nouns, and need their column's label after them.
_ADJECTIVES = ("never", "former", "current", "low", "medium", "moderate", "high", "early", "late")
_CURRENCIES = ("$", "£", "€", "¥")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(count: int, one: str, many: str | None = None) -> str:
    """As in "1 event" and "1,200 events"."""
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def answer(level: str) -> bool | None:
    """Whether a level says just yes or no, and which."""
    return _ANSWERS.get(level.lower(), yes_or_no(level))


def column_name(results: StudyResults, column: Hashable) -> str:
    return results.question.codebook.name(column)


def people(results: StudyResults, count: int) -> str:
    """A number of rows, which are people unless they come in groups."""
    clustered = results.settings["groups"] is not None
    return counted(count, "row") if clustered else counted(count, "person", "people")


def among(results: StudyResults) -> str:
    """As in " among the treated", unless the estimates are for everyone."""
    return "" if results.weight == "uniform" else f" among {population(results.weight)}"


def given_or_not(results: StudyResults) -> bool:
    """Whether the arms are just the absence and the presence of the treatment."""
    question = results.question
    name = question.codebook.name(question.treatment)
    answers = [answer(_level(results, arm)) for arm in results.arms.index]
    return answers == [False, True] and len(name) > 1 and name.lower() not in _NOT_A_TREATMENT


def _level(results: StudyResults, arm: Hashable) -> str:
    return results.question.codebook.level(results.question.treatment, arm)


def arm_name(results: StudyResults, arm: Hashable) -> str:
    """An arm as a noun: "aspirin", "no dialysis", or where its label says nothing, "arm = 2"."""
    question, level = results.question, _level(results, arm)
    name = question.codebook.name(question.treatment)
    if given_or_not(results):
        return f"no {re.sub('^(an?|the) ', '', name)}" if arm == results.control else name
    if level.lower() in _ADJECTIVES and question.treatment in question.codebook.labels:
        return f"{level} {name}"
    labelled = question.codebook.level_labels(question.treatment)
    unlabelled = [_level(results, other) for other in results.arms.index if other not in labelled]
    # All or none of these stand alone, so that "A" and "AB" are named alike.
    are_words = all(len(text) > 1 and any(map(str.isalpha, text)) for text in unlabelled)
    if answer(level) is None and (arm in labelled or are_words):
        return level
    return f"{name} = {level} {question.codebook.unit(question.treatment)}".rstrip()


def by_arm(results: StudyResults, texts: Mapping[Hashable, str]) -> str:
    """As in "5 with aspirin and 7 with placebo". The control comes last."""
    others = [arm for arm in texts if arm != results.control]
    parts = [f"{texts[arm]} with {arm_name(results, arm)}" for arm in others]
    if results.control in texts:
        control = f"with {arm_name(results, results.control)}"
        parts.append(f"{texts[results.control]} {'without' if given_or_not(results) else control}")
    return listing(parts)


def in_percent(results: StudyResults) -> bool:
    """Whether the means are chances, shown as percentages, with differences in points."""
    return results.kind in CHANCES


def scaled(results: StudyResults, table: pd.DataFrame) -> pd.DataFrame:
    """A table of estimates in the unit that is shown."""
    return table.assign(**(100 if in_percent(results) else 1) * table[digits.ESTIMATE])


def unit_of_means(results: StudyResults) -> str:
    codebook, outcome = results.question.codebook, results.question.outcome
    if in_percent(results):
        return "%"
    return codebook.unit(outcome) if results.horizon is None else codebook.time_unit(outcome)


def unit_of_differences(results: StudyResults) -> str:
    unit = unit_of_means(results)
    return "percentage points" if unit == "%" else unit


def with_unit(text: str, unit: str) -> str:
    """As in "5 kg", "5%" and "-$5"."""
    if not unit or text == "–":
        return text
    if unit in _CURRENCIES:
        return f"-{unit}{text[1:]}" if text.startswith("-") else f"{unit}{text}"
    return f"{text}%" if unit == "%" else f"{text} {unit}"


def mean(results: StudyResults, value: float, decimals: int) -> str:
    """An arm's mean, with its unit."""
    text = digits.fixed(100 * value if in_percent(results) else value, decimals)
    return with_unit(text, unit_of_means(results))


def difference(results: StudyResults, value: float, decimals: int) -> str:
    """A difference between arms, with its unit."""
    unit = unit_of_means(results)
    text = digits.fixed(100 * value if in_percent(results) else value, decimals)
    return with_unit(text, "points" if unit == "%" else unit)


def with_interval(results: StudyResults, row: pd.Series, decimals: int) -> str:
    """A difference with its unit and its interval."""
    ends = row[["lower", "upper"]] * (100 if in_percent(results) else 1)
    limits = "95% CI " + " to ".join(digits.fixed(end, decimals) for end in ends)
    limits = "no interval" if np.isnan(row["lower"]) else limits
    return f"{difference(results, row['value'], decimals)} ({limits})"


def decimals_of(results: StudyResults, differences: pd.DataFrame) -> int:
    return digits.places(scaled(results, differences))


def decimals_of_crude(results: StudyResults) -> int:
    """Those of the unadjusted means, where no interval says what they support."""
    means = pd.DataFrame({"value": results.arms["mean"], "lower": np.nan, "upper": np.nan})
    return decimals_of(results, means)


def in_the_labels(results: StudyResults, finding: Finding) -> Finding:
    """The finding with the user's labels for its columns and its arm."""
    question, codebook = results.question, results.question.codebook
    arms = codebook.level_labels(question.treatment)
    if given_or_not(results) and question.treatment in codebook.labels:
        arms = {arm: arm_name(results, arm) for arm in results.arms.index}
    columns = tuple(codebook.labels.get(str(name), name) for name in finding.columns)
    arm = finding.figures.get("arm")
    return replace(finding, columns=columns, figures={**finding.figures, "arm": arms.get(arm, arm)})


def medians_to_show(results: StudyResults) -> pd.DataFrame | None:
    """The arms' medians, if any is reached and the claims are not withheld."""
    medians = results.medians
    return None if medians is None or medians["value"].isna().all() or results.withheld else medians


def median(row: pd.Series, unit: str = "", opening: str = "") -> str:
    """A median time with its interval, any of which may lie beyond the horizon."""
    times = row[digits.ESTIMATE]
    whole = not np.any(times.dropna() % 1)
    value, lower, upper = (
        "not reached" if np.isnan(time) else f"{time:,.0f}" if whole else number(time)
        for time in times
    )
    value = value if np.isnan(row["value"]) else with_unit(value, unit)
    return value if np.isnan(row["lower"]) else f"{value} ({opening}{lower} to {upper})"
