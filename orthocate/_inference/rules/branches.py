"""A tree in the user's own column names, units and levels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orthocate._inference.rules.questions import Question
from orthocate._inference.rules.tree_search import Tree
from orthocate._types import Array
from superlearn.toolkit import Table

_LEVELS_LISTED = 5


@dataclass(frozen=True)
class Branch:
    """The rows that meet all the `conditions`, the last of which set them apart from their sibling.

    `share` is their share of the rows. A leaf has no `branches`, and says whether to `treat`.
    """

    conditions: tuple[str, ...]
    share: float
    treat: bool | None = None
    branches: tuple["Branch", ...] = ()

    def leaves(self) -> Iterator["Branch"]:
        if not self.branches:
            yield self
        for branch in self.branches:
            yield from branch.leaves()


@dataclass(frozen=True)
class _Allowed:
    """What the answers so far leave of one column: numbers in (low, high], or some levels."""

    low: float = -np.inf
    high: float = np.inf
    missing: bool = True
    excluded: frozenset[int] = frozenset()

    def given(self, question: Question, answer: bool, column: Any) -> "_Allowed":
        if question.levels is not None:
            others = set(range(len(column.levels))) - set(question.levels)
            return replace(
                self, excluded=self.excluded.union(others if answer else question.levels)
            )
        narrowed = replace(self, missing=self.missing and question.missing == answer)
        if answer:
            return replace(narrowed, high=min(self.high, question.threshold))
        return replace(narrowed, low=max(self.low, question.threshold))

    def words(self, column: Any, values: Array) -> str:
        if column.levels is not None:
            kept = [code for code in range(len(column.levels)) if code not in self.excluded]
            if len(kept) <= max(len(self.excluded), _LEVELS_LISTED):
                return f"is {_levels(column, kept)}"
            return f"is any known level but {_levels(column, sorted(self.excluded))}"
        if self.low >= self.high:
            return "is missing"
        limits = {"above": self.low, "at most": self.high}
        span = " and ".join(f"{k} {_number(v)}" for k, v in limits.items() if np.isfinite(v))
        if span and np.isin(values[~np.isnan(values)], (0, 1)).all():
            span = "0" if self.high < 1 else "1"
        return f"is {span or 'not missing'}" + " (or missing)" * (
            self.missing and column.has_missing
        )


def describe(tree: Tree, table: Table, weight: Array) -> Branch:
    def branch(node: Tree, reached: Array, allowed: dict[int, _Allowed]) -> Branch:
        conditions = tuple(
            f"{_name(table, j)} {left.words(table.schema.columns[j], table.values[:, j])}"
            for j, left in allowed.items()
        )
        share = float(weight[reached].sum() / weight.sum())
        if isinstance(node, bool):
            return Branch(conditions, share, node)
        j, children = node.question.column, []
        answers, others = node.question.ask(table.values[:, j]), dict(allowed)
        earlier = others.pop(j, _Allowed())
        for answer, child in ((True, node.yes), (False, node.no)):
            left = earlier.given(node.question, answer, table.schema.columns[j])
            children.append(branch(child, reached & (answers == answer), others | {j: left}))
        return Branch(conditions, share, None, tuple(children))

    return branch(tree, np.ones(len(table), dtype=bool), {})


def unseen_missing(tree: Tree, table: Table, answered: frozenset[int] = frozenset()) -> list[str]:
    """What a missing value counts as, in the columns that had none.

    No row that lacks a column in `answered` comes this far.
    """
    if isinstance(tree, bool):
        return []
    question, j, notes = tree.question, tree.question.column, []
    column = table.schema.columns[j]
    if question.levels is None:
        taken = question.missing
        side = _Allowed().given(question, taken, column).words(column, table.values[:, j])
    else:
        taken, side = column.commonest in question.levels, _levels(column, [column.commonest])
    if not column.has_missing and j not in answered:
        notes.append(f"{_name(table, j)} as {side.removeprefix('is ')}")
    for answer, child in ((True, tree.yes), (False, tree.no)):
        notes += unseen_missing(child, table, answered if answer == taken else answered | {j})
    return list(dict.fromkeys(notes))


def _name(table: Table, position: int) -> str:
    name = table.schema.names[position]
    return str(name) if isinstance(name, str) else f"column {name}"


def _levels(column: Any, codes: list[int]) -> str:
    *most, last = [
        "missing" if column.levels[c] is None else f'"{column.levels[c]}"' for c in codes
    ]
    return f"{', '.join(most)} or {last}" if most else last


def _number(value: float) -> str:
    """Every digit, so that the printed rule is the rule."""
    return repr(float(value)).removesuffix(".0")
