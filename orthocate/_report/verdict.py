"""The verdict: plain sentences in the user's names, each from a result."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from orthocate._studies.results import Pair, StudyResults
from orthocate._wording import listing, number, population
from orthocate.exceptions import OverlapWarning

_ALPHA = 0.05
_WITHHELD = "Withheld, for the same reason."


def verdict(results: StudyResults) -> dict[str, str]:
    """A paragraph for each topic."""
    topics = {
        "Effect": _effects,
        "What to try": _cures,
        "Variation": _variation,
        "Whom to treat": _rules,
        "Trust": _trust,
        "Findings": _other_findings,
        "Covariates": _covariates,
    }
    paragraphs = {topic: " ".join(write(results)) for topic, write in topics.items()}
    return {topic: text for topic, text in paragraphs.items() if text}


def arm_name(results: StudyResults, arm: Any) -> str:
    return f"{results.question.treatment} = {arm}"


def quantity(results: StudyResults) -> str:
    question = results.question
    if results.horizon is None:
        return f"the {results.kind} of {question.outcome}"
    until = f"{question.outcome} = {results.horizon:g}"
    if results.kind == "rmst":
        return f"the mean time without the event ({question.event}) up to {until}"
    return f"the chance of reaching {until} without the event ({question.event})"


def in_points(results: StudyResults) -> bool:
    return results.kind in ("risk", "survival")


def difference(results: StudyResults, value: float) -> str:
    return number(100 * value if in_points(results) else value)


def level(results: StudyResults, value: float) -> str:
    return f"{number(100 * value)}%" if in_points(results) else number(value)


def with_interval(results: StudyResults, row: Any, sign: float = 1) -> str:
    low, high = (difference(results, end) for end in sorted(sign * row[["lower", "upper"]]))
    ends = "no interval" if np.isnan(row["lower"]) else f"95% interval {low} to {high}"
    unit = " percentage points" * in_points(results)
    return f"{difference(results, sign * row['value'])}{unit} ({ends})"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _effects(results: StudyResults) -> Iterator[str]:
    control, direction = results.arms.index[0], results.question.higher_is_better
    who = population(results.weight)
    if results.withheld:
        yield f"These data cannot support a conclusion for {who}."
        yield from (finding.cause for finding in results.withheld)
    else:
        yield f"This is the effect for {who}, from {results.arms['rows'].sum():,} rows."
    for arm, row in results.effects.iterrows():
        pair = f"{arm_name(results, arm)} rather than {control}"
        plain = difference(results, results.arms["mean"][arm] - results.arms["mean"][control])
        start, end = (level(results, results.arm_means["value"][x]) for x in (control, arm))
        sign = np.sign(row["value"]) if row["lower"] > 0 or row["upper"] < 0 else 0
        if results.withheld or not sign:
            lead = "For the record, the" if results.withheld else "The"
            yield (
                f"{lead} estimated change in {quantity(results)} with {pair} is "
                f"{with_interval(results, row)}; the unadjusted difference is {plain}."
            )
            if not results.withheld:
                yield "Its direction is not settled: any value in that interval fits the data."
            continue
        yield (
            f"Having {pair} {'raises' if sign > 0 else 'lowers'} {quantity(results)} by an "
            f"estimated {with_interval(results, row, sign)}, from {start} to {end}; the unadjusted "
            f"difference is {plain}."
        )
        if direction is not None:
            yield f"On average it {'helps' if (sign > 0) == direction else 'harms'}."


def _cures(results: StudyResults) -> Iterator[str]:
    yield from dict.fromkeys(finding.cure for finding in results.withheld)
    if results.withheld and not results.has("earlier_release"):
        kinds = list(dict.fromkeys(finding.kind for finding in results.withheld))
        yield f"If you have looked into this and stand by the analysis, pass accept={kinds}."


def _other_findings(results: StudyResults) -> Iterator[str]:
    """Those that withhold nothing."""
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
    if len(results.pairs) > 1:
        return f"For {arm_name(results, pair.arm)}, {sentence}"
    return sentence[0].upper() + sentence[1:]


def _variation(results: StudyResults) -> Iterator[str]:
    if results.withheld:
        yield _WITHHELD
        return
    # With several arms, one small p-value among them is likelier by chance.
    found = [pair for pair in results.pairs if pair.p_variation < _ALPHA / len(results.pairs)]
    for pair in found:
        assert pair.importance is not None
        clear = pair.importance.index[pair.importance["p_value"] < _ALPHA / 2][:3]
        which = (
            f"most clearly with {listing(clear)}" if len(clear) else "with no one clear modifier"
        )
        yield _for_arm(
            results, pair, f"the effect varies between people ({_p(pair.p_variation)}), {which}."
        )
    if rest := [pair for pair in results.pairs if all(pair is not other for other in found)]:
        tests = [
            f"{pair.arm}: {_p(pair.p_variation)}"
            if len(results.pairs) > 1
            else _p(pair.p_variation)
            for pair in rest
        ]
        yield (
            f"The data do not show {'other ' * bool(found)}differences in the effect between "
            f"people ({'; '.join(tests)}), though they cannot rule them out."
        )


def _rules(results: StudyResults) -> Iterator[str]:
    if results.question.higher_is_better is None:
        yield "Not examined: a rule needs higher_is_better, to say which direction is wanted."
        return
    if results.withheld:
        yield _WITHHELD
        return
    control, unbeaten = results.arms.index[0], []
    for pair in results.pairs:
        assert pair.policy is not None
        value, tree = pair.policy.value, pair.policy.tree
        if not (tree.branches and (value["lower"] > 0).all()):
            unbeaten.append(str(pair.arm))
            continue
        cases = ", or if ".join(" and ".join(x.conditions) for x in tree.leaves() if x.treat)
        nobody, everyone = (with_interval(results, row) for _, row in value.iterrows())
        yield (
            f"A simple rule beats one choice for all: give {arm_name(results, pair.arm)} if "
            f"{cases}, and otherwise {control}. It gains {everyone} over treating everyone, and "
            f"{nobody} over treating nobody."
        )
    if unbeaten:
        which = f" with {arm_name(results, listing(unbeaten, 'or'))}" * (len(results.pairs) > 1)
        yield f"No simple rule was shown to beat the better of treating everyone{which} or nobody."


def _trust(results: StudyResults) -> Iterator[str]:
    arms, pairs = results.arms, results.pairs
    sizes = [
        f"{size:,.0f}"
        for size in (pairs[0].effective_sizes[0], *(p.effective_sizes[1] for p in pairs))
    ]
    worth = f"after weighting, the arms are worth {listing(sizes)} people"
    if results.settings["groups"] is not None:
        worth += ", before allowing for their clusters"
    if results.has("overlap"):
        yield f"Overlap is poor: {worth}."
    elif results.withheld or any(
        item.category is OverlapWarning and item.warns for item in results.findings
    ):
        yield f"{worth.capitalize()}."
    else:
        yield f"Overlap is adequate: {worth}."
    before, after = (
        max(pair.balance[k].abs().max() for pair in pairs) for k in ("before", "after")
    )
    remark = ", where under 0.1 is the aim" if after >= 0.1 else ""
    if _randomised(results):
        remark = "; in a randomised study such differences are chance, not confounding"
    yield (
        f"The largest imbalance between the arms is {before:.2f} standard deviations before "
        f"weighting and {after:.2f} after{remark}."
    )
    if "events" in arms:
        yield f"The arms have {listing(arms['events'].map('{:,}'.format))} events."
    if missing := arms["missing"].sum():
        yield (
            f"The outcome is missing for {missing:,} rows ({missing / arms['rows'].sum():.1%}); "
            "this is adjusted for, assuming that the arm and the covariates explain who is missing."
        )
    yield from _hidden_confounding(results)


def _randomised(results: StudyResults) -> bool:
    """Whether chances were given, and the data do not speak against them."""
    return results.question.randomised and not results.has("known_propensity", "imbalance")


def _hidden_confounding(results: StudyResults) -> Iterator[str]:
    if _randomised(results):
        yield "The chances of treatment are known by design, which leaves no hidden confounding."
        return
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
    question = results.question
    if question.left_out is not None:
        yield (
            f"None were named, so these {len(question.covariates)} were used: "
            f"{listing(question.covariates)}. Any that was measured after treatment must go: name "
            "the others in covariates=."
        )
    if question.left_out:
        yield f"Left out: {listing(f'{name} ({why})' for name, why in question.left_out.items())}."
