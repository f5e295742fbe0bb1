"""A treatment rule from a score, and its value on rows that did not choose it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from orthocate._inference.arms.means import ArmMeans
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import COLUMNS, Estimates, interval_table
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import check_possible
from orthocate._inference.rules.budget import best_within
from orthocate._inference.rules.gains import Choice
from orthocate._inference.rules.questions import Bins
from orthocate._inference.rules.tree_search import TreeProblem
from orthocate._inference.rules.trees import Split, Tree
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Found, Table

# The least that a leaf may hold.
LEAF_ROWS = 25
LEAF_SHARE = 0.02
LEAF_ROWS_PER_ARM = 5
# The search's time grows with the square of the number of bins, so many columns get fewer each.
_BINS_IN_ALL = 1500
_BINS_PER_COLUMN = (10, 64)
# The rows are dealt into parts. The first few only help to choose rules, and value none.
_PARTS = 7
_SHARE_NEVER_VALUED = 2 / 7
_SEED_PATH = 71


@dataclass(frozen=True)
class Limits:
    """The most questions asked of one person, and the largest share to treat, if there is one."""

    depth: int
    budget: float | None = None


def headcount(rows: Rows) -> Array:
    """Each row's weight among those whom a rule is for: all rows, or those outside a trial."""
    return rows.weight if rows.trial is None else rows.weight * (rows.trial == 0)


def learn_rule(
    choice: Choice, modifiers: Table, limits: Limits, level: float
) -> Found[tuple[Tree, pd.DataFrame]]:
    """The best tree on all rows, and its gain over giving everyone each arm in turn."""
    found = []
    for pair in choice.pairs:
        found += check_possible(pair, sandwich.mean(Evidence.of(pair)).value)
    used, rivals = choice.pairs[0].rows.weight > 0, np.eye(1 + len(choice.pairs))
    problem = _tree_problem(choice, modifiers, used)
    tree = _choose_tree(problem, limits)
    final, earlier = np.full((2, len(used), len(rivals)), np.nan)
    final[used] = problem.chances(tree)
    if isinstance(tree, Split):
        earlier[used] = _sequential_chances(problem, limits, _draw_parts(choice, used))
        difference = choice.mean_gain(final - earlier)
        gains = [_split_gain(choice.mean_gain(earlier - r), difference, level) for r in rivals]
    else:
        n_picks = 1 if limits.budget == 0 else len(rivals) - 1
        gains = [_blanket_gain(choice, final - rival, level, n_picks) for rival in rivals]
    return (tree, pd.DataFrame(gains, columns=COLUMNS, dtype=float)), found


def _split_gain(gain: Estimates, difference: Estimates, level: float) -> list[float]:
    """The earlier rules' `gain` over a rival, with an interval for the final rule's.

    `difference` is the final rule's gain over the earlier ones. It has more rows behind it, and
    tends to gain more. Noise decides between rules only where their gains lie within their
    difference's error, so the upper limit gets that too.
    """
    extra = np.nan_to_num(difference.error)
    error, freedom = gain.error, gain.freedom
    if np.isnan(error[0]):  # the earlier rules all but agree with the rival
        error, freedom = difference.error, difference.freedom
    row = interval_table(gain.value, error, freedom, level).iloc[0]
    wider = interval_table(gain.value, error + extra, freedom, level).iloc[0]
    p_value = wider["p_value"] if row["value"] < 0 else row["p_value"]
    return [*row[["value", "std_error", "lower"]], wider["upper"], p_value]


def _blanket_gain(choice: Choice, changes: Array, level: float, n_picks: int) -> list[float]:
    """No split was chosen, so every row has the same change, and the gain is an average effect.

    These same rows picked the arm, as one of `n_picks`, which Bonferroni's correction allows for.
    """
    *row, p_value = _average_gain(choice, changes, 1 - (1 - level) / n_picks)
    return [*row, np.minimum(n_picks * p_value, 1)]


