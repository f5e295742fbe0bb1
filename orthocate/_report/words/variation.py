"""The verdict's paragraphs on whether the effect varies, and on whom to treat."""

from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from orthocate._inference.rules.branches import Branch
from orthocate._report.words import phrases
from orthocate._report.words.phrases import arm_name, by_arm, capitalised, column_name
from orthocate._report.words.quantity import event_name
from orthocate._studies.policy import Policy
from orthocate._studies.results import ALPHA, Gradient, Pair, StudyResults, variation_alpha
from orthocate._wording import listing, p_value

_MOST_MODIFIERS_NAMED = 3
_WITHHELD = "Withheld, for the same reason."


def for_arm(results: StudyResults, pair: Pair, sentence: str) -> str:
    """A sentence about one pair, which names its arm if there are several."""
    if len(results.pairs) > 1:
        return f"For {arm_name(results, pair.arm)}, {sentence}"
    return capitalised(sentence)


def variation_sentences(results: StudyResults) -> Iterator[str]:
    """The pairs whose effect is shown to vary, and with what; then the others' p-values."""
    if results.withheld:
        yield _WITHHELD
        return
    n_pairs, not_shown = len(results.pairs), {}
    for pair in results.pairs:
        shown = p_value(pair.p_variation)
        if np.isnan(pair.p_variation):
            yield for_arm(results, pair, "there is too little evidence to test for variation.")
        elif results.varies(pair):
            modifiers = _clear_modifiers(results, pair)
            yield for_arm(results, pair, f"the effect varies between people ({shown}){modifiers}.")
            if pair.gradient is not None:
                yield from _gradient_sentences(results, pair.gradient)
        else:
            not_shown[pair.arm] = shown
    if not_shown:
        differences = "differences" if len(not_shown) == n_pairs else "other differences"
        p_values = by_arm(results, not_shown) if n_pairs > 1 else listing(not_shown.values())
        test, they = "The data do", "they"
        if results.question.subgroups:
            test, they = "A wider search, with more to allow for, does", "it"
        yield (
            f"{test} not show {differences} in the effect between people ({p_values}), though "
            f"{they} cannot rule them out."
        )
        if any(pair.p_variation < ALPHA for pair in results.pairs if pair.arm in not_shown):
            alpha = variation_alpha(n_pairs)
            yield f"With {n_pairs} comparisons, that would take a p-value below {alpha:.2g}."


def _clear_modifiers(results: StudyResults, pair: Pair) -> str:
    """The clause that names the clearest modifiers, of those shown to matter."""
    if pair.modifiers is None:
        return ""
    clear = pair.modifiers.index[pair.modifiers < variation_alpha(len(results.pairs))]
    names = listing(column_name(results, name) for name in clear[:_MOST_MODIFIERS_NAMED])
    return f", most clearly with {names}" if len(clear) else ", with no one clear modifier"


def _gradient_sentences(results: StudyResults, gradient: Gradient) -> Iterator[str]:
    """In which direction the effect varies along a modifier, and by how much."""
    name = column_name(results, gradient.column)
    decimals = phrases.decimals_of(results, gradient.effects)
    effects = [phrases.difference(results, value, decimals) for value in gradient.effects["value"]]
    if gradient.groups == "thirds":
        (first, *middle, last), thirds = effects, gradient.effects.index
        aside = f", but is {middle[0]} in the middle third" if middle else ""
        yield (
            f"The estimated effect goes from {first} in the {thirds[0]} third of {name} to {last} "
            f"in the {thirds[-1]}{aside}."
        )
    else:
        subjects = [name, *["it"] * (len(effects) - 1)]
        *earlier, last = map(
            "{} where {} is {}".format, effects, subjects, _levels(results, gradient)
        )
        yield f"The estimated effect is {', '.join(earlier)}, and {last}."
    if gradient.p_value >= ALPHA:
        shown = p_value(gradient.p_value)
        yield f"A test of the groups by {name} alone shows no clear difference ({shown})."
    if gradient.if_missing is not None:
        effect = phrases.difference(results, gradient.if_missing, decimals)
        yield f"Where {name} is missing, the estimated effect is {effect}."


def _levels(results: StudyResults, gradient: Gradient) -> list[str]:
    codebook = results.question.codebook
    levels = [codebook.level(gradient.column, level) for level in gradient.effects.index]
    if gradient.groups == "levels":
        return levels
    unit = codebook.unit(gradient.column)
    return [f"{level.replace(', to ', ' and up to ')} {unit}".rstrip() for level in levels]


