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
from orthocate._inference.intervals.risks import Risks
from orthocate._inference.rules.questions import Bins
from orthocate._inference.rules.tree_search import Tree, TreeProblem, best_tree, decide
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Table

_LEAST_ROWS, _LEAST_SHARE, _LEAST_OF_AN_ARM = 25, 0.02, 5
# The search takes the square of the number of bins, so many columns get fewer each.
_FEWEST_BINS, _MOST_BINS, _BINS_IN_ALL = 10, 64, 1500
_PARTS, _SHARE_NEVER_VALUED = 7, 2 / 7
_SEED_PATH = 71
BLANKET_RULES = ("treating nobody", "treating everyone")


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
    """The best tree on all rows, and its gain over each blanket rule.

    Cross-validated gains depend on each other, as each fold helps to choose the others' rules. So
    the rows are put in a random order of parts, and each part values the rule of those before it.
    """
    toolkit.announce(check_possible(fitted, sandwich.mean(Evidence.of(fitted)).value))
    used = np.flatnonzero(fitted.rows.weight > 0)
    problem = _pose(fitted, modifiers.take(used), used, goal)
    tree, treated = _choose(problem, goal), np.full(len(fitted.rows), np.nan)
    if isinstance(tree, bool):  # no split was chosen, so the gain is the average effect's
        treated[used] = tree
    else:
        parts = _draw_parts(fitted, used)
        count = parts.max() + 1
        for part in range(max(round(count * _SHARE_NEVER_VALUED), 1), count):
            earlier, own = _choose(problem.take(parts < part), goal), parts == part
            treated[used[own]] = decide(earlier, problem.values[own].T, own.sum())
    gains = [_gain_over(fitted, goal, treated - blanket).table(level) for blanket in (0, 1)]
    value = pd.concat(gains).set_axis(pd.Index(BLANKET_RULES, name="gain over"))
    if isinstance(tree, bool):
        value.iloc[int(tree)] = 0.0, 0.0, 0.0, 0.0, 1.0
        if (risks := Means(fitted).risks()) is not None:
            value.iloc[1 - tree, 1:] = _blanket_gain(risks, goal, tree, level)
    names = [f"gain over {name}" for name in value.index]
    toolkit.announce(name_gaps(names, thin=value["lower"].isna().to_numpy()))
    return tree, value


def _blanket_gain(risks: Risks, goal: Goal, treats: bool, level: float) -> list[float]:
    """The error, limits and p-value of one blanket rule over the other: the average effect's."""
    limits = np.array(risks.interval(level))
    gains = (goal.sign * limits - goal.cost) * (1 if treats else -1)
    return [risks.error(), *sorted(gains), risks.p_value(null=goal.sign * goal.cost)]


def _pose(fitted: Fitted, modifiers: Table, used: Array, goal: Goal) -> TreeProblem:
    rows, columns = fitted.rows, modifiers.schema.columns
    numeric = sum(column.levels is None for column in columns)
    most = int(np.clip(_BINS_IN_ALL / max(numeric, 1), _FEWEST_BINS, _MOST_BINS))
    bins = [
        Bins.of_numbers(position, values, most)
        if column.levels is None
        else Bins(position, values.astype(int), len(column.levels))
        for position, (column, values) in enumerate(zip(columns, modifiers.values.T, strict=True))
    ]
    gain = rows.weight * goal.gain(fitted.score, np.ones(len(rows))).psi
    arms = [rows.in_arm(arm) for arm in fitted.estimand.arms]
    totals = np.column_stack([gain, headcount(rows), np.ones(len(rows)), *arms])[used]
    return TreeProblem(modifiers.values, bins, totals, np.zeros(0))


def _choose(problem: TreeProblem, goal: Goal) -> Tree:
    share, budget = _LEAST_SHARE, np.inf
    if goal.budget is not None:
        share = min(share, goal.budget / 2)
        budget = goal.budget * problem.spent(True) * (1 + 1e-12)
    rows = max(_LEAST_ROWS, share * len(problem.totals))
    least = np.array([rows, _LEAST_OF_AN_ARM, _LEAST_OF_AN_ARM])
    return best_tree(replace(problem, least=least), goal.depth, budget)


def _draw_parts(fitted: Fitted, used: Array) -> Array:
    """Each used row's part, with the arms spread evenly and the groups kept whole."""
    rows, seed = fitted.rows, fitted.plan.seed_for(_SEED_PATH)
    strata = sum((1 + k) * rows.in_arm(arm) for k, arm in enumerate(fitted.estimand.arms))
    groups = None if rows.groups is None else rows.groups[used]
    parts = toolkit.make_folds(_PARTS, np.asarray(strata)[used], groups, seed)
    # The first folds get the largest groups.
    return np.random.default_rng(seed).permutation(parts.max() + 1)[parts]


def _gain_over(fitted: Fitted, goal: Goal, change: Array) -> Estimates:
    """`change` is a row's decision minus the blanket rule's, and NaN where none is valued."""
    valued, change = np.flatnonzero(~np.isnan(change)), np.nan_to_num(change)
    score, differs = goal.gain(fitted.score, change), change != 0
    evidence, noise = Evidence.of(fitted, score), Evidence.of(fitted).noise
    average = fitted.rows.weight[valued] @ score.psi[valued]
    average /= fitted.rows.weight[valued] @ score.curvature[valued] or 1
    # Only the rows on which the two rules differ speak to their difference.
    evidence = replace(
        evidence,
        arms=evidence.arms & differs,
        unreached=evidence.unreached & differs,
        noise=noise
        if differs[valued].all()
        else noise * differs + (score.curvature * average) ** 2,
    ).take(valued)
    return sandwich.mean(replace(evidence, orthogonal=evidence.fewest() > 1))