def _average_gain(choice: Choice, changes: Array, level: float) -> list[float]:
    """The row of estimates for a change of arm that is the same for everyone."""
    change = np.nanmax(changes, axis=0)
    if not change.any():
        return [0, 0, 0, 0, 1]
    row = choice.mean_gain(changes).table(level).iloc[0].tolist()
    loses, wins, fitted = int(change.argmin()), int(change.argmax()), choice.pairs[0]
    cost = choice.costs[:, wins] - choice.costs[:, loses]
    if np.count_nonzero(change) > 2 or np.ptp(cost) or not fitted.ranges.two_values:
        return row
    # An outcome with two values has a better interval, which the average effect reports too.
    arms = [fitted.of_arms.arms[0], *(pair.of_arms.arms[1] for pair in choice.pairs)]
    if (risks := ArmMeans(fitted.for_arms(arms[loses], arms[wins])).risks()) is None:
        return row
    ends = np.sort(change[wins] * (choice.sign * np.array(risks.interval(level)) - cost[0]))
    return [row[0], change[wins] * risks.error(), *ends, risks.p_value(null=choice.sign * cost[0])]


def _tree_problem(choice: Choice, modifiers: Table, used: Array) -> TreeProblem:
    """The used rows' binned modifiers, gains and sizes, and counts of rows and of each arm."""
    rows, columns, values = choice.pairs[0].rows, modifiers.schema.columns, modifiers.values[used]
    n_numeric = sum(column.levels is None for column in columns)
    n_quantiles = int(np.clip(_BINS_IN_ALL / max(n_numeric, 1), *_BINS_PER_COLUMN))
    bins = [
        Bins.of_numbers(j, values[:, j], n_quantiles)
        if column.levels is None
        else Bins(j, codes=values[:, j].astype(int), count=len(column.levels))
        for j, column in enumerate(columns)
    ]
    gains = np.column_stack([rows.weight * score.psi for score in choice.gains()])
    counts = np.column_stack([np.ones(len(rows)), *choice.members])
    return TreeProblem(values, bins, gains[used], headcount(rows)[used], counts[used])


def _choose_tree(problem: TreeProblem, limits: Limits) -> Tree:
    """The best tree, with the budget and the least leaf taken as shares of these rows."""
    leaf_share, budget = LEAF_SHARE, np.inf
    if limits.budget is not None:
        leaf_share = min(leaf_share, limits.budget / 2)
        # The slack keeps rounding from ruling out a tree that just meets the budget.
        budget = limits.budget * problem.size.sum() * (1 + 1e-12)
    leaf_rows = max(LEAF_ROWS, leaf_share * len(problem.size))
    least_counts = (leaf_rows, *[LEAF_ROWS_PER_ARM] * (problem.counts.shape[1] - 1))
    return best_within(replace(problem, least_counts=least_counts), limits.depth, budget)


def _draw_parts(choice: Choice, used: Array) -> Array:
    """Each used row's part, with the arms spread evenly and the groups kept whole."""
    rows, seed = choice.pairs[0].rows, choice.pairs[0].plan.seed_for(_SEED_PATH)
    strata = np.arange(1, 2 + len(choice.pairs)) @ choice.members
    parts = rows.sampling.take(used).deal(_PARTS, strata[used], seed)
    # Renumbered at random, since dealing gives the first folds the largest groups.
    return np.random.default_rng(seed).permutation(parts.max() + 1)[parts]


def _sequential_chances(problem: TreeProblem, limits: Limits, parts: Array) -> Array:
    """Each row's chances of the arms by the tree chosen on the parts before its own, or NaN.

    Cross-validated gains would depend on each other, as each fold helps to choose the others'
    rules. Given the parts before it, a part's gain is a plain mean of new rows.
    """
    chances, count = np.full((len(parts), 1 + problem.gains.shape[1]), np.nan), parts.max() + 1
    for part in range(max(round(count * _SHARE_NEVER_VALUED), 1), count):
        tree = _choose_tree(problem.take(parts < part), limits)
        chances[parts == part] = problem.take(parts == part).chances(tree)
    return chances
