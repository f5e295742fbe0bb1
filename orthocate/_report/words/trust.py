"""The verdict's paragraph on how far to trust it."""

from collections.abc import Iterator

from orthocate._report.words import digits
from orthocate._report.words.phrases import by_arm, counted, people
from orthocate._report.words.quantity import event_name, horizon_words
from orthocate._report.words.variation import for_arm
from orthocate._studies.results import StudyResults
from orthocate.exceptions import OverlapWarning

_SMALL_IMBALANCE = 0.1  # the usual limit for a standardised difference


def trust_sentences(results: StudyResults) -> Iterator[str]:
    """The arms' sizes, the missing outcomes, and outside a trial all that confounding brings."""
    yield from _sizes(results)
    if missing := results.arms["missing"].sum():
        remark = (
            "this is adjusted for, assuming that the arm and the covariates explain who is missing"
        )
        if not results.adjusted:
            remark = "this assumes that within each arm they are like the others"
        if results.has("blank_times"):
            remark = "that depends on the event, so it biases the estimate"
        share = missing / results.arms["rows"].sum()
        percent = "under 0.1%" if share < 0.001 else f"{share:.1%}"
        yield f"The outcome is missing for {people(results, missing)} ({percent}); {remark}."
    if results.horizon is not None:
        yield "Follow-up is taken to start with treatment."
    if results.is_trial:
        yield "The treatment was randomised, which leaves no hidden confounding."
        return
    if results.adjusted:
        yield _overlap(results)
        yield _balance(results)
    yield from _hidden_confounding(results)


def _sizes(results: StudyResults) -> Iterator[str]:
    arms, first = results.arms, results.pairs[0].arm
    sizes = {arm: f"{count:,}" for arm, count in arms["rows"].items()}
    sizes[first] = people(results, arms["rows"][first])
    yield f"The {'trial' if results.is_trial else 'study'} had {by_arm(results, sizes)}."
    if "events" in arms:
        events = {arm: f"{count:,}" for arm, count in arms["events"].items()}
        events[first] = counted(arms["events"][first], "event")
        events[first] += f" ({event_name(results)})" if results.competing else ""
        there = "There" if results.horizon is None else f"By {horizon_words(results)[1]} there"
        verb = "was" if arms["events"][first] == 1 else "were"
        yield f"{there} {verb} {by_arm(results, events)}."


def _overlap(results: StudyResults) -> str:
    """The arms' effective sizes. Overlap is called adequate only if nothing casts doubt on it."""
    sizes = {pair.arm: f"{pair.effective_sizes[1]:,.0f}" for pair in results.pairs}
    sizes[results.control] = f"{results.pairs[0].effective_sizes[0]:,.0f}"
    worth = f"weighting, the effective sample size is {by_arm(results, sizes)}"
    if results.settings["groups"] is not None:
        worth += ", before allowing for the clusters"
    if results.has("overlap"):
        return f"Overlap is poor: after {worth}."
    warned = any(item.category is OverlapWarning and item.warns for item in results.findings)
    if warned or results.withheld:
        return f"After {worth}."
    return f"Overlap is adequate: after {worth}."


def _balance(results: StudyResults) -> str:
    """The largest standardised difference of any covariate in any pair."""
    before = max(pair.balance["before"].abs().max() for pair in results.pairs)
    after = max(pair.balance["after"].abs().max() for pair in results.pairs)
    remark = f", where under {_SMALL_IMBALANCE} is the aim" if after >= _SMALL_IMBALANCE else ""
    return (
        f"The largest imbalance between the arms is {before:.2f} standard deviations before "
        f"weighting and {after:.2f} after{remark}."
    )


def _hidden_confounding(results: StudyResults) -> Iterator[str]:
    """The assumption of no hidden confounder, and how strong one must be to undo each claim."""
    absent = "hidden confounder" if results.adjusted else "confounder at all"
    assumed = f"all this assumes no {absent}"
    if results.settings.get("randomised") is False:
        yield f"The treatment was not randomised, so {assumed}."
    else:
        yield f"Unless the treatment was randomised, {assumed}."
    for pair in results.pairs:
        found = pair.sensitivity
        if found is not None and found.interval_robustness_value > 0 and results.is_clear(pair.arm):
            yield for_arm(
                results,
                pair,
                f"one that explains {found.robustness_value:.1%} of the remaining variation in "
                "both outcome and treatment could erase the estimate, and "
                f"{found.interval_robustness_value:.1%} could take its interval to zero.",
            )
        if (e_values := results.e_values(pair.arm)) is not None:
            value, limit = map(digits.ratio, e_values)
            yield for_arm(
                results,
                pair,
                f"the E-value is {value} ({limit} for the confidence limit): to erase the "
                "estimate, a confounder needs such a risk ratio with both treatment and outcome.",
            )
