"""The tree of questions whose treated rows have the largest total gain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from orthocate._inference.rules.questions import Bins, Question
from orthocate._types import Array

# The columns of `Problem.totals`. Those after them are counts.
_GAIN, _SIZE, _COUNTS = 0, 1, slice(2, None)


@dataclass(frozen=True)
class Split:
    question: Question
    yes: "Tree"
    no: "Tree"


# A leaf is its decision: whether to treat.
Tree = Split | bool


def decide(tree: Tree, columns: Any, n_rows: int) -> Array:
    """Mask of the rows to treat; `columns[j]` holds the values of column j."""
    if isinstance(tree, bool):
        return np.full(n_rows, tree)
    answers = tree.question.ask(columns[tree.question.column])
    return np.where(answers, decide(tree.yes, columns, n_rows), decide(tree.no, columns, n_rows))


def questions_in(tree: Tree) -> Iterator[Question]:
    if isinstance(tree, Split):
        yield tree.question
        yield from questions_in(tree.yes)
        yield from questions_in(tree.no)


@dataclass(frozen=True)
class TreeProblem:
    """Rows, of which `values` and `bins` hold the columns.

    `totals` has each row's gain if treated, its size against the budget, and then counts, of which
    every leaf needs `least`.
    """

    values: Array
    bins: Sequence[Bins]
    totals: Array
    least: Array

    def take(self, at: Array) -> Self:
        bins = [replace(column, codes=column.codes[at]) for column in self.bins]
        return replace(self, values=self.values[at], bins=bins, totals=self.totals[at])

    def spent(self, tree: Tree) -> float:
        return float(self.totals[:, _SIZE] @ decide(tree, self.values.T, len(self.values)))

    def worth(self, tree: Tree) -> float:
        gain = self.totals[:, _GAIN] @ decide(tree, self.values.T, len(self.values))
        return gain - self.toll * len(list(questions_in(tree)))

    @property
    def toll(self) -> float:
        """What a split must gain: just enough that one which changes no decision loses."""
        return 1e-10 * np.abs(self.totals[:, _GAIN]).sum()


def best_tree(problem: TreeProblem, depth: int, budget: float = np.inf) -> Tree:
    """Exact up to depth 2. A deeper tree keeps that one's first split, and searches each side."""
    tree = _Search(problem, budget).run(depth)
    # Within a side, the levels of a long text column fall into another order.
    settled = depth == 2 and all(column.exhaustive for column in problem.bins)
    if isinstance(tree, bool) or depth < 2 or settled:
        return tree
    answers = tree.question.ask(problem.values[:, tree.question.column])
    first, second = problem.take(answers), problem.take(~answers)
    yes = best_tree(first, depth - 1, budget - second.spent(tree.no))
    no = best_tree(second, depth - 1, budget - first.spent(yes))
    regrown = yes if yes == no else Split(tree.question, yes, no)
    return max(tree, regrown, key=problem.worth)


