"""Rules within a budget, which may treat one leaf by lot, and the drawing of those lots."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from orthocate._inference.rules.tree_search import TreeProblem, best_tree
from orthocate._inference.rules.trees import Leaf, Lot, Split, Tree, with_leaves
from orthocate._types import Array
from superlearn.toolkit import Finding, Found

# A rule without lots is the easier to follow, and is kept if it has this share of a lot's gain.
_ENOUGH_GAIN = 0.95
# No more prices are tried if whole leaves spend this share, and no larger group gains as much.
_ENOUGH_SPENT = 0.9
_MOST_PRICES = 8
# With fewer to draw, a batch's share is noticeably off if it rounds the same way every time.
_FEW_DRAWN = 10
_SAME_PLACES = Finding(
    "data",
    "caution",
    "Some of these few rows are treated by lot. They are labelled 0, 1, 2 and so on, so every such "
    "batch draws the same places.",
    "Pass all the people at once, or give each a label of their own in the index.",
)


def best_within(problem: TreeProblem, depth: int, budget: float) -> Tree:
    """The best tree of whole leaves, unless one with a lot gains clearly more."""
    whole = best_tree(problem, depth, budget)
    if not 0 < budget < problem.size.sum():
        return whole
    gain = problem.penalised_gain(whole)
    trees = [whole, best_tree(_at_price(problem, gain / budget), depth)]
    spent, wanted = map(problem.size_treated, trees)
    if wanted > budget or spent < _ENOUGH_SPENT * budget:
        trees += _priced_trees(problem, depth, budget)
    filled = (_fill(problem, _refined(problem, tree, depth), budget) for tree in trees)
    best = max(filled, key=problem.penalised_gain)
    return whole if gain >= _ENOUGH_GAIN * problem.penalised_gain(best) else best


def _priced_trees(problem: TreeProblem, depth: int, budget: float) -> Iterator[Tree]:
    """The best trees without a budget, at prices for treating that close in on the budget's own.

    Each price is the one at which the latest trees above and below the budget are equally good.
    """
    over: Tree = best_tree(problem, depth)
    under: Tree = 0
    if problem.size_treated(over) <= budget:
        return
    yield over
    for _ in range(_MOST_PRICES):
        gain = problem.penalised_gain(over) - problem.penalised_gain(under)
        price = gain / (problem.size_treated(over) - problem.size_treated(under))
        tree = best_tree(_at_price(problem, price), depth)
        if tree in (over, under):
            return
        yield tree
        over, under = (tree, under) if problem.size_treated(tree) > budget else (over, tree)


def _at_price(problem: TreeProblem, price: float) -> TreeProblem:
    return replace(problem, gains=problem.gains - price * problem.size[:, None])


def _refined(problem: TreeProblem, tree: Tree, depth: int) -> Tree:
    """The tree with each leaf split, if there is depth to spare, into its better and worse rows."""
    if isinstance(tree, Split):
        answers = tree.question.ask(problem.values[:, tree.question.column])
        yes = _refined(problem.take(answers), tree.yes, depth - 1)
        return Split(tree.question, yes, _refined(problem.take(~answers), tree.no, depth - 1))
    if depth == 0 or not problem.size.any():
        return tree
    mean_gain = problem.gains.sum(axis=0).max() / problem.size.sum()
    return best_tree(_at_price(problem, max(mean_gain, 0)), depth)


def _fill(problem: TreeProblem, tree: Tree, budget: float) -> Tree:
    """Treat the tree's leaves in the order of their gain for their size, the last one by lot."""
    masks = np.array([rows for _, rows in problem.leaves(tree)])
    gains, sizes = masks @ problem.gains, masks @ problem.size
    best = gains.max(axis=1)
    leaves: list[Leaf] = [0] * len(masks)
    for at in np.argsort(-best / np.maximum(sizes, 1e-9), kind="stable"):
        if best[at] <= 0 or budget <= 1e-9 * problem.size.sum():
            break
        arm = 1 + int(gains[at].argmax())
        leaves[at] = arm if sizes[at] <= budget else Lot(arm, float(budget / sizes[at]))
        budget -= sizes[at]
    return with_leaves(tree, iter(leaves))


def draw_lots(labels: pd.Index, group: Array, chance: float, seed: int) -> Found[Array]:
    """Mask of the drawn among the rows in the mask `group`: that share of them, to within one.

    Each row's ticket follows from its label, so the order of the rows favours nobody.
    """
    hashes = pd.util.hash_pandas_object(labels[group], index=False).to_numpy()
    tickets = pd.util.hash_array(hashes ^ np.uint64(seed))
    rng = np.random.default_rng([seed, int(tickets.sum())])
    count = int(round(chance * len(tickets), 6) + rng.uniform())
    drawn = np.zeros(len(tickets), dtype=bool)
    drawn[np.lexsort((rng.uniform(size=len(tickets)), tickets))[:count]] = True
    unlabelled = labels.equals(pd.RangeIndex(len(labels)))
    return drawn, [_SAME_PLACES] if unlabelled and 0 < chance * group.sum() < _FEW_DRAWN else []
