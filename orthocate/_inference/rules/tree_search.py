"""The policy tree: the tree of questions whose leaves' arms have the largest total gain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np
from scipy import sparse

from orthocate._inference.rules.questions import Bins
from orthocate._inference.rules.trees import (
    Leaf,
    Split,
    Tree,
    arm_chances,
    leaves_of,
    questions_in,
    with_leaves,
)
from orthocate._types import Array

# By node and option: the gain, and the size treated.
_Options = tuple[Array, Array]


@dataclass(frozen=True)
class TreeProblem:
    """The rows to choose a tree for. `values` holds their columns, and `bins` the same binned.

    `gains` has a column for each arm but the control: the row's gain from getting that one instead.
    Whoever does counts with their `size` against the budget. Every leaf needs `least_counts` of
    the columns of `counts`.
    """

    values: Array
    bins: Sequence[Bins]
    gains: Array
    size: Array
    counts: Array
    least_counts: Sequence[float] = ()

    def take(self, at: Array) -> Self:
        """The same problem on these rows."""
        bins = [replace(column, codes=column.codes[at]) for column in self.bins]
        arrays = {name: getattr(self, name)[at] for name in ("values", "gains", "size", "counts")}
        return replace(self, bins=bins, **arrays)

    def chances(self, tree: Tree) -> Array:
        """By row and arm, the chance that the tree gives that arm."""
        return arm_chances(tree, self.values.T, len(self.values), 1 + self.gains.shape[1])

    def leaves(self, tree: Tree) -> Iterator[tuple[Leaf, Array]]:
        """Each leaf with the mask of its rows."""
        return leaves_of(tree, self.values.T, np.ones(len(self.values), dtype=bool))

    def size_treated(self, tree: Tree) -> float:
        """How much of the budget the tree uses."""
        return float(self.size @ (1 - self.chances(tree)[:, 0]))

    def penalised_gain(self, tree: Tree) -> float:
        """What the search maximises."""
        n_splits = len(list(questions_in(tree)))
        return np.sum(self.gains * self.chances(tree)[:, 1:]) - self.split_penalty * n_splits

    @property
    def split_penalty(self) -> float:
        """Just above rounding error, so that a split that changes no decision is left out."""
        return 1e-10 * np.abs(self.gains).sum()


def best_tree(problem: TreeProblem, depth: int, budget: float = np.inf) -> Tree:
    """Exact up to depth 2. A deeper tree keeps that one's first split, and searches each side."""
    tree = _with_best_arms(_ExactSearch(problem, budget).run(depth), problem)
    # Within a side, the levels of a long text column fall into another order.
    settled = depth == 2 and all(column.exhaustive for column in problem.bins)
    if not isinstance(tree, Split) or depth < 2 or settled:
        return tree
    answers = tree.question.ask(problem.values[:, tree.question.column])
    yes_side, no_side = problem.take(answers), problem.take(~answers)
    # Each side may use what the other's latest tree leaves of the budget.
    yes = best_tree(yes_side, depth - 1, budget - no_side.size_treated(tree.no))
    no = best_tree(no_side, depth - 1, budget - yes_side.size_treated(yes))
    regrown = yes if yes == no else Split(tree.question, yes, no)
    return max(tree, regrown, key=problem.penalised_gain)


def _with_best_arms(tree: Tree, problem: TreeProblem) -> Tree:
    """Each leaf that is treated gets the arm that gains most there."""
    leaves = problem.leaves(tree)
    arms = (1 + int((rows @ problem.gains).argmax()) if leaf else 0 for leaf, rows in leaves)
    return with_leaves(tree, arms)


