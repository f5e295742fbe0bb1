"""The verdict's paragraphs on the average effect. A difference is an arm less the control."""

from collections.abc import Hashable, Iterator

import pandas as pd

from orthocate._report.words import phrases
from orthocate._report.words.phrases import arm_name, by_arm, capitalised, counted
from orthocate._report.words.quantity import event_name, horizon_words, quantity, survival_name
from orthocate._studies.results import StudyResults
from orthocate._wording import listing, p_value, population


def effect_sentences(results: StudyResults) -> Iterator[str]:
    """Each arm's level and effect, what may be claimed of it, and what adjustment did."""
    opening = _among(results)
    if results.withheld:
        yield f"These data cannot support a conclusion for {population(results.weight)}."
        yield from (phrases.in_the_labels(results, item).cause for item in results.withheld)
        if results.impossible:
            decimals = phrases.decimals_of_crude(results)
            crude = {
                arm: phrases.mean(results, x, decimals) for arm, x in results.arms["mean"].items()
            }
            yield f"Without adjustment, {quantity(results)} was {by_arm(results, crude)}."
            return
        opening = "for the record, "
    yield from _comparison(results, opening + quantity(results), results.arm_means, results.effects)
    if not results.withheld:
        yield from _claims(results)
    yield _adjustment(results)


def _among(results: StudyResults) -> str:
    return (among := phrases.among(results)) and f"{among.lstrip()}, "


def _comparison(
    results: StudyResults, subject: str, means: pd.DataFrame, effects: pd.DataFrame
) -> Iterator[str]:
    decimals = phrases.decimals_of(results, effects)
    levels = {arm: phrases.mean(results, x, decimals) for arm, x in means["value"].items()}
    changes = {arm: phrases.with_interval(results, x, decimals) for arm, x in effects.iterrows()}
    start = f"{capitalised(subject)} was {by_arm(results, levels)}"
    if len(changes) == 1:
        yield f"{start}, a difference of {listing(changes.values())}."
    else:
        yield f"{start}."
        control = arm_name(results, results.control)
        yield f"The difference from {control} was {by_arm(results, changes)}."
    gaps = phrases.scaled(results, means)["value"].to_numpy()
    gaps = gaps[1:] - gaps[0] - phrases.scaled(results, effects)["value"].to_numpy()
    if results.has("out_of_range") and (abs(gaps) > 10.0**-decimals).any():
        yield "These do not add up, since an impossible estimate is shown as the nearest possible."


def _claims(results: StudyResults) -> Iterator[str]:
    """An effect has a direction only if chance, among so many arms, does not explain it."""
    arms = list(results.effects.index)
    if len(arms) == 1:
        if not results.is_clear(arms[0]):
            yield "Its direction is not settled: any value in that interval fits the data."
        elif claim := _claim(results, arms[0], "it"):
            yield claim
        return
    allowing = f"Allowing for the {len(arms)} comparisons"
    clear = [arm for arm in arms if results.is_clear(arm)]
    if not clear:
        yield f"{allowing}, no arm clearly differs from {arm_name(results, results.control)}."
    elif unsettled := [arm_name(results, arm) for arm in arms if arm not in clear]:
        shown = listing(f"with {arm_name(results, arm)}" for arm in clear)
        rest = listing(unsettled, "or")
        yield f"{allowing}, the difference is clear {shown}, but not with {rest}."
    else:
        yield f"{allowing}, every arm clearly differs from {arm_name(results, results.control)}."
    alike = {_claim(results, arm, "each of those") for arm in clear}
    claims = [_claim(results, arm, arm_name(results, arm)) for arm in clear]
    yield from filter(None, alike if len(alike) == 1 < len(clear) else claims)
    for arm in arms:
        if arm not in clear and results.excludes_zero(arm):
            yield (
                f"The interval with {arm_name(results, arm)} excludes zero, but among several that "
                f"may be chance (adjusted {p_value(results.adjusted_p[arm])})."
            )


def _claim(results: StudyResults, arm: Hashable, subject: str) -> str:
    """Whether a clear effect is good or bad, and how many people it takes to change one outcome."""
    rises, needed = results.effects["value"][arm] > 0, results.number_needed(arm)
    count = limits = ""
    if needed is not None:
        count, limits = f"{needed[0]:,.12g}", f"(95% CI {needed[1]:,.12g} to {needed[2]:,.12g})"
    if results.question.higher_is_better is None:
        if needed is None:
            return ""
        more = "more" if rises != (results.kind == "survival") else "fewer"
        who = f"{count} given {arm_name(results, arm)}"
        return f"That is one event {more} for every {who} {limits}."
    helps = rises == results.higher_mean_is_better
    scope = "For this cause alone," if results.competing else "On average"
    claim = f"{scope} {subject} {'helps' if helps else 'harms'}"
    if needed is None:
        return f"{claim}."
    return f"{claim}: the number needed to {'treat' if helps else 'harm'} is {count} {limits}."


def _adjustment(results: StudyResults) -> str:
    if not results.adjusted:
        return "These figures are not adjusted for any covariate."
    decimals, means = phrases.decimals_of(results, results.effects), results.arms["mean"]
    crude = {
        arm: phrases.difference(results, means[arm] - means[results.control], decimals)
        for arm in results.effects.index
    }
    plain = listing(crude.values()) if len(crude) == 1 else by_arm(results, crude)
    covariates = counted(len(results.question.covariates), "covariate")
    return f"These figures are adjusted for {covariates}; unadjusted, the difference was {plain}."


def other_causes(results: StudyResults) -> Iterator[str]:
    """Each arm's effect on each competing event."""
    causes = results.causes
    if causes is None or not results.competing or results.impossible:
        return
    opening = "for the record, " if results.withheld else _among(results)
    for cause in causes.others:
        means, effects = (x.xs(cause, level="cause") for x in (causes.arm_means, causes.effects))
        yield from _comparison(results, opening + quantity(results, cause), means, effects)
    if causes.n_rare:
        yield "Competing events that fewer than five people had are allowed for, but not shown."
    yield "Only the first event counts, so one can become rarer because another becomes commoner."


def median_name(results: StudyResults) -> str:
    if results.competing:
        return "median time to any event"
    free = survival_name(results)
    return (
        f"median {free}" if free.endswith("survival") else f"median time to {event_name(results)}"
    )


def medians(results: StudyResults) -> Iterator[str]:
    """The arms' median times, if any is reached."""
    if (table := phrases.medians_to_show(results)) is None:
        return
    unit = results.question.codebook.time_unit(results.question.outcome)
    times = {arm: phrases.median(row, unit, "95% CI ") for arm, row in table.iterrows()}
    yield f"{capitalised(_among(results) + median_name(results))} was {by_arm(results, times)}."
    if table.isna().any(axis=None):
        yield f"Not reached means beyond {horizon_words(results)[1]}."
