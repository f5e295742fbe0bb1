"""The verdict: plain sentences in the user's names, each from a result."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from orthocate._inference.rules.branches import Branch
from orthocate._report.phrases import (
    arm_name,
    event_name,
    in_percent,
    median,
    medians_to_show,
    quantity,
)
from orthocate._studies.policy import Policy
from orthocate._studies.results import Pair, StudyResults
from orthocate._wording import listing, number, p_value, population
from orthocate.exceptions import OverlapWarning

ALPHA = 0.05
_MOST_MODIFIERS_NAMED = 3
_SMALL_IMBALANCE = 0.1  # the usual limit for a standardised difference
_WITHHELD = "Withheld, for the same reason."


def verdict(results: StudyResults) -> dict[str, str]:
    """A paragraph for each topic on which there is something to say."""
    topics = {
        "Effect": _effects,
        "Other causes": _other_causes,
        "Median": _medians,
        "What to try": _cures,
        "Variation": _variation,
        "Whom to treat": _rules,
        "Trust": _trust,
        "Findings": _other_findings,
        "Covariates": _covariates,
    }
    paragraphs = {topic: " ".join(write(results)) for topic, write in topics.items()}
    return {topic: text for topic, text in paragraphs.items() if text}


def _difference(results: StudyResults, value: float) -> str:
    """A difference between arms, without its unit: that of chances is in percentage points."""
    return number(100 * value if in_percent(results) else value)


def _mean(results: StudyResults, value: float) -> str:
    """An arm's mean: a chance is a percentage."""
    return f"{number(100 * value)}%" if in_percent(results) else number(value)


def _with_interval(results: StudyResults, row: pd.Series, sign: int = 1) -> str:
    """A difference with its unit and interval. A `sign` of -1 gives the size of a fall."""
    low, high = (_difference(results, end) for end in sorted(sign * row[["lower", "upper"]]))
    ends = "no interval" if np.isnan(row["lower"]) else f"95% interval {low} to {high}"
    unit = " percentage points" if in_percent(results) else ""
    return f"{_difference(results, sign * row['value'])}{unit} ({ends})"


def _effects(results: StudyResults) -> Iterator[str]:
    """Each arm's effect. It has a direction only if its interval excludes 0 and may be trusted."""
    control, direction = results.control, results.question.higher_is_better
    who = population(results.weight)
    if results.withheld:
        yield f"These data cannot support a conclusion for {who}."
        yield from (finding.cause for finding in results.withheld)
    else:
        yield f"This is the effect for {who}, from {results.arms['rows'].sum():,} rows."
    for arm, row in results.effects.iterrows():
        choice = f"{arm_name(results, arm)} rather than {control}"
        crude = _difference(results, results.arms["mean"][arm] - results.arms["mean"][control])
        change = (
            f"estimated change in {quantity(results)} with {choice} is "
            f"{_with_interval(results, row)}; the unadjusted difference is {crude}."
        )
        if results.withheld:
            yield f"For the record, the {change}"
        elif row["lower"] > 0 or row["upper"] < 0:
            rises = row["value"] > 0
            start, end = (_mean(results, results.arm_means["value"][x]) for x in (control, arm))
            yield (
                f"Having {choice} {'raises' if rises else 'lowers'} {quantity(results)} by an "
                f"estimated {_with_interval(results, row, 1 if rises else -1)}, from {start} to "
                f"{end}; the unadjusted difference is {crude}."
            )
            if direction is not None:
                scope = "For this cause alone," if results.competing else "On average"
                helps = rises == results.higher_mean_is_better
                yield f"{scope} it {'helps' if helps else 'harms'}."
        else:
            yield f"The {change}"
            yield "Its direction is not settled: any value in that interval fits the data."


def _other_causes(results: StudyResults) -> Iterator[str]:
    """Each arm's effect on each competing event."""
    causes, control = results.causes, results.control
    if causes is None or not causes.others:
        return
    for cause in causes.others:
        means = causes.arm_means["value"].xs(cause, level="cause")
        for arm, row in causes.effects.xs(cause, level="cause").iterrows():
            change = (
                f"estimated change in {quantity(results, cause)} with {arm_name(results, arm)} "
                f"rather than {control} is {_with_interval(results, row)}"
            )
            levels = f"from {_mean(results, means[control])} to {_mean(results, means[arm])}"
            yield (
                f"For the record, the {change}." if results.withheld else f"The {change}, {levels}."
            )
    yield "Only the first event counts, so a treatment can lower one risk by raising another."


def _medians(results: StudyResults) -> Iterator[str]:
    """The arms' median times, if any is reached."""
    if (medians := medians_to_show(results)) is None:
        return
    event = "any event" if results.competing else event_name(results)
    arms = [f"{median(row)} with {arm_name(results, arm)}" for arm, row in medians.iterrows()]
    yield f"The adjusted median of {results.question.outcome} until {event} is {listing(arms)}."
    if medians.isna().any(axis=None):
        yield f"Not reached means beyond the horizon, {results.horizon:g}."


