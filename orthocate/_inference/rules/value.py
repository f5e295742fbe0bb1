"""A treatment rule from a score, and its value on rows that did not choose it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import check_possible, name_gaps
from orthocate._inference.intervals.means import Means
from orthocate._inference.rules.questions import Bins
from orthocate._inference.rules.tree_search import Tree, TreeProblem, best_tree
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Table, announce, make_folds

# The least that a leaf may hold.
_LEAF_ROWS = 25
_LEAF_SHARE = 0.02
_LEAF_ROWS_PER_ARM = 5
# The search's time grows with the square of the number of bins, so many columns get fewer each.
_BINS_IN_ALL = 1500
_BINS_PER_COLUMN = (10, 64)
# The rows are dealt into parts. The first few only help to choose rules, and value none.
_PARTS = 7
_SHARE_NEVER_VALUED = 2 / 7
_SEED_PATH = 71


@dataclass(frozen=True)
class Goal:
    """`sign` is 1 if a higher outcome is better and −1 if not. `budget` is a share, or None."""

    sign: int
    cost: float
    budget: float | None
    depth: int

    def gain(self, score: Score, treated: Array) -> Score:
        """The score of what treating these rows gains over treating nobody."""
        side = self.sign * treated
        return replace(
            score,
            plug_in=side * score.plug_in - self.cost * treated,
            correction=side * score.correction,
            residual_weight=side * score.residual_weight,
        )


def headcount(rows: Rows) -> Array:
    """Each row's weight among those whom a rule is for: all rows, or those outside a trial."""
    return rows.weight if rows.trial is None else rows.weight * (rows.trial == 0)


def learn_rule(
    fitted: Fitted, modifiers: Table, goal: Goal, level: float
) -> tuple[Tree, pd.DataFrame]:
    """The best tree on all rows, and its gain over treating nobody and over treating everyone."""
    announce(check_possible(fitted, sandwich.mean(Evidence.of(fitted)).value))
    used = fitted.rows.weight > 0
    problem = _tree_problem(fitted, modifiers, used, goal)
    tree = _choose_tree(problem, goal)
    treated = np.full(len(used), np.nan)
    if isinstance(tree, bool):  # no split was chosen, so the gain is the average effect's
        treated[used] = tree
    else:
        treated[used] = _sequential_decisions(problem, goal, _draw_parts(fitted, used))
    gains = [_mean_gain(fitted, goal, treated - rival).table(level) for rival in (0, 1)]
    rivals = pd.Index(["treating nobody", "treating everyone"], name="gain over")
    value = pd.concat(gains).set_axis(rivals)
    if isinstance(tree, bool):
        itself, other = rivals[::-1] if tree else rivals
        value.loc[itself] = {"value": 0, "std_error": 0, "lower": 0, "upper": 0, "p_value": 1}
        # An outcome with two values has a better interval, which the average effect reports too.
        if (risks := Means(fitted).risks()) is not None:
            limits = goal.sign * np.array(risks.interval(level)) - goal.cost
            value.loc[other, ["lower", "upper"]] = sorted(limits if tree else -limits)
            value.loc[other, "std_error"] = risks.error()
            value.loc[other, "p_value"] = risks.p_value(null=goal.sign * goal.cost)
    names = [f"gain over {name}" for name in rivals]
    announce(name_gaps(names, thin=value["lower"].isna().to_numpy()))
    return tree, value


def _tree_problem(fitted: Fitted, modifiers: Table, used: Array, goal: Goal) -> TreeProblem:
    """The used rows' binned modifiers, gains and sizes, and counts of rows and of each arm."""
    rows, columns, values = fitted.rows, modifiers.schema.columns, modifiers.values[used]
    n_numeric = sum(column.levels is None for column in columns)
    n_quantiles = int(np.clip(_BINS_IN_ALL / max(n_numeric, 1), *_BINS_PER_COLUMN))
    bins = [
        Bins.of_numbers(j, values[:, j], n_quantiles)
        if column.levels is None
        else Bins(j, codes=values[:, j].astype(int), count=len(column.levels))
        for j, column in enumerate(columns)
    ]
    gain = rows.weight * goal.gain(fitted.score, np.ones(len(rows))).psi
    arms = [rows.in_arm(arm) for arm in fitted.estimand.arms]
    totals = np.column_stack([gain, headcount(rows), np.ones(len(rows)), *arms])
    return TreeProblem(values, bins, totals[used])


def _choose_tree(problem: TreeProblem, goal: Goal) -> Tree:
    """The best tree, with the budget and the least leaf taken as shares of these rows."""
    leaf_share, budget = _LEAF_SHARE, np.inf
    if goal.budget is not None:
        leaf_share = min(leaf_share, goal.budget / 2)
        # The slack keeps rounding from ruling out a tree that just meets the budget.
        budget = goal.budget * problem.size_treated(tree=True) * (1 + 1e-12)
    leaf_rows = max(_LEAF_ROWS, leaf_share * len(problem.totals))
    least_counts = (leaf_rows, _LEAF_ROWS_PER_ARM, _LEAF_ROWS_PER_ARM)
    return best_tree(replace(problem, least_counts=least_counts), goal.depth, budget)


def _draw_parts(fitted: Fitted, used: Array) -> Array:
    """Each used row's part, with the arms spread evenly and the groups kept whole."""
    rows, seed = fitted.rows, fitted.plan.seed_for(_SEED_PATH)
    strata = np.select([rows.in_arm(arm) for arm in fitted.estimand.arms], [1, 2], default=0)
    groups = None if rows.groups is None else rows.groups[used]
    parts = make_folds(_PARTS, strata[used], groups, seed)
    # Renumbered at random, since `make_folds` gives its first folds the largest groups.
    return np.random.default_rng(seed).permutation(parts.max() + 1)[parts]


def _sequential_decisions(problem: TreeProblem, goal: Goal, parts: Array) -> Array:
    """Each row's decision by the tree chosen on the parts before its own; NaN in the first parts.

    Cross-validated gains would depend on each other, as each fold helps to choose the others'
    rules. Given the parts before it, a part's gain is a plain mean of new rows.
    """
    treated, count = np.full(len(parts), np.nan), parts.max() + 1
    for part in range(max(round(count * _SHARE_NEVER_VALUED), 1), count):
        tree = _choose_tree(problem.take(parts < part), goal)
        treated[parts == part] = problem.take(parts == part).treated(tree)
    return treated


def _mean_gain(fitted: Fitted, goal: Goal, change: Array) -> Estimates:
    """The gain over a rival. `change` is a row's decision minus the rival's, or NaN to skip it."""
    valued = np.flatnonzero(~np.isnan(change))
    change = np.nan_to_num(change)
    score, differs = goal.gain(fitted.score, change), change != 0
    noise = Evidence.of(fitted).noise
    if not differs[valued].all():
        # Where the rules agree the gain is exactly 0, which still differs from the average gain.
        weight = fitted.rows.weight[valued]
        average = weight @ score.psi[valued] / (weight @ score.curvature[valued] or 1)
        noise = np.where(differs, noise, 0) + (score.curvature * average) ** 2
    # Only the rows on which the rules differ count as an arm's evidence, and each arm needs two.
    evidence = Evidence.of(fitted, score)
    arms, unreached = evidence.arms & differs, evidence.unreached & differs
    evidence = replace(evidence, arms=arms, unreached=unreached, noise=noise).take(valued)
    return sandwich.mean(replace(evidence, orthogonal=evidence.fewest() > 1))