class _Search:
    """All trees of two levels, from the totals of every pair of bins."""

    def __init__(self, problem: TreeProblem, budget: float) -> None:
        self.problem, self.budget, self.toll = problem, max(budget, 0), problem.toll
        asked = [column.questions(problem.totals[:, _GAIN]) for column in problem.bins]
        self.questions = [question for questions, _ in asked for question in questions]
        self.sides = [sides.astype(float) for _, sides in asked]
        self.all_sides = sparse.block_diag([sparse.csr_array(s) for s in self.sides], format="csr")
        starts = np.cumsum([0, *(column.count for column in problem.bins)])
        self.cells = np.column_stack([column.codes for column in problem.bins]) + starts[:-1]
        self.n_bins, self.ones = starts[-1], np.ones(self.cells.size)
        self.whole = problem.totals.sum(axis=0)
        self.yes = self.all_sides @ self._tally(self.cells, self.n_bins)

    def run(self, depth: int) -> Tree:
        gains = self._options(self.whole[None], self.yes[None])[0][0]
        choice = int(gains[: None if depth else 2].argmax())
        best, tree, first = gains[choice], self._subtree(choice), 0
        if depth < 2:
            return tree
        for column, sides in zip(self.problem.bins, self.sides, strict=True):
            roots, first = first + np.arange(len(sides)), first + len(sides)
            usable = self._fills_leaves(self.whole, self.yes[roots])
            if usable.any():
                best, tree = self._improve(best, tree, roots[usable], column, sides[usable])
        return tree

    def _improve(
        self, best: float, tree: Tree, roots: Array, column: Bins, sides: Array
    ) -> tuple[float, Tree]:
        """The best tree so far, once these questions of one column have been tried at the root."""
        pairs = self._tally(
            self.cells * column.count + column.codes[:, None], sides.shape[1] * self.n_bins
        )
        pairs = (self.all_sides @ pairs.reshape(self.n_bins, -1)).reshape(
            len(self.yes), column.count, -1
        )
        # By root, second question and total: the rows that answer yes twice.
        both = np.tensordot(sides, pairs, (1, 1))
        yes_gains, yes_sizes = self._options(self.yes[roots], both)
        no_gains, no_sizes = self._options(self.whole - self.yes[roots], self.yes - both)
        ceilings = yes_gains.max(axis=1) + no_gains.max(axis=1) - self.toll
        for at in np.argsort(-ceilings, kind="stable"):
            if ceilings[at] <= best + self.toll / 2:
                break
            yes, no = _best_pair(
                yes_gains[at], yes_sizes[at], no_gains[at], no_sizes[at], self.budget
            )
            if (gain := yes_gains[at, yes] + no_gains[at, no] - self.toll) > best + self.toll / 2:
                best = gain
                tree = Split(self.questions[roots[at]], self._subtree(yes), self._subtree(no))
        return best, tree

    def _tally(self, cells: Array, count: int) -> Array:
        """The totals of each of `count` cells, where a row lies in one cell per column."""
        ends = np.arange(0, cells.size + 1, cells.shape[1])
        members = sparse.csc_array((self.ones, cells.ravel(), ends), shape=(count, len(cells)))
        return members @ self.problem.totals

    def _fills_leaves(self, node: Array, yes: Array) -> Array:
        enough = np.ones(yes.shape[:-1], dtype=bool)
        for position, least in enumerate(self.problem.least, _COUNTS.start):
            count = yes[..., position]
            enough &= (count >= least) & (count <= node[..., position] - least)
        return enough

    def _options(self, nodes: Array, yes: Array) -> tuple[Array, Array]:
        """By node, the gain and size of treating none, all, and each question's yes or its no."""
        toll = np.where(self._fills_leaves(nodes[:, None], yes), self.toll, np.inf)
        nothing = np.zeros((len(nodes), 1))
        gain, size = nodes[:, [_GAIN]], nodes[:, [_SIZE]]
        gains = np.hstack([nothing, gain, yes[..., _GAIN] - toll, gain - yes[..., _GAIN] - toll])
        sizes = np.hstack([nothing, size, yes[..., _SIZE], size - yes[..., _SIZE]])
        gains[sizes > self.budget] = -np.inf
        return gains, sizes

    def _subtree(self, option: int) -> Tree:
        if option < 2:
            return bool(option)
        treats_no, position = divmod(option - 2, len(self.questions))
        return Split(self.questions[position], not treats_no, bool(treats_no))


def _best_pair(
    gains: Array, sizes: Array, other_gains: Array, other_sizes: Array, budget: float
) -> tuple[int, int]:
    """One option from each side, with the most gain that the budget allows. Option 0 is free."""
    first, second = int(gains.argmax()), int(other_gains.argmax())
    if sizes[first] + other_sizes[second] <= budget:
        return first, second
    mine, others = np.flatnonzero(gains >= 0), np.flatnonzero(other_gains >= 0)
    others = others[np.argsort(other_sizes[others], kind="stable")]
    affordable = np.searchsorted(other_sizes[others], budget - sizes[mine], side="right")
    at = (gains[mine] + np.maximum.accumulate(other_gains[others])[affordable - 1]).argmax()
    return int(mine[at]), int(others[other_gains[others[: affordable[at]]].argmax()])