def _cures(results: StudyResults) -> Iterator[str]:
    """What to try about the findings that withhold the claims, each cure once."""
    yield from dict.fromkeys(finding.cure for finding in results.withheld)
    if results.withheld and not results.has("earlier_release"):
        kinds = list(dict.fromkeys(finding.kind for finding in results.withheld))
        yield f"If you have looked into this and stand by the analysis, pass accept={kinds}."


def _other_findings(results: StudyResults) -> Iterator[str]:
    """The findings that withhold nothing. The notes of missing intervals share one sentence."""
    for finding in results.findings:
        if finding in results.withheld:
            continue
        if finding.severity == "undermines":
            yield f"{finding.cause} (Accepted as {finding.kind!r}: otherwise no claim is made.)"
        elif finding.severity == "caution":
            yield finding.message
        elif finding.kind != "no_interval":
            yield finding.cause
    if any(item.kind == "no_interval" and item.severity == "note" for item in results.findings):
        yield "Some subgroups, ratios or gains rest on too little; the findings name them."


def _for_arm(results: StudyResults, pair: Pair, sentence: str) -> str:
    """A sentence about one pair, which names its arm if there are several."""
    if len(results.pairs) > 1:
        return f"For {arm_name(results, pair.arm)}, {sentence}"
    return sentence[0].upper() + sentence[1:]


def _variation(results: StudyResults) -> Iterator[str]:
    """The pairs whose effect is shown to vary, and with what; then the others' p-values."""
    if results.withheld:
        yield _WITHHELD
        return
    n_pairs, not_shown = len(results.pairs), []
    for pair in results.pairs:
        shown, alpha = p_value(pair.p_variation), ALPHA / n_pairs  # Bonferroni's, for several arms
        if np.isnan(pair.p_variation):
            yield _for_arm(results, pair, "there is too little evidence to test for variation.")
        elif pair.p_variation < alpha:
            sentence = (
                f"the effect varies between people ({shown}), {_clear_modifiers(pair, alpha)}."
            )
            yield _for_arm(results, pair, sentence)
        else:
            not_shown.append(f"{pair.arm}: {shown}" if n_pairs > 1 else shown)
    if not_shown:
        differences = "differences" if len(not_shown) == n_pairs else "other differences"
        yield (
            f"The data do not show {differences} in the effect between people "
            f"({'; '.join(not_shown)}), though they cannot rule them out."
        )


def _clear_modifiers(pair: Pair, alpha: float) -> str:
    """The clause that names the clearest modifiers, of those shown to matter."""
    if pair.modifiers is not None:
        clear = pair.modifiers.index[pair.modifiers < alpha]
    else:
        # These p-values are one-sided, so at half the level the 95% interval lies above zero.
        assert pair.importance is not None
        clear = pair.importance.index[pair.importance["p_value"] < ALPHA / 2]
    names = listing(clear[:_MOST_MODIFIERS_NAMED])
    return f"most clearly with {names}" if len(clear) else "with no one clear modifier"


def _rules(results: StudyResults) -> Iterator[str]:
    """The rule, if it is shown to beat every choice for all alike."""
    if results.question.higher_is_better is None:
        yield "Not examined: a rule needs higher_is_better, to say which direction is wanted."
    elif results.withheld:
        yield _WITHHELD
    else:
        yield from _rules_of_pairs(results) if results.policy is None else _rule_of_arms(results)


def _is_better(policy: Policy) -> bool:
    return bool(policy.tree.branches and (policy.value["lower"] > 0).all())


def _cases(leaves: Iterable[Branch]) -> str:
    return ", or if ".join(" and ".join(leaf.conditions) for leaf in leaves)


def _only_this_cause(results: StudyResults) -> Iterator[str]:
    if results.competing:
        yield f"Those gains count only {event_name(results)}, and not the other causes."


def _rule_of_arms(results: StudyResults) -> Iterator[str]:
    """One rule over several arms, against the best single arm."""
    policy, means = results.policy, results.arm_means["value"].to_numpy()
    assert policy is not None
    if not _is_better(policy):
        position = int(means.argmax() if results.higher_mean_is_better else means.argmin())
        best = arm_name(results, results.arms.index[position])
        scope = "For this cause alone, the" if results.competing else "The"
        yield "No simple rule was shown to beat the best single arm for everyone."
        yield f"{scope} arm with the best estimate is {best}."
        return
    leaves, closest = list(policy.tree.leaves()), int(policy.value["value"].argmin())
    *first, last = [arm for arm in results.arms.index[::-1] if any(x.arm == arm for x in leaves)]
    cases = [f"{arm_name(results, a)} if {_cases(x for x in leaves if x.arm == a)}" for a in first]
    yield (
        f"A simple rule beats any one arm for all: give {'; '.join(cases)}; and otherwise {last}. "
        f"It gains {_with_interval(results, policy.value.iloc[closest])} over giving everyone "
        f"{arm_name(results, results.arms.index[closest])}, the arm that comes closest."
    )
    yield from _only_this_cause(results)


