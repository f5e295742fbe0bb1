"""Whom to treat: a rule's gains, and the rule itself if it is worth using."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from orthocate._inference.rules.branches import Branch
from orthocate._inference.rules.value import LEAF_ROWS, LEAF_ROWS_PER_ARM, LEAF_SHARE
from orthocate._report.plots.decisions import draw_tree
from orthocate._report.sections.blocks import WITHHELD, Block, Picture, TextTable, cells, with_unit
from orthocate._report.words import digits, phrases
from orthocate._report.words.variation import is_worth_using, rival_name
from orthocate._studies.policy import Policy
from orthocate._studies.results import StudyResults

_SEARCH = (
    f"A rule asks up to two questions, and each of its groups needs at least {LEAF_ROWS} rows, "
    f"{LEAF_SHARE:.0%} of all rows, and {LEAF_ROWS_PER_ARM} of each arm."
)
_LETTERS_ON_A_PHONE = 32


def rules(results: StudyResults) -> Iterator[Block]:
    """Without a wanted direction there is nothing."""
    if results.policy is not None:
        yield from _rule(results, results.policy, list(results.arms.index))
    elif results.withheld and results.question.higher_is_better is not None:
        yield WITHHELD


def _rule(results: StudyResults, policy: Policy, arms: Sequence[Hashable]) -> Iterator[Block]:
    if not policy.tree.branches:
        yield f"The search found no rule that does better than one choice for all. {_SEARCH}"
        return
    if is_worth_using(policy):
        yield f"This rule is shown to beat every choice for all alike. {_SEARCH}"
        tree = _in_words(results, policy.tree, arms)
        yield Picture(
            "rule",
            "The treatment rule, from left to right. The percentages are shares of the rows.",
            partial(draw_tree, tree),
            rows=4 * len(list(tree.leaves())),
            narrow=partial(draw_tree, tree, _LETTERS_ON_A_PHONE),
        )
    else:
        yield (
            "The best rule that the search found is not shown to beat every choice for all alike, "
            f"so it is not given here. {_SEARCH}"
        )
    gains = phrases.scaled(results, policy.value)
    decimals, unit = digits.places(gains), phrases.unit_of_differences(results)
    rows = [
        [rival_name(results, arm), digits.cell(gain, decimals)]
        for arm, (_, gain) in zip(arms, gains.iterrows(), strict=True)
    ]
    yield TextTable(
        "rule-gains",
        "What the best rule gains per person",
        cells("Over", [f"{with_unit('Gain', unit)} (95% CI)"], rows),
        "The gains come from rows that did not choose the rule, and above zero is better. A rule "
        "is worth following only if all the intervals lie above zero.",
    )


def _in_words(results: StudyResults, branch: Branch, arms: Sequence[Hashable]) -> Branch:
    """The tree with each leaf's arm by name, unless the choice is just whether to treat."""
    if branch.branches:
        return replace(branch, branches=tuple(_in_words(results, x, arms) for x in branch.branches))
    if phrases.given_or_not(results):
        return branch
    arm = branch.arm if len(arms) > 2 else arms[bool(branch.treat)]
    return replace(branch, arm=phrases.arm_name(results, arm))