class _ExactSearch:
    """Tries all trees of up to two levels, from the totals in every pair of bins.

    A node that is split at most once more has these options, by number: 0 treats nobody, 1 treats
    everyone, the next treat those who answer yes to each question, then those who say no, and
    beyond two arms the last treat both. A treated leaf is 1, and has the gain of its best arm.
    """

    def __init__(self, problem: TreeProblem, budget: float) -> None:
        self.problem = problem
        self.budget = max(budget, 0)  # rounding must not rule out treating nobody
        self.penalty = problem.split_penalty
        # What is summed over a leaf's rows: the gains, then the size, then the counts.
        self.totals = np.column_stack([problem.gains, problem.size, problem.counts])
        self.n_gains = problem.gains.shape[1]
        differences = [first - second for first, second in combinations(problem.gains.T, 2)]
        by_column = [column.questions(*problem.gains.T, *differences) for column in problem.bins]
        self.questions = [question for questions, _ in by_column for question in questions]
        self.column_yes_bins = [yes_bins.astype(float) for _, yes_bins in by_column]
        # From here on, the bins and the questions are numbered through all the columns.
        self.yes_bins = sparse.block_diag([*map(sparse.csr_array, self.column_yes_bins)], "csr")
        starts = np.cumsum([0, *(column.count for column in problem.bins)])
        self.row_bins = np.column_stack([column.codes for column in problem.bins]) + starts[:-1]
        self.n_bins = starts[-1]
        self.root_totals = self.totals.sum(axis=0)
        self.yes_totals = self.yes_bins @ self._totals_by_cell(self.row_bins, self.n_bins)

    def run(self, depth: int) -> Tree:
        """The best tree of at most that depth, or of two levels for any greater one."""
        (gains,), _ = self._options(self.root_totals[None], self.yes_totals[None])
        option = int(gains.argmax() if depth > 0 else gains[:2].argmax())
        best_gain, tree = gains[option], self._subtree(option)
        if depth < 2:
            return tree
        for roots, yes_options, no_options in self._options_below_each_root():
            (yes_gains, yes_sizes), (no_gains, no_sizes) = yes_options, no_options
            without_budget = yes_gains.max(axis=1) + no_gains.max(axis=1) - self.penalty
            for at in np.argsort(-without_budget, kind="stable"):
                to_beat = best_gain + self.penalty / 2  # a tie goes to the earlier tree
                if without_budget[at] <= to_beat:
                    break
                yes, no = _best_pair(
                    yes_gains[at], yes_sizes[at], no_gains[at], no_sizes[at], self.budget
                )
                gain = yes_gains[at, yes] + no_gains[at, no] - self.penalty
                if gain > to_beat:
                    best_gain = gain
                    tree = Split(self.questions[roots[at]], self._subtree(yes), self._subtree(no))
        return tree

    def _options_below_each_root(self) -> Iterator[tuple[Array, _Options, _Options]]:
        """By column: the questions that may come first, and the options of their two sides."""
        question_columns = np.array([question.column for question in self.questions])
        for column, yes_bins in zip(self.problem.bins, self.column_yes_bins, strict=True):
            roots = np.flatnonzero(question_columns == column.column)
            usable = self._leaves_are_large(self.root_totals, self.yes_totals[roots])
            if not usable.any():
                continue
            pairs = self.row_bins * column.count + column.codes[:, None]
            totals = self._totals_by_cell(pairs, self.n_bins * column.count)
            # By second question and bin of this column, the totals of the rows that answer yes.
            totals = self.yes_bins @ totals.reshape(self.n_bins, -1)
            totals = totals.reshape(len(self.questions), column.count, -1)
            # By first and second question, the totals of the rows that answer yes to both.
            both = np.tensordot(yes_bins[usable], totals, axes=(1, 1))
            first = self.yes_totals[roots[usable]]
            no_options = self._options(self.root_totals - first, self.yes_totals - both)
            yield roots[usable], self._options(first, both), no_options

    def _totals_by_cell(self, cells: Array, count: int) -> Array:
        """The totals in each of `count` cells, where a row lies in one cell for each column."""
        starts = np.arange(0, cells.size + 1, cells.shape[1])
        entries = (np.ones(cells.size), cells.ravel(), starts)
        return sparse.csc_array(entries, shape=(count, len(cells))) @ self.totals

    def _leaves_are_large(self, node: Array, yes: Array) -> Array:
        """From a node's totals and its yes side's: whether both sides have the least counts."""
        large = np.ones(yes.shape[:-1], dtype=bool)
        for position, least in enumerate(self.problem.least_counts, self.n_gains + 1):
            count = yes[..., position]
            large &= (count >= least) & (count <= node[..., position] - least)
        return large

    def _options(self, nodes: Array, yes: Array) -> _Options:
        """From the totals by node, and by node and question. A forbidden option gains −∞."""
        penalty = np.where(self._leaves_are_large(nodes[:, None], yes), self.penalty, np.inf)
        k = self.n_gains  # the totals' first k columns are gains, and the next is the size
        no = nodes[:, None, : k + 1] - yes[..., : k + 1]
        # By question, the gain and size of treating the yes side, the no side, and both.
        splits = [(side[..., :k].max(axis=2), side[..., k]) for side in (yes, no)]
        if k > 1:
            (yes_gain, yes_size), (no_gain, no_size) = splits
            splits.append((yes_gain + no_gain, yes_size + no_size))
        zero, whole_gain = np.zeros(len(nodes)), nodes[:, :k].max(axis=1)
        gains = np.column_stack([zero, whole_gain, *(gain - penalty for gain, _ in splits)])
        sizes = np.column_stack([zero, nodes[:, k], *(size for _, size in splits)])
        gains[sizes > self.budget] = -np.inf
        return gains, sizes

    def _subtree(self, option: int) -> Tree:
        """The tree that an option's number stands for."""
        if option < 2:
            return option
        kind, position = divmod(option - 2, len(self.questions))
        return Split(self.questions[position], yes=int(kind != 1), no=int(kind != 0))


def _best_pair(
    yes_gains: Array, yes_sizes: Array, no_gains: Array, no_sizes: Array, budget: float
) -> tuple[int, int]:
    """One option for each side, with the most gain that the budget allows. Option 0 is free."""
    yes, no = int(yes_gains.argmax()), int(no_gains.argmax())
    if yes_sizes[yes] + no_sizes[no] <= budget:
        return yes, no
    yeses, noes = np.flatnonzero(yes_gains >= 0), np.flatnonzero(no_gains >= 0)
    # With the no side's options in order of size, each of the yes side's can afford the first few.
    noes = noes[np.argsort(no_sizes[noes], kind="stable")]
    n_affordable = np.searchsorted(no_sizes[noes], budget - yes_sizes[yeses], side="right")
    best = (yes_gains[yeses] + np.maximum.accumulate(no_gains[noes])[n_affordable - 1]).argmax()
    return int(yeses[best]), int(noes[no_gains[noes[: n_affordable[best]]].argmax()])