def _rules_of_pairs(results: StudyResults) -> Iterator[str]:
    """The rule of two arms. A stored study of several has one for each pair."""
    without_rule, several = [], len(results.pairs) > 1
    for pair in results.pairs:
        assert pair.policy is not None
        if not _is_better(pair.policy):
            without_rule.append(pair.arm)
            continue
        cases = _cases(leaf for leaf in pair.policy.tree.leaves() if leaf.treat)
        nobody, everyone = (_with_interval(results, row) for _, row in pair.policy.value.iterrows())
        opening = f"Between {pair.arm} and {results.control} alone, a" if several else "A"
        yield (
            f"{opening} simple rule beats one choice for all: give {arm_name(results, pair.arm)} "
            f"if {cases}, and otherwise {results.control}. It gains {everyone} over treating "
            f"everyone, and {nobody} over treating nobody."
        )
    if len(without_rule) < len(results.pairs):
        yield from _only_this_cause(results)
    if without_rule:
        which = f" with {arm_name(results, listing(without_rule, 'or'))}" if several else ""
        yield f"No simple rule was shown to beat the better of treating everyone{which} or nobody."


def _trust(results: StudyResults) -> Iterator[str]:
    """Overlap, balance, the events, the missing outcomes and hidden confounding."""
    arms = results.arms
    yield _overlap(results)
    yield _balance(results)
    if "events" in arms:
        which = f" of {event_name(results)}" if results.competing else ""
        yield f"The arms have {listing(arms['events'].map('{:,}'.format))} events{which}."
    if missing := arms["missing"].sum():
        remark = (
            "this is adjusted for, assuming that the arm and the covariates explain who is missing"
        )
        if results.has("blank_times"):
            remark = "that depends on the event, so it biases the estimate"
        share = missing / arms["rows"].sum()
        yield f"The outcome is missing for {missing:,} rows ({share:.1%}); {remark}."
    yield from _hidden_confounding(results)


def _overlap(results: StudyResults) -> str:
    """The arms' effective sizes. Overlap is called adequate only if nothing casts doubt on it."""
    sizes = [results.pairs[0].effective_sizes[0], *(p.effective_sizes[1] for p in results.pairs)]
    worth = f"after weighting, the arms are worth {listing(f'{n:,.0f}' for n in sizes)} people"
    if results.settings["groups"] is not None:
        worth += ", before allowing for their clusters"
    if results.has("overlap"):
        return f"Overlap is poor: {worth}."
    warned = any(item.category is OverlapWarning and item.warns for item in results.findings)
    if warned or results.withheld:
        return f"{worth.capitalize()}."
    return f"Overlap is adequate: {worth}."


def _balance(results: StudyResults) -> str:
    """The largest standardised difference of any covariate in any pair."""
    before = max(pair.balance["before"].abs().max() for pair in results.pairs)
    after = max(pair.balance["after"].abs().max() for pair in results.pairs)
    remark = f", where under {_SMALL_IMBALANCE} is the aim" if after >= _SMALL_IMBALANCE else ""
    if _randomised(results):
        remark = "; in a randomised study such differences are chance, not confounding"
    return (
        f"The largest imbalance between the arms is {before:.2f} standard deviations before "
        f"weighting and {after:.2f} after{remark}."
    )


def _randomised(results: StudyResults) -> bool:
    """Whether the study was randomised, and the data do not speak against that."""
    return results.question.randomised and not results.has("known_propensity", "imbalance")


def _hidden_confounding(results: StudyResults) -> Iterator[str]:
    """The assumption of no hidden confounder, and how strong one must be to undo each claim."""
    if _randomised(results):
        design = "The chances of treatment are known by design"
        if results.settings.get("propensity") is None:
            design = "The treatment was randomised"
        yield f"{design}, which leaves no hidden confounding."
        return
    if results.settings.get("randomised") is False:
        yield "The treatment was not randomised, so all this assumes no hidden confounder."
    else:
        yield "Unless the treatment was randomised, all this assumes no hidden confounder."
    for pair in results.pairs:
        found = pair.sensitivity
        if found is not None and found.interval_robustness_value > 0 and not results.withheld:
            yield _for_arm(
                results,
                pair,
                f"one that explains {found.robustness_value:.1%} of the remaining variation in "
                "both outcome and treatment could erase the estimate, and "
                f"{found.interval_robustness_value:.1%} could take its interval to zero.",
            )


def _covariates(results: StudyResults) -> Iterator[str]:
    """The covariates that were used and left out, if the user named none."""
    question = results.question
    if question.left_out is not None:
        yield (
            f"None were named, so these {len(question.covariates)} were used: "
            f"{listing(question.covariates)}. Any that was measured after treatment must go: name "
            "the others in covariates=."
        )
    if question.left_out:
        yield f"Left out: {listing(f'{name} ({why})' for name, why in question.left_out.items())}."
