"""The policy tree: the tree of questions whose treated rows have the largest total gain."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from orthocate._inference.rules.questions import Bins, Question
from orthocate._types import Array

# The columns of `TreeProblem.totals`.
_GAIN, _SIZE, _FIRST_COUNT = 0, 1, 2
# By node and option: the gain, and the size treated.
_Options = tuple[Array, Array]


@dataclass(frozen=True)
class Split:
    """A question, and the tree that follows each answer."""

    question: Question
    yes: "Tree"
    no: "Tree"


# A leaf is its decision: whether to treat.
Tree = Split | bool


def decide(tree: Tree, columns: Array | Mapping[int, Array], n_rows: int) -> Array:
    """Mask of the rows to treat; `columns[j]` holds the values of column j."""
    if isinstance(tree, bool):
        return np.full(n_rows, tree)
    answers = tree.question.ask(columns[tree.question.column])
    return np.where(answers, decide(tree.yes, columns, n_rows), decide(tree.no, columns, n_rows))


def questions_in(tree: Tree) -> Iterator[Question]:
    """The question of every split."""
    if isinstance(tree, Split):
        yield tree.question
        yield from questions_in(tree.yes)
        yield from questions_in(tree.no)


@dataclass(frozen=True)
class TreeProblem:
    """The rows to choose a tree for. `values` holds their columns, and `bins` the same binned.

    `totals` has what is summed over a leaf's rows: the gain if treated, the size that counts
    against the budget, and then some counts, of which every leaf needs `least_counts`.
    """

    values: Array
    bins: Sequence[Bins]
    totals: Array
    least_counts: Sequence[float] = ()

    def take(self, at: Array) -> Self:
        """The same problem on these rows."""
        bins = [replace(column, codes=column.codes[at]) for column in self.bins]
        return replace(self, values=self.values[at], bins=bins, totals=self.totals[at])

    def treated(self, tree: Tree) -> Array:
        """Mask of the rows that the tree treats."""
        return decide(tree, self.values.T, len(self.values))

    def size_treated(self, tree: Tree) -> float:
        """How much of the budget the tree uses."""
        return float(self.totals[:, _SIZE] @ self.treated(tree))

    def penalised_gain(self, tree: Tree) -> float:
        """What the search maximises."""
        n_splits = len(list(questions_in(tree)))
        return self.totals[:, _GAIN] @ self.treated(tree) - self.split_penalty * n_splits

    @property
    def split_penalty(self) -> float:
        """Just above rounding error, so that a split that changes no decision is left out."""
        return 1e-10 * np.abs(self.totals[:, _GAIN]).sum()


def best_tree(problem: TreeProblem, depth: int, budget: float = np.inf) -> Tree:
    """Exact up to depth 2. A deeper tree keeps that one's first split, and searches each side."""
    tree = _ExactSearch(problem, budget).run(depth)
    # Within a side, the levels of a long text column fall into another order.
    settled = depth == 2 and all(column.exhaustive for column in problem.bins)
    if isinstance(tree, bool) or depth < 2 or settled:
        return tree
    answers = tree.question.ask(problem.values[:, tree.question.column])
    yes_side, no_side = problem.take(answers), problem.take(~answers)
    # Each side may use what the other's latest tree leaves of the budget.
    yes = best_tree(yes_side, depth - 1, budget - no_side.size_treated(tree.no))
    no = best_tree(no_side, depth - 1, budget - yes_side.size_treated(yes))
    regrown = yes if yes == no else Split(tree.question, yes, no)
    return max(tree, regrown, key=problem.penalised_gain)


class _ExactSearch:
    """Tries all trees of up to two levels, from the totals in every pair of bins.

    A node that is split at most once more has these options, by number: 0 treats nobody, 1 treats
    everyone, the next treat those who answer yes to each question, and the last those who say no.
    """

    def __init__(self, problem: TreeProblem, budget: float) -> None:
        self.problem = problem
        self.budget = max(budget, 0)  # rounding must not rule out treating nobody
        self.penalty = problem.split_penalty
        by_column = [column.questions(problem.totals[:, _GAIN]) for column in problem.bins]
        self.questions = [question for questions, _ in by_column for question in questions]
        self.column_yes_bins = [yes_bins.astype(float) for _, yes_bins in by_column]
        # From here on, the bins and the questions are numbered through all the columns.
        self.yes_bins = sparse.block_diag([*map(sparse.csr_array, self.column_yes_bins)], "csr")
        starts = np.cumsum([0, *(column.count for column in problem.bins)])
        self.row_bins = np.column_stack([column.codes for column in problem.bins]) + starts[:-1]
        self.n_bins = starts[-1]
        self.root_totals = problem.totals.sum(axis=0)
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
        return sparse.csc_array(entries, shape=(count, len(cells))) @ self.problem.totals

    def _leaves_are_large(self, node: Array, yes: Array) -> Array:
        """From a node's totals and its yes side's: whether both sides have the least counts."""
        large = np.ones(yes.shape[:-1], dtype=bool)
        for position, least in enumerate(self.problem.least_counts, _FIRST_COUNT):
            count = yes[..., position]
            large &= (count >= least) & (count <= node[..., position] - least)
        return large

    def _options(self, nodes: Array, yes: Array) -> _Options:
        """From the totals by node, and by node and question. A forbidden option gains −∞."""
        penalty = np.where(self._leaves_are_large(nodes[:, None], yes), self.penalty, np.inf)
        zero, gain, size = np.zeros((len(nodes), 1)), nodes[:, [_GAIN]], nodes[:, [_SIZE]]
        gains = np.hstack([zero, gain, yes[..., _GAIN] - penalty, gain - yes[..., _GAIN] - penalty])
        sizes = np.hstack([zero, size, yes[..., _SIZE], size - yes[..., _SIZE]])
        gains[sizes > self.budget] = -np.inf
        return gains, sizes

    def _subtree(self, option: int) -> Tree:
        """The tree that an option's number stands for."""
        if option < 2:
            return bool(option)
        treats_no, position = divmod(option - 2, len(self.questions))
        return Split(self.questions[position], yes=not treats_no, no=bool(treats_no))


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
