"""A tree in the user's own column names, units and levels."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orthocate._inference.rules.questions import Question
from orthocate._inference.rules.trees import Lot, Split, Tree
from orthocate._inputs.codebook import Codebook
from orthocate._types import Array
from superlearn.toolkit import Table

# A longer list of levels is replaced by that of the other levels, if theirs is shorter.
_LEVELS_LISTED = 5
_NO_LABELS = Codebook()


@dataclass(frozen=True)
class Branch:
    """The rows that meet all the `conditions`, the last of which set them apart from their sibling.

    `share` is their share of the rows. A leaf has no `branches`, and says whether to `treat`,
    and if so with what `chance`. In a rule over several arms it also names its `arm`.
    """

    conditions: tuple[str, ...]
    share: float
    treat: bool | None = None
    branches: tuple["Branch", ...] = ()
    chance: float = 1.0
    arm: Hashable = None

    def leaves(self) -> Iterator["Branch"]:
        """The leaves at or below this branch, with each yes before its no."""
        if not self.branches:
            yield self
        for branch in self.branches:
            yield from branch.leaves()


@dataclass(frozen=True)
class _Condition:
    """What the answers so far say of the table's column at `position`.

    A number lies in (low, high], or is `missing` if that is allowed. Text is any level whose code
    is not `excluded`.
    """

    table: Table
    position: int
    low: float = -np.inf
    high: float = np.inf
    missing: bool = True
    excluded: frozenset[int] = frozenset()

    def given(self, question: Question, answer: bool) -> "_Condition":
        """The narrower condition after one more answer."""
        if question.levels is not None:
            others = set(self._codes()) - set(question.levels)
            ruled_out = others if answer else set(question.levels)
            return replace(self, excluded=self.excluded | ruled_out)
        missing = self.missing and question.missing == answer
        if answer:
            return replace(self, missing=missing, high=min(self.high, question.threshold))
        return replace(self, missing=missing, low=max(self.low, question.threshold))

    def words(self, codebook: Codebook = _NO_LABELS) -> str:
        """What the column is, such as `above 49 (or missing)`."""
        column = self.table.schema.columns[self.position]
        if column.levels is not None:
            levels = [None if x is None else codebook.level(column.name, x) for x in column.levels]
            kept = [code for code in self._codes() if code not in self.excluded]
            if len(kept) <= max(len(self.excluded), _LEVELS_LISTED):
                return _list_levels(levels, kept)
            return f"any known level but {_list_levels(levels, sorted(self.excluded))}"
        if self.low >= self.high:
            return "missing"
        limits = {"above": self.low, "at most": self.high}
        span = " and ".join(f"{k} {_number(v)}" for k, v in limits.items() if np.isfinite(v))
        values = self.table.values[:, self.position]
        if not span:
            span = "not missing"
        elif codebook.names_all(column.name, values):
            codes = np.unique(values[(values > self.low) & (values <= self.high)])
            labels = list(dict.fromkeys(codebook.level(column.name, x) for x in codes))
            span = _list_levels(labels, range(len(labels)))
        elif np.isin(values[~np.isnan(values)], (0, 1)).all():
            span = "0" if self.high < 1 else "1"
        else:
            span = f"{span} {codebook.unit(column.name)}".rstrip()
        return f"{span} (or missing)" if self.missing and column.has_missing else span

    def _codes(self) -> range:
        return range(len(self.table.schema.columns[self.position].levels or ()))


def describe(
    tree: Tree,
    table: Table,
    weight: Array,
    labels: Sequence[Hashable] = (),
    codebook: Codebook = _NO_LABELS,
) -> Branch:
    """The tree in words, with one condition for each column and each branch's share of `weight`.

    With the arms' `labels`, each leaf names its own.
    """

    def branch(node: Tree, reached: Array, by_column: dict[int, _Condition]) -> Branch:
        conditions = tuple(
            f"{_name(table, j, codebook)} is {c.words(codebook)}" for j, c in by_column.items()
        )
        share = float(weight[reached].sum() / weight.sum())
        if not isinstance(node, Split):
            arm, chance = (node.arm, node.chance) if isinstance(node, Lot) else (node, 1.0)
            label = labels[arm] if labels else None
            return Branch(conditions, share, treat=bool(arm), chance=chance, arm=label)
        j = node.question.column
        answers = node.question.ask(table.values[:, j])
        # This column's condition is taken out and put back, so that it comes last.
        others = dict(by_column)
        earlier = others.pop(j, _Condition(table, j))
        yes = branch(node.yes, reached & answers, others | {j: earlier.given(node.question, True)})
        no = branch(node.no, reached & ~answers, others | {j: earlier.given(node.question, False)})
        return Branch(conditions, share, branches=(yes, no))

    return branch(tree, np.ones(len(table), dtype=bool), {})


def unseen_missing(tree: Tree, table: Table) -> list[str]:
    """What a missing value counts as, such as `age as above 49`, in the columns that had none.

    Where that differs between branches, each note names its branch.
    """
    found = list(_missing_notes(tree, table, {}, frozenset()))
    notes = []
    for j, counts_as, branch in found:
        differs = branch and any(k == j and words != counts_as for k, words, _ in found)
        notes.append(f"{_name(table, j)} as {counts_as}{f' if {branch}' if differs else ''}")
    return list(dict.fromkeys(notes))


def _missing_notes(
    tree: Tree, table: Table, by_column: dict[int, _Condition], present: frozenset[int]
) -> Iterator[tuple[int, str, str]]:
    """A column, what its missing value counts as, and the other columns' conditions there.

    `present` holds the columns in which a missing value has already gone down another branch.
    """
    if not isinstance(tree, Split):
        return
    question, j = tree.question, tree.question.column
    column, earlier = table.schema.columns[j], by_column.get(j, _Condition(table, j))
    if column.levels is None:
        answer_if_missing = question.missing
        counts_as = earlier.given(question, answer_if_missing).words()
    else:
        answer_if_missing = bool(question.ask(np.array(column.commonest)))
        counts_as = _list_levels(column.levels, [column.commonest])
    following = tree.yes if answer_if_missing else tree.no
    asked_again = isinstance(following, Split) and following.question.column == j
    if not (column.has_missing or j in present or asked_again):
        others = (f"{_name(table, k)} is {c.words()}" for k, c in by_column.items() if k != j)
        yield j, counts_as, " and ".join(others)
    for answer, child in ((True, tree.yes), (False, tree.no)):
        below = present if answer == answer_if_missing else present | {j}
        conditions = by_column | {j: earlier.given(question, answer)}
        yield from _missing_notes(child, table, conditions, below)


def _name(table: Table, position: int, codebook: Codebook = _NO_LABELS) -> str:
    name = table.schema.names[position]
    return codebook.labels.get(str(name), name if isinstance(name, str) else f"column {name}")


def _list_levels(levels: Sequence[object], codes: Sequence[int]) -> str:
    """Those levels in words, such as `"east", "north" or missing`."""
    *most, last = ["missing" if levels[code] is None else f'"{levels[code]}"' for code in codes]
    return f"{', '.join(most)} or {last}" if most else last


def _number(value: float) -> str:
    """The number with every digit, so that the printed rule is the rule that is applied."""
    return repr(float(value)).removesuffix(".0")