def subgroup_sentences(results: StudyResults) -> Iterator[str]:
    """The subgroups that were named beforehand, and those between which the effect differs."""
    tests = [] if results.withheld else results.adjusted_interactions
    if not tests:
        return
    allowing = f", allowing for {count} tests" if (count := results.n_interactions) > 1 else ""
    for pair, column, p in tests:
        if p < ALPHA:
            finding = f"the effect differs by {column_name(results, column)}"
            yield for_arm(results, pair, f"{finding} (interaction {p_value(p)}{allowing}).")
    if others := [(pair, column, p) for pair, column, p in tests if p >= ALPHA]:
        least = p_value(min(p for _, _, p in others))
        least += " or more" if len(others) > 1 and "=" in least else ""
        names = _names(results, others, "or")
        which = f"The effect does not clearly differ between subgroups by {names}"
        if len(results.pairs) > 1 and any(p < ALPHA for _, _, p in tests):
            which = "In the other tests, it does not clearly differ"
        yield f"{which} (interaction {least}{allowing})."
    if found := [test for test in others if _is_found_by_search(results, *test[:2])]:
        yield (
            "A wider search, which also follows trends and gives precise rows more weight, does "
            f"find variation with {_names(results, found)}."
        )
    if untested := [test for test in tests if np.isnan(test[2])]:
        arms = " with some arms" if len(results.pairs) > 1 else ""
        yield f"Subgroups by {_names(results, untested)} hold too little evidence for a test{arms}."


def _names(
    results: StudyResults, tests: list[tuple[Pair, Hashable, float]], word: str = "and"
) -> str:
    return listing(dict.fromkeys(column_name(results, column) for _, column, _ in tests), word)


def _is_found_by_search(results: StudyResults, pair: Pair, column: Hashable) -> bool:
    p_values = {} if pair.modifiers is None else pair.modifiers.to_dict()
    return p_values.get(column, 1) < variation_alpha(len(results.pairs))


def is_worth_using(policy: Policy) -> bool:
    """Whether the rule asks something, and is shown to beat every choice for all alike."""
    return bool(policy.tree.branches and (policy.value["lower"] > 0).all())


def rival_name(results: StudyResults, arm: Hashable) -> str:
    """Giving everyone that arm."""
    if phrases.given_or_not(results):
        return "treating nobody" if arm == results.control else "treating everyone"
    return f"giving everyone {arm_name(results, arm)}"


def rule_sentences(results: StudyResults) -> Iterator[str]:
    """The rule, if it is shown to beat every choice for all alike."""
    if results.question.higher_is_better is None:
        yield "Not examined: a rule needs higher_is_better, to say which direction is wanted."
    elif results.withheld:
        yield _WITHHELD
    elif results.policy is not None:
        write = _rule_of_two if len(results.pairs) == 1 else _rule_of_arms
        yield from write(results, results.policy)


def _cases(leaves: Iterable[Branch]) -> str:
    return ", or if ".join(" and ".join(leaf.conditions) for leaf in leaves)


def _gain(results: StudyResults, policy: Policy, position: int, rival: Hashable) -> str:
    decimals = phrases.decimals_of(results, policy.value)
    gain = phrases.with_interval(results, policy.value.iloc[position], decimals)
    return f"{gain} over {rival_name(results, rival)}"


def _only_this_cause(results: StudyResults) -> Iterator[str]:
    if results.competing:
        yield f"Those gains count only {event_name(results)}, and not the other causes."


def _rule_of_arms(results: StudyResults, policy: Policy) -> Iterator[str]:
    """One rule over several arms, against the best single arm."""
    means, arms = results.arm_means["value"].to_numpy(), results.arms.index
    if not is_worth_using(policy):
        best = arms[int(means.argmax() if results.higher_mean_is_better else means.argmin())]
        scope = "For this cause alone, the" if results.competing else "The"
        yield "No simple rule was shown to beat the best single arm for everyone."
        if any(results.is_clear(arm) for arm in arms[1:]):  # else the best is just the luckiest
            yield f"{scope} arm with the best estimate is {arm_name(results, best)}."
        return
    leaves, closest = list(policy.tree.leaves()), int(policy.value["value"].argmin())
    *first, last = [arm for arm in arms[::-1] if any(leaf.arm == arm for leaf in leaves)]
    cases = [f"{arm_name(results, a)} if {_cases(x for x in leaves if x.arm == a)}" for a in first]
    yield (
        f"A simple rule beats any one arm for all: give {'; '.join(cases)}; and otherwise "
        f"{arm_name(results, last)}. It gains {_gain(results, policy, closest, arms[closest])}, "
        "the arm that comes closest."
    )
    yield from _only_this_cause(results)


def _rule_of_two(results: StudyResults, policy: Policy) -> Iterator[str]:
    """A rule between two arms, against each for everyone."""
    (control, arm), given_or_not = results.arms.index, phrases.given_or_not(results)
    if not is_worth_using(policy):
        rivals = "of treating everyone or nobody" if given_or_not else "arm for everyone"
        yield f"No simple rule was shown to beat the better {rivals}."
        return
    cases = _cases(leaf for leaf in policy.tree.leaves() if leaf.treat)
    choice = f"give {arm_name(results, arm)} if {cases}, and otherwise {arm_name(results, control)}"
    if given_or_not:
        choice = f"treat only if {cases}"
    yield (
        f"A simple rule beats one choice for all: {choice}. It gains "
        f"{_gain(results, policy, 1, arm)}, and {_gain(results, policy, 0, control)}."
    )
    yield from _only_this_cause(results)
